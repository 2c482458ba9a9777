from datetime import timedelta

import pytest
from fhir.resources.R4B.bundle import Bundle

from support.fhir import ask_medplum
from support.service import START, eventually, minutes_record

NUMBER = {"system": "urn:oid:2.999.1", "number": "12 34&5"}


@pytest.fixture(scope="module")
def export(shared_api):
    for subject, record in (("ward_1", {"patient_id": "known"}), ("ward_2", NUMBER), ("p1", {"number": "7"})):
        shared_api.admin.put(f"/v1/subjects/{subject}", json={"health_record": record}).raise_for_status()
        shared_api.send(minutes_record(subject, count=60, steps=110))
    eventually(lambda: all(shared_api.items(f"/v1/subjects/ward_{number}/weeks") for number in (1, 2)))
    return lambda form, **more: shared_api.admin.get("/v1/export", params={"format": form, **more})


def statuses(answer):
    return {entry["response"]["status"] for entry in answer["entry"]}


@pytest.mark.parametrize(
    ("form", "atomic", "most"),
    [("fhir-transaction", False, None), ("fhir-transaction", True, 8), ("fhir-batch", True, None)],
)
def test_sent_twice_a_server_holds_each_observation_once(export, form, atomic, most):
    answer = export(form)
    Bundle.model_validate_json(answer.content)
    bundle = answer.json()
    assert len(bundle["entry"]) > 8
    bundle["entry"] = bundle["entry"][:most]

    first, second, held = ask_medplum(
        ("POST", "", bundle), ("POST", "", bundle), ("GET", "Observation?_count=1000", None), atomic=atomic
    )

    assert (statuses(first), statuses(second)) == ({"201"}, {"200"})
    assert len(held["entry"]) == len(bundle["entry"])


def test_a_revised_day_replaces_its_observation_and_a_number_finds_only_its_patient(shared_api, export):
    before = export("fhir-transaction").json()
    shared_api.send(minutes_record("ward_2", START + timedelta(hours=1), count=10, steps=100))
    revised = export("fhir-transaction", subject="ward_2").json()
    by_number = revised["entry"][0]["resource"]["subject"]["reference"]

    def patient(system):
        identifier = {"system": system, "value": NUMBER["number"]}
        return "POST", "Patient", {"resourceType": "Patient", "identifier": [identifier]}

    _, numbered, found, _, _, steps = ask_medplum(
        patient("urn:oid:2.999.2"),
        patient(NUMBER["system"]),
        ("GET", by_number, None),
        ("POST", "", before),
        ("POST", "", revised),
        ("GET", "Observation?code=41950-7", None),
        atomic=False,
    )

    assert [entry["resource"]["id"] for entry in found["entry"]] == [numbered["id"]]
    held = [entry["resource"] for entry in steps["entry"]]
    assert sorted((each["valueQuantity"]["value"], each["subject"]["reference"]) for each in held) == [
        (60 * 110, "Patient/known"),
        (60 * 110 + 10 * 100, by_number),
    ]


def test_our_own_id_and_a_number_without_its_system_are_never_taken_for_the_patients(export):
    assert export("fhir-transaction").headers["x-subjects-left-out"] == "1"
    refused = export("fhir-transaction", subject="p1")
    assert refused.status_code == 400
    assert "`health_record`" in refused.json()["detail"]
