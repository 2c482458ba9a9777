"""Health Auto Export, which posts an iPhone's Health data: `{"data": {"metrics": [{name, units, data}]}}`."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

import msgspec
from msgspec import Raw, Struct

from actistream.connectors.phone_bridge import PhoneBridge
from actistream.connectors.readings import (
    FASTEST_MINUTE,
    Device,
    Readings,
    decode,
    is_worn,
    row_decoder,
    usual_grid_s,
)
from actistream.errors import UserError
from actistream.readers.machinery.zones import SECOND
from actistream.records import Source

_WATCH, _PHONE = Device("apple-health watch", "band"), Device("apple-health phone", "phone")
_DAY_S, _WEEK_S = 86_400, 7 * 86_400
_GROUPINGS = {
    "sec": 1,
    "min": 60,
    "hou": 3600,
    "day": _DAY_S,
    "dai": _DAY_S,
    **dict.fromkeys(("wee", "mon", "qua", "yea"), _WEEK_S),
}
_TIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[\sT](\D{0,12}?)(\d\d?)[:.](\d\d)[:.](\d\d)(?:\.\d+)?(\D{0,12}?)(Z|[+-]\d\d:?\d\d)"
)
# The app writes times, and the stages of sleep, as the phone's language and clock have them.
_MORNING = {"am", "vorm", "fm", "上午", "午前", "오전"}
_AFTERNOON = {"pm", "nachm", "em", "下午", "午後", "오후"}
_BUDDHIST_YEARS_AHEAD = 543
_ASLEEP = re.compile(
    r"asleep|unspecified|core|deep|rem\b|kern|tief|diep|profond|profundo|paradoxal|léger|esencial|principal"
    r"|dormido|endormi"
)
_NOT_ASLEEP = re.compile(r"wake|wach|wakker|bed|bett|cama|lit\b|letto|despierto|veil|svegli")


class _Metric(Struct):
    name: str = ""
    units: str | None = None
    data: list[Raw] | None = None


class _Data(Struct):
    metrics: list[_Metric] | None = None


class _Payload(Struct):
    data: _Data


class _Quantity(Struct):
    date: str
    qty: float | None = None
    average: float | None = msgspec.field(default=None, name="Avg")
    source: str | None = None


class _Sleep(Struct, rename="camel"):
    start_date: str | None = None
    end_date: str | None = None
    value: str | None = None
    sleep_start: str | None = None
    sleep_end: str | None = None


class _Point(NamedTuple):
    time: datetime
    value: float
    source: str


_decode_quantity, _decode_sleep = row_decoder(_Quantity), row_decoder(_Sleep)


class HealthAutoExport(PhoneBridge):
    name = "health-auto-export"
    title = "Health Auto Export"
    devices = "iPhone or Apple Watch"
    # Health cannot be read while the phone is locked.
    shows = Source(absent="zero", delay_s=3600)

    def read(self, body: bytes, headers: Mapping[str, str], readings: Readings) -> None:
        payload = decode(body, _Payload, "Health Auto Export's JSON (set Export Format to JSON)")
        stated_s = _GROUPINGS.get(headers.get("automation-aggregation", "").strip().lower()[:3])
        is_partial = "since" in headers.get("automation-period", "").lower()
        for metric in payload.data.metrics or ():
            rows = metric.data or []
            if metric.name == "step_count":
                _add_steps(readings, readings.each("steps", rows, _read_point), stated_s, is_partial)
            elif metric.name == "heart_rate":
                _add_pulses(readings, readings.each("heart rates", rows, _read_point), stated_s, metric.units)
            elif metric.name == "sleep_analysis":
                _add_sleep(readings, rows)


def parse_time(text: str) -> datetime:
    """
    >>> parse_time("2026-03-02 3:04:05\\u202fp.\\xa0m. +0530").isoformat()
    '2026-03-02T15:04:05+05:30'
    """
    if (match := _TIME.fullmatch(text.strip())) is None:
        raise ValueError(text)
    year, month, day, hour, minute, second = map(int, match.group(1, 2, 3, 5, 6, 7))
    if half := re.sub(r"[\s.]", "", match[4] + match[8]).lower():
        if half not in _MORNING | _AFTERNOON or hour > 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if half in _AFTERNOON else 0)
    year -= _BUDDHIST_YEARS_AHEAD if year > 2500 else 0
    return datetime.fromisoformat(
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{match[9]}"
    )


def _read_point(row: Raw) -> _Point:
    point = _decode_quantity(row)
    if (value := point.qty if point.average is None else point.average) is None:
        raise ValueError("no value")
    return _Point(parse_time(point.date), value, point.source or "")


def _grouping_s(points: Sequence[_Point], stated_s: int | None) -> int:
    """Points have no length. The header says how they are grouped, unless they show it to be coarser."""
    times = sorted({point.time for point in points})
    shown_s = usual_grid_s(times)
    if all(each.time() == time() for each in times):
        gaps = [later - earlier for earlier, later in pairwise(times)]
        if len(gaps) > 1 and min(gaps) > timedelta(days=6):
            shown_s = _WEEK_S
        elif gaps or points[0].value > FASTEST_MINUTE:
            shown_s = _DAY_S
    elif not shown_s and not any(each.minute or each.second for each in times):
        shown_s = 3600 if any(point.value > FASTEST_MINUTE for point in points) else None
    if stated_s is not None and stated_s <= 60 and shown_s is not None and shown_s < 3600:
        return stated_s
    if stated_s or shown_s:
        return max(stated_s or 0, shown_s or 0)
    return 60 if len({each.second for each in times}) == 1 else 1


def _add_steps(readings: Readings, points: Sequence[_Point], stated_s: int | None, is_partial: bool) -> None:
    if not points:
        readings.steps_until_pulse = stated_s is not None and stated_s <= 60
        return
    length_s = _grouping_s(points, stated_s)
    if length_s > _DAY_S:
        raise UserError("steps are summed over weeks or more; set Time Grouping to Minutes")
    if length_s > 60 and is_partial:
        raise UserError(
            "with Since Last Sync, an hour's or a day's total holds only part of its steps; set Date Range "
            "to Default and Time Grouping to Minutes"
        )
    readings.steps_until_pulse = length_s <= 60
    # A payload has no time of its own, but a later one reaches at least as far.
    version = min(max(point.time for point in points).timestamp(), readings.now_ns / SECOND)
    for start, steps, source in points:
        device = _WATCH if is_worn(source) else _PHONE
        readings.see_clock(start)
        if length_s == _DAY_S:
            readings.add_day(device, start, start.date(), steps)
        else:
            # Health has already chosen among the sources of a group, and names those that had a part in it.
            app = source if length_s == 1 else ""
            readings.add_steps(device, app, start, length_s * SECOND, steps, version)


def _add_pulses(
    readings: Readings, points: Sequence[_Point], stated_s: int | None, units: str | None
) -> None:
    if points and _grouping_s(points, stated_s) >= 3600:
        readings.skip("heart rates averaged over an hour or more", len(points))
        return
    for point in points:
        readings.add_pulse(_WATCH, point.time, point.value * (60 if units == "count/s" else 1))


def _add_sleep(readings: Readings, rows: Sequence[Raw]) -> None:
    for start, end, stage in readings.each("sleep", rows, _read_sleep):
        if _NOT_ASLEEP.search(stage):
            continue
        if _ASLEEP.search(stage):
            readings.add_sleep(_WATCH, start, end)
        else:
            readings.skip("stages of sleep in a language that is not known (turn on Summarize Data)")


def _read_sleep(row: Raw) -> tuple[datetime, datetime, str]:
    sleep = _decode_sleep(row)
    if sleep.sleep_start and sleep.sleep_end:
        return parse_time(sleep.sleep_start), parse_time(sleep.sleep_end), "asleep"
    return parse_time(sleep.start_date or ""), parse_time(sleep.end_date or ""), (sleep.value or "").lower()
