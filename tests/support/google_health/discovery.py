"""Checking requests and answers against the discovery document in `google-api-python-client`."""

import json
import re
from functools import cache
from importlib.metadata import distribution

import jsonschema_rs

_PATTERNS = {
    "int64": r"^-?\d+$",
    "google-duration": r"^-?\d+(\.\d{1,9})?s$",
    "google-datetime": r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$",
}


@cache
def document():
    path = "googleapiclient/discovery_cache/documents/health.v4.json"
    return json.loads(distribution("google-api-python-client").locate_file(path).read_text(encoding="utf-8"))


@cache
def find_method(verb, path):
    """The document's method for a request, whose path must fit that method's patterns."""
    for method in _methods(document()):
        pattern = re.sub(r"\{\w+\}", "[^/:]+", method["flatPath"])
        if method["httpMethod"] == verb and re.fullmatch(pattern, path.lstrip("/")):
            named = re.fullmatch(re.sub(r"\{\+?(\w+)\}", r"(?P<\1>.+)", method["path"]), path.lstrip("/"))
            for name, value in named.groupdict().items():
                assert re.match(method["parameters"][name]["pattern"], value), (name, value)
            return method
    raise AssertionError(f"the API has no {verb} {path}")


def check_request(method, query, body):
    for name, value in query.items():
        parameter = method["parameters"].get(name, {})
        assert parameter.get("location") == "query", f"{method['id']} takes no {name}"
        assert parameter["type"] != "integer" or value.isdecimal(), (name, value)
    assert (body is not None) == ("request" in method), f"the body of {method['id']}"
    if body is not None:
        _validator(method["request"]["$ref"]).validate(body)


def check_answer(method, answer):
    _validator(method["response"]["$ref"]).validate(answer)


def _methods(resource):
    yield from resource.get("methods", {}).values()
    for inner in resource.get("resources", {}).values():
        yield from _methods(inner)


@cache
def _validator(name):
    definitions = {known: _as_json_schema(schema) for known, schema in document()["schemas"].items()}
    return jsonschema_rs.Draft202012Validator({"$ref": f"#/$defs/{name}", "$defs": definitions})


def _as_json_schema(schema):
    """Strict: no unknown field, and none missing that the description calls required."""
    if "$ref" in schema:
        return {"$ref": f"#/$defs/{schema['$ref']}"}
    strict = {key: schema[key] for key in ("type", "enum") if schema.get(key, "any") != "any"}
    if schema.get("format") in _PATTERNS:
        strict["pattern"] = _PATTERNS[schema["format"]]
    if "items" in schema:
        strict["items"] = _as_json_schema(schema["items"])
    if fields := schema.get("properties"):
        strict["properties"] = {name: _as_json_schema(field) for name, field in fields.items()}
        strict["additionalProperties"] = False
        strict["required"] = [
            name for name, field in fields.items() if field.get("description", "").startswith("Required.")
        ]
    return strict
