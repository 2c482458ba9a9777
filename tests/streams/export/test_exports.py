import csv
import io
import json
import re
from datetime import UTC, date, datetime

import pyarrow.parquet as pq
import pytest
from fhir.resources.R4B.bundle import Bundle
from jsonschema import Draft7Validator, FormatChecker
from omh_shim._validate import _registry, validate_output

from support.service import eventually, minutes_record, raise_alert

FORMULA = '=HYPERLINK("x","y")'


@pytest.fixture(scope="module")
def export(shared_api):
    """Vilnius on 28 and 29 March, when the clocks change: a 20-minute walk a day, and otherwise 2 steps."""
    shared_api.admin.put("/v1/subjects/p1", json={"timezone": "Europe/Vilnius", "age": 50, "resting_hr": 60})
    record = minutes_record("p1", datetime(2026, 3, 27, 22, tzinfo=UTC), count=1440 + 1380)
    record["steps"] = [110 if 600 <= minute % 1440 < 620 else 2 for minute in range(1440 + 1380)]
    record["bpm"] = [65] * 1440 + [None] * 1380
    pulse_only = minutes_record(FORMULA) | {"steps": None, "bpm": [70] * 10}
    shared_api.send(record, pulse_only)
    raise_alert(shared_api.database, "a1", FORMULA)
    eventually(lambda: shared_api.items("/v1/subjects/p1/trends"))
    return lambda **parameters: (
        shared_api.admin.get("/v1/export", params=parameters).raise_for_status().content
    )


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def test_csv_has_a_row_a_day_and_leaves_an_undefined_metric_empty(export):
    rows = rows_of(export())
    assert [(row["subject"], row["date"], row["steps"]) for row in rows] == [
        ("'" + FORMULA, "2026-03-02", ""),
        ("p1", "2026-03-28", str(20 * 110 + 1420 * 2)),
        ("p1", "2026-03-29", str(20 * 110 + 1360 * 2)),
    ]
    assert len(json.loads(rows[2]["hourly_steps"])) == 23


@pytest.mark.parametrize("note", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", "  =1", 'a,"b"\n=c;=d'])
def test_a_note_stays_text_in_a_spreadsheet_and_unchanged_in_parquet(shared_api, export, note):
    shared_api.admin.put("/v1/alerts/a1/note", json={"note": note})
    (row,) = rows_of(export(table="alerts", subject=FORMULA))
    assert row["note"] == (note if note.startswith("a") else "'" + note)
    assert pq.read_table(io.BytesIO(export(table="alerts", format="parquet", subject=FORMULA)))[
        "note"
    ].to_pylist() == [note]


@pytest.mark.parametrize("table", ["days", "weeks", "trends", "bouts", "minutes"])
def test_each_table_has_the_listings_rows_and_the_same_columns_even_when_empty(shared_api, export, table):
    listed = shared_api.items(f"/v1/subjects/p1/{table}")
    rows = rows_of(export(table=table, subject="p1"))
    parquet, empty = (
        pq.read_table(io.BytesIO(export(table=table, format="parquet", subject=subject)))
        for subject in ("p1", "nobody")
    )
    assert len(listed) == len(rows) == len(parquet) > 0
    assert list(rows[0]) == parquet.column_names
    assert empty.schema == parquet.schema


def test_parquet_keeps_types_and_honours_the_dates(export):
    (row,) = pq.read_table(io.BytesIO(export(format="parquet", **{"from": "2026-03-29"}))).to_pylist()
    assert (row["date"], row["start"]) == (date(2026, 3, 29), datetime(2026, 3, 28, 22, tzinfo=UTC))
    assert (row["mvpa_minutes"], row["heart_lowest_bpm"]) == (20, None)


def test_fhir_validates_and_holds_the_guides_observations(export):
    content = export(format="fhir")
    Bundle.model_validate_json(content)
    observations = [entry["resource"] for entry in json.loads(content)["entry"]]
    assert len({observation["id"] for observation in observations}) == len(observations)

    def coded(code):
        return [
            observation for observation in observations if observation["code"]["coding"][0]["code"] == code
        ]

    _, steps = coded("41950-7")
    assert (steps["valueQuantity"]["value"], steps["valueQuantity"]["code"]) == (4920, "/d")
    assert steps["effectivePeriod"] == {
        "start": "2026-03-29T00:00:00+02:00",
        "end": "2026-03-29T23:59:59+03:00",
    }
    assert [category["coding"][0]["code"] for category in steps["category"]] == [
        "activity",
        "PhysicalActivity",
    ]
    assert steps["subject"]["reference"] == "Patient/p1"
    # The profile's resting heart rate was typed in, not observed.
    assert [observation["valueQuantity"]["value"] for observation in coded("40443-4")] == [65]
    assert {observation["status"] for observation in coded("82290-8")} == {"preliminary"}


def test_an_empty_fhir_bundle_is_valid_too(export):
    assert Bundle.model_validate_json(export(format="fhir", subject="nobody")).entry is None


def test_fhir_keeps_to_the_guide_on_weeks_notes_and_patients(export):
    observations = [entry["resource"] for entry in json.loads(export(format="fhir"))["entry"]]
    [week] = [each for each in observations if each["code"]["coding"][0]["code"] == "82290-8"]
    assert (week["effectiveDateTime"], "effectivePeriod" in week) == ("2026-03-23", False)
    assert "of 7 days were observed" in week["method"]["text"]
    assert not any("note" in each for each in observations)
    references = {each["subject"]["reference"] for each in observations}
    assert len(references) == 2
    assert all(re.fullmatch(r"Patient/[A-Za-z0-9.-]{1,64}", reference) for reference in references)


def test_open_mhealth_passes_the_published_schemas_and_has_the_days_values(export):
    points = json.loads(export(format="omh", subject="p1"))
    # IEEE 1752.1's and Open mHealth's own files, as JupyterHealth ships and resolves them.
    envelope = Draft7Validator(
        {"$ref": "data-point-1.0.json"}, registry=_registry(), format_checker=FormatChecker()
    )
    for point in points:
        envelope.validate(point)
        validate_output(point["body"], "{namespace}:{name}:{version}".format(**point["header"]["schema_id"]))
    assert {point["header"]["schema_id"]["name"] for point in points} == {"heart-rate", "physical-activity"}
    assert not envelope.is_valid(points[0] | {"header": points[0]["header"] | {"uuid": "7"}})

    last = points[-1]["body"]
    assert (last["base_movement_quantity"]["value"], last["duration_moderate_activity"]["value"]) == (
        4920,
        20,
    )
    assert last["effective_time_frame"]["time_interval"]["end_date_time"] == "2026-03-30T00:00:00+03:00"


def test_the_header_keeps_the_fields_of_open_mhealths_own_example(export, recordings):
    example = json.loads(
        (recordings / "formats/open_mhealth/data-point/1.0/valid-data-point.json").read_text()
    )
    assert set(json.loads(export(format="omh", subject="p1"))[0]["header"]) >= set(example["header"])


def test_a_day_with_no_waking_wear_is_not_exported_as_no_steps(api):
    unworn = minutes_record("drawer", datetime(2026, 3, 2, tzinfo=UTC), count=1440, steps=0)
    api.send(unworn | {"counts": [0] * 1440, "placement": "waist"})
    eventually(lambda: api.items("/v1/subjects/drawer/weeks"))
    assert [day["minutes"]["awake_worn"] for day in api.items("/v1/subjects/drawer/days")] == [0]

    assert "entry" not in api.admin.get("/v1/export?format=fhir").json()
    assert api.admin.get("/v1/export?format=omh").json() == []


def test_peak_cadence_and_m10_are_in_the_table_and_the_bundle(export):
    peak_30, m10 = (20 * 110 + 10 * 2) / 30, (20 * 110 + 580 * 2) / 600
    first = next(csv.DictReader(io.StringIO(export(subject="p1", table="days").decode("utf-8-sig"))))
    assert (float(first["walking_peak_30_cadence"]), float(first["rhythm_m10"])) == (peak_30, m10)
    assert first["walking_bouts_count"] == ""

    entries = json.loads(export(subject="p1", table="days", format="fhir"))["entry"]
    values = {
        (entry["resource"]["code"]["coding"][0]["code"], entry["resource"]["valueQuantity"]["value"])
        for entry in entries
    }
    assert values >= {("peak-1-cadence", 110), ("peak-30-cadence", peak_30), ("m10-steps", m10)}
    assert "walking-bouts" not in dict(values)
