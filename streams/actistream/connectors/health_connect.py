"""HC Webhook, which posts what Android's Health Connect holds: `steps`, `heart_rate` and `sleep`."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta

from msgspec import Raw, Struct

from actistream.clock import nanoseconds_of
from actistream.connectors.phone_bridge import PhoneBridge
from actistream.connectors.readings import Device, Readings, decode, is_worn, row_decoder, usual_grid_s
from actistream.errors import UserError
from actistream.readers.machinery.series import LONGEST_DAY_NS, SHORTEST_DAY_NS
from actistream.readers.machinery.zones import HOUR, MINUTE, instant
from actistream.records import Instant, Source

_WATCH, _PHONE = Device("health-connect watch", "band"), Device("health-connect phone", "phone")
# Health Connect's constants, which come as numbers or as names.
_WORN_TYPES = {"1", "4", "6", "watch", "ring", "fitness_band"}
_PHONE_TYPES = {"2", "phone"}
_ASLEEP = {"2", "4", "5", "6", "sleeping", "light", "deep", "rem"}
_UNKNOWN_STAGE = {"0", "unknown"}


class _Payload(Struct):
    timestamp: Instant | None = None
    steps: list[Raw] | None = None
    heart_rate: list[Raw] | None = None
    sleep: list[Raw] | None = None


class _Hardware(Struct):
    type: int | str | None = None


class _Metadata(Struct):
    data_origin: str | None = None
    device: _Hardware | str | None = None


class _Steps(Struct):
    count: float
    start_time: Instant
    end_time: Instant
    metadata: _Metadata | None = None

    @property
    def length_ns(self) -> int:
        return nanoseconds_of(self.end_time) - nanoseconds_of(self.start_time)


class _Pulse(Struct):
    time: Instant
    bpm: float | None = None
    avg: float | None = None

    def __post_init__(self) -> None:
        if self.bpm is None and self.avg is None:
            raise ValueError("no value")


class _Stage(Struct):
    stage: int | str
    start_time: Instant
    end_time: Instant


class _Session(Struct):
    session_end_time: Instant
    duration_seconds: float
    stages: list[_Stage] | None = None


_decode_steps, _decode_pulse, _decode_session = (
    row_decoder(_Steps),
    row_decoder(_Pulse),
    row_decoder(_Session),
)


class HealthConnect(PhoneBridge):
    name = "health-connect"
    title = "HC Webhook"
    devices = "Android phone, or a watch paired with one"
    shows = Source(absent="zero", delay_s=900)

    def read(self, body: bytes, headers: Mapping[str, str], readings: Readings) -> None:
        payload = decode(body, _Payload, "HC Webhook's JSON (set Delivery format to JSON)")
        if payload == _Payload():
            raise UserError(
                "this is not HC Webhook's JSON: it has no `timestamp`, `steps`, `heart_rate` or `sleep`"
            )
        sent = payload.timestamp or instant(readings.now_ns)
        # The array is left out when no steps are new.
        readings.steps_until_pulse = True
        _add_steps(readings, readings.each("steps", payload.steps or (), _decode_steps), sent)
        _add_pulses(readings, readings.each("heart rates", payload.heart_rate or (), _decode_pulse))
        for spans in readings.each("sleep", payload.sleep or (), _read_sleep):
            for start, end in spans:
                readings.add_sleep(_WATCH, start, end)


def _constant(value: int | str | None) -> str:
    return str(value).lower().removeprefix("stage_").removeprefix("type_")


def _device_of(metadata: _Metadata) -> Device:
    kind = _constant(metadata.device.type if isinstance(metadata.device, _Hardware) else metadata.device)
    if kind in _PHONE_TYPES:
        return _PHONE
    return _WATCH if kind in _WORN_TYPES or is_worn(metadata.data_origin or "") else _PHONE


def _add_steps(readings: Readings, rows: Sequence[_Steps], sent: datetime) -> None:
    day_ends = {row.end_time for row in rows if _is_whole_day(row)}
    version = min(nanoseconds_of(sent), readings.now_ns) / 1e9
    for row in rows:
        metadata = row.metadata or _Metadata()
        device, start = _device_of(metadata), row.start_time
        if not 1970 < start.year < 9000:
            readings.skip("rows with impossible steps or times")
        elif _is_whole_day(row) or _is_day_so_far(row, readings, sent, start in day_ends, len(rows) == 1):
            readings.add_day(device, start, _date_from(start, readings), row.count)
        else:
            readings.add_steps(device, metadata.data_origin or "", start, row.length_ns, row.count, version)


def _is_whole_day(row: _Steps) -> bool:
    return SHORTEST_DAY_NS <= row.length_ns <= LONGEST_DAY_NS


def _is_midnight(start: datetime, readings: Readings) -> bool:
    return readings.zone is not None and start.astimezone(readings.zone).time() == time()


def _is_day_so_far(
    row: _Steps, readings: Readings, sent: datetime, follows_day: bool, is_alone: bool
) -> bool:
    """The total of today runs from the phone's midnight, which no field names, to the time of sending."""
    reaches_now = row.end_time - sent > -timedelta(minutes=5)
    if not reaches_now or not 0 < row.length_ns < SHORTEST_DAY_NS:
        return False
    if follows_day or (_is_midnight(row.start_time, readings) and row.length_ns > MINUTE):
        return True
    return is_alone and row.length_ns > HOUR and nanoseconds_of(row.start_time) % (15 * MINUTE) == 0


def _date_from(midnight: datetime, readings: Readings) -> date:
    if _is_midnight(midnight, readings):
        return midnight.astimezone(readings.zone).date()
    # Right for any clock from 10 hours behind UTC to 13 ahead.
    return (midnight.astimezone(UTC) + timedelta(hours=13)).date()


def _add_pulses(readings: Readings, rows: Sequence[_Pulse]) -> None:
    is_coarse = (usual_grid_s([row.time for row in rows if row.bpm is None]) or 0) >= 900
    for row in rows:
        if row.bpm is None and is_coarse:
            readings.skip("heart rates averaged over 15 minutes or more")
        else:
            readings.add_pulse(_WATCH, row.time, row.bpm or row.avg or 0)


def _read_sleep(row: Raw) -> list[tuple[datetime, datetime]]:
    session = _decode_session(row)
    stages = [stage for stage in session.stages or () if _constant(stage.stage) not in _UNKNOWN_STAGE]
    if stages:
        return [(stage.start_time, stage.end_time) for stage in stages if _constant(stage.stage) in _ASLEEP]
    end = session.session_end_time
    return [(end - timedelta(seconds=session.duration_seconds), end)]
