"""actistream's own records, as JSON Lines or a JSON array."""

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
import numpy as np

from actistream.clock import nanoseconds_of
from actistream.errors import RecordError
from actistream.intake import check_record
from actistream.readers.machinery.acceleration import ANY_TIME
from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.text import utf8_blocks
from actistream.readers.options import DEFAULT_SUBJECT
from actistream.records import Accel, DailyTotals, ProfileUpdate, Record, Reported

_SUBJECT = re.compile(rb'"subject"\s*:\s*("(?:[^"\\]|\\.){1,1000}")')
_OVERLAP_BYTES = 1100


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("actistream records")
    recording.is_verbatim = True
    person = recording.choose_person(_subjects(recording))
    for place, value in json_values(recording):
        if isinstance(value, dict) and isinstance(value.get("subject"), str) and value["subject"] != person:
            continue
        try:
            record = _convert(recording, value)
            check_record(record, ANY_TIME, 0)
        except (msgspec.ValidationError, RecordError, UnicodeError) as error:
            refuse(recording, place, error)
            continue
        if recording.options.subject == DEFAULT_SUBJECT and not recording.reading.report.files:
            recording.reading.subject = record.subject
        if record.start is not None:
            if not 1700 < record.start.year < 2250:
                refuse(recording, place, f"`start` is in the year {record.start.year}")
                continue
            start_ns = nanoseconds_of(record.start)
            placed, _ = recording.place(np.array([start_ns]))
            if not len(placed):
                continue
            shift = timedelta(microseconds=(int(placed[0]) - start_ns) // 1000)
            if isinstance(record, DailyTotals):
                record.date += timedelta(days=round(shift / timedelta(days=1)))
            else:
                record.start = record.start.astimezone(UTC) + shift
        record.subject = recording.subject
        if isinstance(record, Accel | Reported):
            recording.notes.placement = record.placement
        yield record


def _subjects(recording: Recording) -> set[str]:
    """Searched for and not parsed, which would double the time."""
    found: set[bytes] = set()
    tail = b""
    for block in utf8_blocks(recording.source, recording.options.encoding):
        found.update(_SUBJECT.findall(tail + block))
        tail = block[-_OVERLAP_BYTES:]
    subjects = set()
    for quoted in found:
        with suppress(ValueError):
            subjects.add(json.loads(quoted))
    return subjects


def _convert(recording: Recording, value: Any) -> Record:
    """The record, with the options applied. Keywords may be in any case, and numbers in quotes."""
    options = recording.options
    if isinstance(value, dict):
        value.setdefault("subject", recording.subject)
        for keyword in ("type", "placement", "unit"):
            if isinstance(value.get(keyword), str):
                value[keyword] = unicodedata.normalize("NFKC", value[keyword]).strip(" .").lower()
        value |= {name: given for name in ("device", "placement") if (given := getattr(options, name))}
        if isinstance(value.get("start"), str):
            with suppress(ValueError):
                start = datetime.fromisoformat(value["start"].strip())
                value["start"] = start if start.tzinfo else start.replace(tzinfo=recording.zone)
    record: Record = msgspec.convert(value, Record, strict=False)
    if isinstance(record, ProfileUpdate):
        record.timezone = options.timezone or record.timezone
        record.age = options.age or record.age
        record.resting_hr = options.resting_hr or record.resting_hr
    return record
