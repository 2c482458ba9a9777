"""The signal stage for one subject: records in, epochs out."""

from collections.abc import Iterable, Sequence
from datetime import UTC, timedelta
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta, Struct

from actimodels.placement import Placement
from actistream.clock import nanoseconds_of
from actistream.epochs import Epoch, MotionPiece, Notice, PulsePiece
from actistream.errors import RecordError
from actistream.records import Accel, HeartRate, ProfileUpdate, Record, Source
from actistream.signal.accelerometer import Accelerometer, Output
from actistream.signal.counting import RECORDS
from actistream.signal.lane import Lane
from actistream.signal.packets import Tracked
from actistream.signal.pulse import Pulse
from actistream.signal.runs import SECOND_NS

_STATE_VERSION = 1
_IDLE_S = 2.0
# Arrivals closer than this are one upload; further apart than that, each is worth a preview of its own.
_BURST_GAP_S, _STEADY_GAP_S = 1.0, 35.0
# A steady stream is never this far into a minute when the one before is final. Older data earns no nudge.
_LONG_TAIL_S, _RECENT_S = 20, 1800
_NOTICE_EVERY_MINUTES = 30


class SignalSettings(Struct, frozen=True):
    max_devices: Annotated[int, Meta(ge=1)] = 16
    device_expiry_days: Annotated[float, Meta(gt=0)] = 30


class BatchOutcome(NamedTuple):
    """`refused` has the reason for each refused record, by its position in the batch."""

    epochs: list[Epoch]
    refused: dict[int, str]


class BatchFailure(Exception):
    """The stage raised `error` on the record at `position`, and its state may be half changed."""

    def __init__(self, position: int, error: Exception) -> None:
        super().__init__(position, error)
        self.position = position
        self.error = error


class _Rhythm(Struct, array_like=True):
    """How often a sensor's records arrive, so that a steady stream is not taken for one that has stopped."""

    heard_at: float = 0.0
    last_gap_s: float = 0.0
    usual_gap_s: float = 0.0
    earlier_gap_s: float = 0.0

    def hear(self, now_s: float) -> None:
        gap_s = now_s - self.heard_at
        self.heard_at = now_s
        if gap_s >= _BURST_GAP_S:
            gap_s = gap_s if gap_s <= _STEADY_GAP_S else 0.0
            # The median of three, so that one outage does not have a whole fleet previewed.
            self.usual_gap_s = sorted((gap_s, self.last_gap_s, self.earlier_gap_s))[1]
            self.earlier_gap_s, self.last_gap_s = self.last_gap_s, gap_s

    @property
    def patience_s(self) -> float:
        return _IDLE_S + 1.5 * self.usual_gap_s


class _Device(Struct, array_like=True):
    heard_at: float = 0.0
    accelerometers: dict[Placement, Accelerometer] = {}
    accelerometer_rhythm: _Rhythm = msgspec.field(default_factory=_Rhythm)
    pulse: Pulse = msgspec.field(default_factory=Pulse)
    pulse_rhythm: _Rhythm = msgspec.field(default_factory=_Rhythm)
    source: Source | None = None
    noticed: dict[str, int] = {}  # the minute of each trouble's last notice

    def with_source(self, pieces: list[PulsePiece]) -> list[Epoch]:
        for piece in pieces:
            piece.source = self.source
        return [*pieces]

    def on_true_time(self, record: HeartRate, sent_s: float) -> HeartRate | None:
        """A pulse follows the clock of the device's accelerometer. None if its time cannot be told."""
        for accelerometer in self.accelerometers.values():
            if accelerometer.restamper.shifts:
                first_ns = nanoseconds_of(record.start)
                last_ns = first_ns + round(record.duration_s * SECOND_NS)
                offset_ns = accelerometer.restamper.offset_for(first_ns, last_ns, int(sent_s * SECOND_NS))
                if offset_ns is None:
                    return None
                start = record.start.astimezone(UTC) + timedelta(microseconds=offset_ns // 1000)
                return msgspec.structs.replace(record, start=start)
        return record


class _State(Struct):
    version: int = _STATE_VERSION
    subject: str = ""
    devices: dict[str, _Device] = {}


class _Versioned(Struct):
    version: int


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(_State).decode
_decode_version = msgspec.msgpack.Decoder(_Versioned).decode


class SubjectSignals:
    """Turns the records of one subject's devices into epochs. They may repeat, overlap and come late.

    >>> from datetime import UTC, datetime
    >>> signals = SubjectSignals()
    >>> start = datetime(2026, 3, 2, 9, tzinfo=UTC)
    >>> pulse = HeartRate(subject="p1", start=start, offsets_ms=[0, 5000], bpm=[71, 73])
    >>> signals.update_batch([pulse], now_s=100)
    BatchOutcome(epochs=[], refused={})
    >>> [(piece.readings, piece.bpm_sum) for piece in signals.flush(signals.due_at)]
    [(2, 144)]
    """

    def __init__(self, settings: SignalSettings | None = None) -> None:
        self._settings = settings or SignalSettings()
        self._state = _State()
        self._newest_final: dict[tuple[str, Placement], int] = {}

    @classmethod
    def from_bytes(cls, data: bytes, settings: SignalSettings | None = None) -> "SubjectSignals":
        version = _decode_version(data).version
        if version != _STATE_VERSION:
            raise ValueError(f"the signal stage reads state version {_STATE_VERSION}, not {version}")
        signals = cls(settings)
        signals._state = _decode(data)
        return signals

    def to_bytes(self) -> bytes:
        sensors = [
            sensor for device in self._state.devices.values() for sensor in device.accelerometers.values()
        ]
        for sensor in sensors:
            sensor.save()
        data = _encode(self._state)
        for sensor in sensors:
            sensor.keep_one_form()
        return data

    def go_back_to(self, data: bytes) -> None:
        """Undo a batch, given what `to_bytes` gave before it."""
        self._state, self._newest_final = _decode(data), {}

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing worth saving."""
        return not self._state.devices

    @property
    def due_at(self) -> float | None:
        """When to call `flush` if no record comes first. None only when empty."""
        times = []
        for device in self._state.devices.values():
            times.append(self._expires_at(device))
            for accelerometer in device.accelerometers.values():
                if (waiting_since := accelerometer.unpublished_at) is not None:
                    times.append(waiting_since + device.accelerometer_rhythm.patience_s)
            if (waiting_since := device.pulse.unpublished_at) is not None:
                times.append(waiting_since + device.pulse_rhythm.patience_s)
        return min(times, default=None)

    def update_batch(
        self, records: Iterable[Record], now_s: float, sent_s: Sequence[float] | None = None
    ) -> BatchOutcome:
        """Take checked records that came together, and end their batch whichever of them are refused.

        `sent_s` has a time for each record, as `update` takes it. After a BatchFailure, start again from
        the saved state without the record that it names.
        """
        epochs: list[Epoch] = []
        refused: dict[int, str] = {}
        last_taken = None
        for position, record in enumerate(records):
            try:
                if sent_s is None:
                    epochs += self.update(record, now_s)
                else:
                    epochs += self.update(record, now_s, sent_s[position])
                last_taken = position
            except RecordError as error:
                refused[position] = str(error)
            except Exception as error:
                raise BatchFailure(position, error) from error
        if last_taken is not None:
            try:
                epochs += self.end_batch(now_s)
            except Exception as error:
                raise BatchFailure(last_taken, error) from error
        return BatchOutcome(epochs, refused)

    def update(self, record: Record, now_s: float, sent_s: float | None = None) -> list[Epoch]:
        """Take one record of a batch. RecordError leaves the state as it was.

        `sent_s` is when a record that has waited in a queue was sent, in seconds since 1970. It shows the
        device's rhythm, and how far its clock was set back.
        """
        if isinstance(record, ProfileUpdate):
            RECORDS[ProfileUpdate].inc()
            return [record]
        device = self._state.devices.get(record.device) or self._add_device(record.subject, record.device)
        if isinstance(record, Accel) and record.placement not in device.accelerometers:
            if device.accelerometers:
                self._require_room()
            device.accelerometers[record.placement] = Accelerometer(record.placement)
        device.heard_at, device.source = now_s, record.source
        RECORDS[type(record)].inc()
        if isinstance(record, Accel):
            device.accelerometer_rhythm.hear(sent_s or now_s)
            accelerometer = device.accelerometers[record.placement]
            return self._final_pieces(record, accelerometer, accelerometer.update(record, now_s, sent_s))
        if isinstance(record, HeartRate):
            device.pulse_rhythm.hear(sent_s or now_s)
            timed = device.on_true_time(record, sent_s or now_s)
            return [] if timed is None else device.with_source(device.pulse.update(timed, now_s))
        return [record]

    def open_lane(self, record: Accel) -> Lane | None:
        """The lane that would take the record at once, if it is the next packet on that lane's grid."""
        device = self._state.devices.get(record.device)
        accelerometer = device.accelerometers.get(record.placement) if device else None
        return accelerometer.open_lane if accelerometer else None

    def note_tracked(self, record: Accel, tracked: Tracked, now_s: float, sent_s: float) -> list[Epoch]:
        """As `update`, uncounted, for a packet that the tracker of its `open_lane` has been given already."""
        device = self._state.devices[record.device]
        device.heard_at, device.source = now_s, record.source
        device.accelerometer_rhythm.hear(sent_s or now_s)
        accelerometer = device.accelerometers[record.placement]
        output = accelerometer.note_tracked(tracked, now_s, sent_s or now_s)
        return self._final_pieces(record, accelerometer, output)

    def end_batch(self, now_s: float) -> list[Epoch]:
        """Provisional pieces that must go with this batch's final ones: the end of a recent upload.

        Without them, a nudge would be decided before it is known that the person has just got up.
        """
        epochs: list[Epoch] = []
        for (device, placement), minute in self._newest_final.items():
            accelerometer = self._state.devices[device].accelerometers[placement]
            last_s = max((lane.last_ns for lane in accelerometer.lanes), default=0) / SECOND_NS
            if last_s > max(60 * (minute + 1) + _LONG_TAIL_S, now_s - _RECENT_S):
                epochs += self._pieces(device, placement, accelerometer.preview(), final=False)
        self._newest_final.clear()
        return epochs

    def flush(self, now_s: float) -> list[Epoch]:
        """Provisional pieces of what is unfinished. Forgets the devices that have been silent too long."""
        epochs: list[Epoch] = []
        self._newest_final.clear()
        for name, device in list(self._state.devices.items()):
            for placement, accelerometer in device.accelerometers.items():
                epochs += self._pieces(name, placement, accelerometer.preview(), final=False)
            epochs += device.with_source(device.pulse.preview(self._state.subject, name))
            if self._expires_at(device) <= now_s:
                del self._state.devices[name]
        return epochs

    def _final_pieces(self, record: Accel, accelerometer: Accelerometer, output: Output) -> list[Epoch]:
        if output:
            self._newest_final[record.device, record.placement] = output[-1].minute
        elif not accelerometer.troubles:
            return []
        return self._pieces(record.device, record.placement, output, final=True)

    def _expires_at(self, device: _Device) -> float:
        return device.heard_at + self._settings.device_expiry_days * 86_400

    def _require_room(self) -> None:
        count = sum(len(device.accelerometers) or 1 for device in self._state.devices.values())
        if count >= self._settings.max_devices:
            raise RecordError(
                f"the subject already has {count} devices (at most "
                f"{self._settings.max_devices}); keep `device` the same from record to record"
            )

    def _add_device(self, subject: str, name: str) -> _Device:
        self._require_room()
        self._state.subject = subject
        device = self._state.devices[name] = _Device()
        return device

    def _notices(self, name: str, placement: Placement) -> list[Epoch]:
        device = self._state.devices[name]
        accelerometer = device.accelerometers[placement]
        notices: list[Epoch] = []
        for trouble in accelerometer.troubles:
            last = device.noticed.get(trouble.name)
            if last is None or abs(trouble.minute - last) >= _NOTICE_EVERY_MINUTES:
                device.noticed[trouble.name] = trouble.minute
                notices.append(
                    Notice(self._state.subject, name, trouble.kind, trouble.minute, trouble.message)
                )
        accelerometer.troubles = []
        return notices

    def _pieces(self, device: str, placement: Placement, output: Output, final: bool) -> list[Epoch]:
        """With a notice of whatever went wrong on the way to them."""
        return self._notices(device, placement) + [
            MotionPiece(
                self._state.subject,
                device,
                placement,
                final,
                minute.minute,
                minute.first_second,
                minute.seconds,
                minute.counts,
                minute.vertical_axis,
                minute.enmo_mg,
                minute.mean_mg,
                minute.sd_mg,
                minute.moving_seconds,
                minute.upright_seconds,
                minute.lying_seconds,
                self._state.devices[device].source,
            )
            for minute in output
        ]
