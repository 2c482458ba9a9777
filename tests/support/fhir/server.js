// Medplum's FHIR router on its in-memory store. Reads requests as JSON, and prints their answers.
import { readFileSync } from "node:fs";
import { indexSearchParameterBundle, indexStructureDefinitionBundle } from "@medplum/core";
import { readJson } from "@medplum/definitions";
import { FhirRouter, MemoryRepository } from "@medplum/fhir-router";

indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));

const router = new FhirRouter();
const store = new MemoryRepository();
const answers = [];
const { requests, config } = JSON.parse(readFileSync(0, "utf8"));
for (const [method, url, body] of requests) {
  const request = { method, url, body, pathname: "", params: {}, query: {}, config };
  const [outcome, resource] = await router.handleRequest(request, store);
  answers.push(structuredClone(resource ?? outcome));
}
console.log(JSON.stringify(answers));
