"""Days and weeks as FHIR R4 Observations, after the HL7 Physical Activity guide."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from html import escape
from itertools import chain
from typing import IO, NamedTuple
from urllib.parse import quote

from actistream.export.documents import Document, bounds_of, if_shown, stable_id, write_array
from actistream.longterm.observed import is_daily_total, is_worn_all_day
from actistream.profile import HealthRecord
from actistream.results.day import Day
from actistream.results.week import Week

_LOINC = "http://loinc.org"
_OWN_CODES = "urn:actistream:measure"
_OWN_SUBJECTS = "urn:actistream:subject"
_OWN_OBSERVATIONS = "urn:actistream:observation"
_FHIR_ID = re.compile(r"[A-Za-z0-9.-]{1,64}")
_SPECIAL_IN_SEARCH = re.compile(r"[\\|,$]")
_CATEGORIES = [
    {"coding": [{"system": system, "code": code}]}
    for system, code in (
        ("http://terminology.hl7.org/CodeSystem/observation-category", "activity"),
        ("http://hl7.org/fhir/us/physical-activity/CodeSystem/pa-temporary-codes", "PhysicalActivity"),
    )
]


class _Measure(NamedTuple):
    system: str
    code: str
    text: str
    unit: str
    value: float | None


def write_fhir(
    results: Iterable[Day | Week], target: IO[bytes], records: Mapping[str, HealthRecord] | None = None
) -> None:
    """A Bundle of type `collection`. An undefined metric has no Observation. `records` are by subject."""

    def entries() -> Iterator[Document]:
        for result in results:
            patient = _named_patient(result.subject, (records or {}).get(result.subject, HealthRecord()))
            for key, observation in _observations(result, patient):
                yield {"fullUrl": f"urn:uuid:{key}", "resource": {**observation, "id": key}}

    _write_bundle("collection", entries(), target)


def write_fhir_transaction(
    results: Iterable[Day | Week],
    target: IO[bytes],
    records: Mapping[str, HealthRecord],
    kind: str = "transaction",
) -> None:
    """A Bundle that a server executes. Sent again, it updates the Observations that it made.

    Servers take far more entries in the `kind` "batch", which is not all or nothing. Each subject
    needs a record for which `patient_reference` gives one.
    """

    def entries() -> Iterator[Document]:
        for result in results:
            reference = patient_reference(records[result.subject])
            assert reference is not None
            for own_key, observation in _observations(result, {"reference": reference}):
                # With the patient, so that two services that both have a `p1` cannot overwrite each other's.
                key = stable_id(own_key, reference)
                yield {
                    "fullUrl": f"urn:uuid:{key}",
                    "resource": {**observation, "identifier": [{"system": _OWN_OBSERVATIONS, "value": key}]},
                    "request": {"method": "PUT", "url": _search("Observation", _OWN_OBSERVATIONS, key)},
                }

    _write_bundle(kind, entries(), target)


def patient_reference(record: HealthRecord) -> str | None:
    """How a transaction names the patient. A number without its system could be someone else's.

    >>> patient_reference(HealthRecord(number="12 34", system="urn:oid:1.2"))
    'Patient?identifier=urn:oid:1.2%7C12%2034'
    """
    if record.patient_id:
        return f"Patient/{record.patient_id}"
    return _search("Patient", record.system, record.number) if record.system and record.number else None


def _search(resource_type: str, system: str, value: str) -> str:
    token = "|".join(_SPECIAL_IN_SEARCH.sub(r"\\\g<0>", part) for part in (system, value))
    return f"{resource_type}?identifier={quote(token, safe=':/')}"


def _named_patient(subject: str, record: HealthRecord) -> Document:
    own_id = subject if _FHIR_ID.fullmatch(subject) else stable_id(subject)
    has_number = record.system and record.number
    system, value = (record.system, record.number) if has_number else (_OWN_SUBJECTS, subject)
    return {
        "reference": f"Patient/{record.patient_id or own_id}",
        "type": "Patient",
        "identifier": {"system": system, "value": value},
    }


def _write_bundle(kind: str, entries: Iterator[Document], target: IO[bytes]) -> None:
    target.write(f'{{"resourceType":"Bundle","type":"{kind}"'.encode())
    # FHIR forbids an empty array.
    if first := next(entries, None):
        target.write(b',"entry":')
        write_array(chain([first], entries), target)
    target.write(b"}\n")


def _observations(result: Day | Week, patient: Document) -> Iterator[tuple[str, Document]]:
    """Each with a key that is the same in every export."""
    effective: Document
    if isinstance(result, Day):
        start, following = bounds_of(result)
        # A Period includes its end.
        end = following - timedelta(seconds=1)
        effective = {"effectivePeriod": {"start": start.isoformat(), "end": end.isoformat()}}
        date, measures, complete = result.date, _day_measures(result), result.closed
        span, caveat = f"on {date}", _day_caveat(result)
    else:
        # The guide allows this code no Period.
        effective = {"effectiveDateTime": result.start.isoformat()}
        date, measures, complete = result.start, _week_measures(result), result.observed_days == 7
        span = f"in the week from Monday {date}"
        caveat = "" if complete else f"Only {result.observed_days} of 7 days were observed."

    for measure in measures:
        if measure.value is None:
            continue
        summary = escape(f"{measure.text} {span}: {measure.value:g}. {caveat}".rstrip())
        observation = {
            "resourceType": "Observation",
            "text": {
                "status": "generated",
                "div": f'<div xmlns="http://www.w3.org/1999/xhtml">{summary}</div>',
            },
            "status": "final" if complete else "preliminary",
            "category": _CATEGORIES,
            "code": {"coding": [{"system": measure.system, "code": measure.code}], "text": measure.text},
            "subject": patient,
            **effective,
            "valueQuantity": {
                "value": measure.value,
                "unit": measure.unit,
                "system": "http://unitsofmeasure.org",
                "code": measure.unit,
            },
            # Not a note, for which the guide demands a person as its author.
            "method": {"text": f"Estimated from a wearable by actistream. {caveat}".rstrip()},
        }
        yield stable_id(result.subject, date, measure.code), observation


def _day_caveat(day: Day) -> str:
    notes = list(day.basis.notes) if day.basis else []
    if not day.valid and not is_daily_total(day):
        notes.append(f"Worn awake for only {day.minutes.awake_worn} minutes.")
    return " ".join(notes)


def _week_measures(week: Week) -> list[_Measure]:
    minutes = week.mvpa.total.minutes
    shown = minutes if minutes or week.observed_days else None
    measures = [_Measure(_LOINC, "82290-8", "MVPA minutes per week", "min/wk", shown)]
    if rhythm := week.rhythm:
        measures += _own(
            ("interdaily-stability", "Interdaily stability", "1", rhythm.interdaily_stability),
            ("intradaily-variability", "Intradaily variability", "1", rhythm.intradaily_variability),
            ("sleep-regularity", "Sleep regularity index", "1", rhythm.sleep_regularity),
        )
    return measures


def _own(*measures: tuple[str, str, str, float | None]) -> list[_Measure]:
    return [_Measure(_OWN_CODES, *measure) for measure in measures]


def _walking_and_rest(day: Day) -> Iterator[_Measure]:
    yield from _own(
        ("astp", "Active-to-sedentary transition probability", "1", day.sedentary.astp),
        ("cycling", "Time cycling", "min", day.activity.cycling_minutes),
    )
    if walking := day.walking:
        yield from _own(
            ("peak-1-cadence", "Peak 1-minute cadence", "/min", walking.peak_1_cadence),
            ("peak-30-cadence", "Peak 30-minute cadence", "/min", walking.peak_30_cadence),
        )
    if walking and (bouts := walking.bouts):
        yield from _own(
            ("walking-bouts", "Walking bouts", "/d", bouts.count),
            ("walking-bouts-30-s", "Walking bouts over 30 seconds", "/d", bouts.over_30_s),
            ("walking-time", "Time in walking bouts", "min", bouts.minutes),
            ("walking-cadence", "Cadence of walking bouts over 30 seconds", "/min", bouts.cadence),
        )
    if rhythm := day.rhythm:
        # Steps and counts have codes of their own, so that no chart joins the two.
        amount = rhythm.measure
        yield from _own(
            (f"m10-{amount}", f"Mean {amount} in the most active 10 hours", "/min", rhythm.m10),
            (f"l5-{amount}", f"Mean {amount} in the least active 5 hours", "/min", rhythm.l5),
            ("relative-amplitude", "Relative amplitude of activity", "1", rhythm.relative_amplitude),
        )
    if day.sleep and is_worn_all_day(day):
        yield from _own(
            ("in-bed", "Time in bed", "min", day.sleep.in_bed_minutes),
            ("asleep", "Time asleep", "min", day.sleep.asleep_minutes),
        )


def _day_measures(day: Day) -> list[_Measure]:
    measures = [
        _Measure(_LOINC, "41950-7", "Steps in the day", "/d", day.steps),
        _Measure(_LOINC, "40443-4", "Resting heart rate", "/min", day.heart.resting_bpm),
        _Measure(_LOINC, "101689-8", "Moderate activity", "min", day.mvpa.moderate),
        _Measure(_LOINC, "101690-6", "Vigorous activity", "min", day.mvpa.vigorous),
        _Measure(_OWN_CODES, "worn-awake", "Worn while awake", "min", day.minutes.awake_worn),
        _Measure(_OWN_CODES, "sedentary", "Sedentary time", "min", day.sedentary.minutes),
        _Measure(_OWN_CODES, "heart-target", "Time in the heart-rate zone", "min", day.heart.target_minutes),
        _Measure(_OWN_CODES, "aggregation", "Aggregation of activity", "1", day.aggregation.value),
        _Measure(_OWN_CODES, "eva-mv-10", "MVPA in runs of 10 minutes or more", "min", day.eva.mv_10),
        _Measure(
            _OWN_CODES, "eva-sb-30", "Sedentary time in runs of 30 minutes or more", "min", day.eva.sb_30
        ),
        _Measure(_OWN_CODES, "eva-bb-0-5", "Activity in runs under 5 minutes", "min", day.eva.bb_0_5),
        *_walking_and_rest(day),
    ]
    return [measure._replace(value=if_shown(day, measure.value)) for measure in measures]
