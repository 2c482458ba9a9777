"""Fitbit: intraday replies of the Web API, and the way in to the account export."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from actistream.readers.formats import fitbit_takeout
from actistream.readers.machinery.export_files import read_export
from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, epoch_records
from actistream.readers.machinery.tables.dates import parse_date
from actistream.readers.machinery.zones import MINUTE, SECOND, past_midnight
from actistream.records import Record


class _Point(Struct):
    time: str
    value: float


class _Intraday(Struct, rename="camel"):
    dataset: list[_Point]
    dataset_interval: int = 1
    dataset_type: str = "minute"


def read_takeout(recording: Recording) -> Iterator[Record]:
    return read_export(recording, fitbit_takeout.fill)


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
            local = np.array(
                [fitbit_takeout.at_time_of_day(midnight, point.time) for point in series.dataset], np.int64
            )
            times, kept = recording.place(recording.from_wall_clock(past_midnight(local)))
            values = np.array([point.value for point in series.dataset])[kept]
            epoch_ns = series.dataset_interval * (SECOND if series.dataset_type == "second" else MINUTE)
            yield from epoch_records(totals, times, {measure: values}, epoch_ns)
    yield from totals.finish()
