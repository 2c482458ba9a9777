"""Google's answers, and the minutes that they hold. Integers come as strings, and a zero may be left out."""

from collections.abc import Iterable
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from actistream.clock import minute_of
from actistream.connectors.google_health.failures import Failed
from actistream.records import MAX_BPM, MIN_BPM, Instant

# By Google's names for them.
Kind = Literal["steps", "heart-rate", "sleep"]
KINDS: tuple[Kind, ...] = ("steps", "heart-rate", "sleep")
# By the minute since 1970. For sleep, whether the person slept.
Values = dict[int, float]

Shape = TypeVar("Shape")
# What can go into a header or the store as it is.
Printable = Annotated[str, Meta(pattern=r"^[!-~]+\Z", max_length=4096)]

_MOST_STEPS = 1000
_AWAKE = ("AWAKE", "RESTLESS")
_ASLEEP = ("LIGHT", "DEEP", "REM", "ASLEEP")


class Answer(Struct, rename="camel", kw_only=True):
    pass


class Page(Answer, kw_only=True):
    next_page_token: str = ""


class Interval(Answer):
    start_time: Instant
    end_time: Instant


class Identity(Answer):
    health_user_id: Annotated[str, Meta(pattern=r"^[!-~]{1,63}\Z")]


class UserSettings(Answer):
    time_zone: str = ""


class Device(Answer):
    device_type: str = ""
    battery_level: int | None = None
    battery_status: str = ""
    last_sync_time: Instant | None = None


class Devices(Page):
    paired_devices: list[Device] = msgspec.field(default_factory=list)


class _Steps(Answer):
    count_sum: int = 0


class _HeartRate(Answer):
    beats_per_minute_avg: float = 0


class _Window(Interval):
    steps: _Steps | None = None
    heart_rate: _HeartRate | None = None


class RollUp(Page):
    rollup_data_points: list[_Window] = msgspec.field(default_factory=list)


class _Stage(Interval):
    type: str = ""


class Sleep(Answer):
    interval: Interval
    stages: list[_Stage] = msgspec.field(default_factory=list)


class _SleepPoint(Answer):
    sleep: Sleep


class Sleeps(Page):
    data_points: list[_SleepPoint] = msgspec.field(default_factory=list)


def decode(body: bytes, shape: type[Shape]) -> Shape:
    try:
        return msgspec.json.decode(body, type=shape, strict=False)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, OverflowError):
        raise Failed("What Google sent is not in the form that its API describes.") from None


def rolled_up(page: RollUp, kind: Kind, span: range) -> Values:
    """A minute that is left out was not worn, or has not been synced. So is one with an impossible value."""
    values: Values = {}
    for window in page.rollup_data_points:
        if (window.end_time - window.start_time).total_seconds() > 60:
            raise Failed("Google sent longer totals where minutes were asked for.")
        if (minute := minute_of(window.start_time)) not in span:
            continue
        if kind == "steps" and window.steps and 0 <= window.steps.count_sum <= _MOST_STEPS:
            values[minute] = window.steps.count_sum
        pulse = window.heart_rate
        if kind == "heart-rate" and pulse and MIN_BPM <= pulse.beats_per_minute_avg <= MAX_BPM:
            values[minute] = round(pulse.beats_per_minute_avg, 1)
    return values


def slept(sleeps: Iterable[Sleep], span: range) -> Values:
    """A minute has the stage in which it begins. Where two logs overlap, sleep wins."""
    values: Values = {}
    for sleep in sleeps:
        stages = sleep.stages or [_Stage(sleep.interval.start_time, sleep.interval.end_time, "ASLEEP")]
        for stage in stages:
            if stage.type not in _AWAKE + _ASLEEP:
                continue
            first, stop = (-int(-time.timestamp() // 60) for time in (stage.start_time, stage.end_time))
            for minute in range(max(first, span.start), min(stop, span.stop)):
                values[minute] = values.get(minute) or stage.type in _ASLEEP
    return values
