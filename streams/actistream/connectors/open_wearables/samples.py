"""The hub's samples and sleep sessions, which have the same form in a webhook and in its API."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from msgspec import Raw, Struct

from actistream.clock import nanoseconds_of
from actistream.connectors.readings import Device, Readings, is_worn, row_decoder, usual_grid_s
from actistream.readers.machinery.zones import MINUTE, SECOND
from actistream.records import Instant

_VENDORS = re.compile(r"garmin|oura|polar|suunto|whoop|fitbit|ultrahuman|coros|withings")
_WATCH, _PHONE = Device("open-wearables watch", "band"), Device("open-wearables phone", "phone")
_GARMIN_EPOCH_NS = 15 * MINUTE
# A phone's health store closes a row of steps after about this long.
_LONGEST_ROW_NS = 10 * MINUTE


class _Origin(Struct, frozen=True):
    provider: str | None = None
    device: str | None = None


class _Sample(Struct):
    timestamp: Instant
    type: str
    value: float
    zone_offset: str | None = None
    source: _Origin | None = None
    is_daily_total: bool | None = None


class _Sleep(Struct):
    start_time: Instant
    end_time: Instant
    source: _Origin | None = None


_decode_sample, _decode_sleep = row_decoder(_Sample), row_decoder(_Sleep)


def add_samples(readings: Readings, rows: Sequence[Raw]) -> None:
    """Steps and heart rate. Other series, the resting rate among them, are passed over."""
    walks: defaultdict[_Origin, defaultdict[datetime, set[float]]] = defaultdict(lambda: defaultdict(set))
    for sample in readings.each("samples", rows, _read_sample):
        origin = sample.source or _Origin()
        if sample.type == "heart_rate" and not sample.is_daily_total:
            readings.add_pulse(_worn_device(origin), sample.timestamp, sample.value)
        elif sample.type == "steps" and sample.is_daily_total:
            start = sample.timestamp
            is_local = sample.zone_offset or start.time() == time() or readings.zone is None
            day = (start if is_local else start.astimezone(readings.zone)).date()
            # Midnight UTC may stand for a date that has begun only further east.
            readings.add_day(_device(origin), start - timedelta(hours=14), day, sample.value)
        elif sample.type == "steps":
            walks[origin][sample.timestamp].add(sample.value)
        if sample.zone_offset and sample.type == "steps":
            readings.see_clock(sample.timestamp)
    for origin, by_time in walks.items():
        device, starts = _device(origin), sorted(by_time)
        for start, length_ns in zip(starts, _lengths_ns(device, starts), strict=True):
            # Garmin gives one sample for each activity in an epoch. The hub's API may keep only one of them,
            # so the larger count holds.
            steps = sum(by_time[start])
            readings.add_steps(device, f"{origin.provider}/{origin.device}", start, length_ns, steps, steps)


def add_sleep(readings: Readings, rows: Sequence[Raw]) -> None:
    for sleep in readings.each("sleep", rows, _decode_sleep):
        readings.add_sleep(_worn_device(sleep.source or _Origin()), sleep.start_time, sleep.end_time)


def _read_sample(row: Raw) -> _Sample:
    sample = _decode_sample(row)
    if not 1970 < sample.timestamp.year < 9000:
        raise ValueError("an impossible year")
    if sample.zone_offset:
        offset = datetime.strptime(sample.zone_offset, "%z").tzinfo
        sample.timestamp = sample.timestamp.astimezone(offset)
    return sample


def _device(origin: _Origin) -> Device:
    if vendor := _VENDORS.match((origin.provider or "").lower()):
        return Device(vendor[0], "band")
    return _WATCH if is_worn(origin.device or origin.provider or "") else _PHONE


def _worn_device(origin: _Origin) -> Device:
    """No phone takes the pulse."""
    return _WATCH if (device := _device(origin)) == _PHONE else device


def _lengths_ns(device: Device, starts: Sequence[datetime]) -> list[int]:
    """Samples state no length."""
    if device.name == "garmin":
        return [_GARMIN_EPOCH_NS] * len(starts)
    if not any(start.second or start.microsecond for start in starts):
        return [(usual_grid_s(starts) or 60) * SECOND] * len(starts)
    times = [nanoseconds_of(start) for start in starts]
    gaps = [later - earlier for earlier, later in pairwise(times)]
    return [*(min(gap, _LONGEST_ROW_NS) for gap in gaps), SECOND]
