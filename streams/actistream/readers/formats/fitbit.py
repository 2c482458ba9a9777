"""Fitbit's JSON: the account export (Google Takeout), and intraday replies of the Web API."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, epoch_records
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.dates import parse_date
from actistream.readers.machinery.zones import MINUTE, NO_TIME, SECOND, past_midnight
from actistream.records import Record

_ROWS_PER_CHUNK = 20_000
_TIME_OF_DAY = re.compile(r"([0-2]?\d):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
# These files have the very shape of steps, so only the name tells them apart.
_OTHER_MEASURES = re.compile(r"calories|distance|altitude|_minutes|floors|elevation|resting|zones|vo2|swim")


class _Pulse(Struct):
    bpm: float


class _Entry(Struct, rename="camel"):
    date_time: str
    value: float | _Pulse


class _Point(Struct):
    time: str
    value: float


class _Intraday(Struct, rename="camel"):
    dataset: list[_Point]
    dataset_interval: int = 1
    dataset_type: str = "minute"


def _at(midnight: int | None, time_of_day: str) -> int:
    clock = _TIME_OF_DAY.fullmatch(time_of_day)
    if midnight is None or clock is None:
        return NO_TIME
    return midnight + (int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)) * SECOND


def read_takeout(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Fitbit Takeout file", "fitbit")
    name = recording.source.base_name
    is_pulse = b'"bpm"' in recording.source.head.replace(b"\0", b"")
    if not is_pulse and "step" not in name:
        if _OTHER_MEASURES.search(name) or recording.source.depth:
            raise NothingToRead("it is from Fitbit, but its name says neither steps nor heart rate")
        recording.warn("its name does not say what it counts; read as steps")
    recording.assume("Takeout's times are in UTC, and its dates have the month first")

    totals = MinuteTotals(recording)
    entries = _takeout_entries(recording)
    while rows := list(islice(entries, _ROWS_PER_CHUNK)):
        stamps, values = zip(*rows, strict=True)
        times, kept = recording.place(np.array(stamps))
        measures = {"bpm" if is_pulse else "steps": np.array(values)[kept]}
        yield from epoch_records(totals, times, measures, SECOND if is_pulse else MINUTE)
    yield from totals.finish()


def _takeout_entries(recording: Recording) -> Iterator[tuple[int, float]]:
    date, midnight = "", None
    for place, value in json_values(recording):
        try:
            entry = msgspec.convert(value, _Entry, strict=False)
        except msgspec.ValidationError as error:
            refuse(recording, place, error)
            continue
        day, _, time_of_day = entry.date_time.partition(" ")
        if day != date:
            date, midnight = day, parse_date(day, recording.options.date_order or "mdy")
        yield _at(midnight, time_of_day), entry.value.bpm if isinstance(entry.value, _Pulse) else entry.value


def read_web_api(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Fitbit Web API reply", "fitbit")
    totals = MinuteTotals(recording)
    for place, reply in json_values(recording):
        for resource, measure in (("activities-steps", "steps"), ("activities-heart", "bpm")):
            if not isinstance(reply, dict) or f"{resource}-intraday" not in reply:
                continue
            try:
                series = msgspec.convert(reply[f"{resource}-intraday"], _Intraday, strict=False)
                days = msgspec.convert(reply.get(resource, []), list[dict[str, Any]])
            except msgspec.ValidationError as error:
                refuse(recording, place, error)
                continue
            midnight = parse_date(str(days[0].get("dateTime")), None) if days else None
            if midnight is None:
                midnight = recording.start_day("it does not say its date")
            local = np.array([_at(midnight, point.time) for point in series.dataset], np.int64)
            times, kept = recording.place(recording.from_wall_clock(past_midnight(local)))
            values = np.array([point.value for point in series.dataset])[kept]
            epoch_ns = series.dataset_interval * (SECOND if series.dataset_type == "second" else MINUTE)
            yield from epoch_records(totals, times, {measure: values}, epoch_ns)
    yield from totals.finish()
