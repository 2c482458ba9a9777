"""Open mHealth and IEEE 1752 data points, or their bare bodies: heart rate, steps and acceleration."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from actistream.clock import nanoseconds_of
from actistream.readers.machinery.acceleration import accel_records
from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, heart_rate_records
from actistream.readers.machinery.zones import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from actistream.readers.options import g_per_unit
from actistream.records import Record

_POINTS_PER_CHUNK = 20_000
_DURATIONS = {"ms": MILLISECOND, "sec": SECOND, "min": MINUTE, "h": HOUR, "d": DAY, "wk": 7 * DAY}
_LONGEST_AVERAGE_NS = 15 * MINUTE


class _Quantity(Struct):
    value: float
    unit: str = ""


class _Interval(Struct):
    start_date_time: datetime | None = None
    end_date_time: datetime | None = None
    duration: _Quantity | None = None


class _TimeFrame(Struct):
    date_time: datetime | None = None
    time_interval: _Interval = msgspec.field(default_factory=_Interval)


class _Body(Struct):
    effective_time_frame: _TimeFrame = msgspec.field(default_factory=_TimeFrame)
    descriptive_statistic: str | None = None
    heart_rate: _Quantity | None = None
    step_count: _Quantity | float | None = None
    base_movement_quantity: _Quantity | None = None
    acceleration_x: _Quantity | None = None
    acceleration_y: _Quantity | None = None
    acceleration_z: _Quantity | None = None
    sensor_body_location: str = ""


class _Point(NamedTuple):
    start_ns: int
    length_ns: int
    measure: str
    values: tuple[float, ...]


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("Open mHealth data", "open-mhealth")
    totals = MinuteTotals(recording)
    points = _points(recording)
    while chunk := list(islice(points, _POINTS_PER_CHUNK)):
        for measure in dict.fromkeys(point.measure for point in chunk):
            columns = zip(*(point for point in chunk if point.measure == measure), strict=True)
            starts, lengths, _, values = map(np.array, columns)
            if measure == "acceleration":
                yield from accel_records(recording, [(starts, values.T)], "g", certain=True)
                continue
            times, kept = recording.place(starts)
            if measure == "bpm":
                yield from heart_rate_records(recording, times, values[kept, 0])
            else:
                totals.spread(times, times + lengths[kept], "steps", values[kept, 0])
        yield from totals.overflow()
    yield from totals.finish()


def _points(recording: Recording) -> Iterator[_Point]:
    for place, value in json_values(recording):
        for item in _bodies(value):
            try:
                body = msgspec.convert(item, _Body, strict=False)
                point = _point(recording, body)
            except (ValueError, OverflowError) as error:
                refuse(recording, place, error)
                continue
            if point is not None:
                yield point


def _bodies(value: Any) -> list[Any]:
    """A body alone, in a data point or a series, or in the list that Shimmer wraps around data points."""
    inner = value.get("body", value) if isinstance(value, dict) else value
    items = inner if isinstance(inner, list) else [inner]
    return [item.get("body", item) if isinstance(item, dict) else item for item in items]


def _point(recording: Recording, body: _Body) -> _Point | None:
    measured = _measure(body)
    span = _span(recording, body.effective_time_frame)
    if measured is None:
        recording.skip("points of other measures")
    elif span is None:
        recording.skip("points with no exact time")
    elif _is_summary(body, measured[0], span[1]):
        recording.skip("summary statistics")
    else:
        recording.state_placement(body.sensor_body_location)
        return _Point(*span, *measured)
    return None


def _is_summary(body: _Body, measure: str, length_ns: int) -> bool:
    if measure == "steps":
        return body.descriptive_statistic not in (None, "sum")
    return body.descriptive_statistic not in (None, "average") or length_ns > _LONGEST_AVERAGE_NS


def _measure(body: _Body) -> tuple[str, tuple[float, ...]] | None:
    if body.heart_rate is not None:
        return "bpm", (body.heart_rate.value,)
    if body.step_count is not None:
        return "steps", (
            body.step_count.value if isinstance(body.step_count, _Quantity) else body.step_count,
        )
    if body.base_movement_quantity is not None and body.base_movement_quantity.unit == "steps":
        return "steps", (body.base_movement_quantity.value,)
    axes = [axis for axis in (body.acceleration_x, body.acceleration_y, body.acceleration_z) if axis]
    if len(axes) < 3:
        return None
    sizes = [g_per_unit(axis.unit) or 0 for axis in axes]
    if not all(sizes):
        raise ValueError(f"the unit of acceleration {axes[0].unit!r} is unknown")
    return "acceleration", tuple(axis.value * size for axis, size in zip(axes, sizes, strict=True))


def _span(recording: Recording, frame: _TimeFrame) -> tuple[int, int] | None:
    """The start and the length."""

    def nanoseconds(time: datetime | None) -> int | None:
        if time is None or not 1900 < time.year < 2200:
            return None
        return nanoseconds_of(time if time.tzinfo else time.replace(tzinfo=recording.zone))

    if (time_ns := nanoseconds(frame.date_time)) is not None:
        return time_ns, 0
    interval = frame.time_interval
    start, end = nanoseconds(interval.start_date_time), nanoseconds(interval.end_date_time)
    if start is not None and end is not None:
        return start, end - start
    if interval.duration is None or interval.duration.unit not in _DURATIONS:
        return None
    length = round(min(max(interval.duration.value * _DURATIONS[interval.duration.unit], 0), 366 * DAY))
    if start is not None:
        return start, length
    return None if end is None else (end - length, length)
