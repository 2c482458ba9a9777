"""One device's unbroken stream of acceleration, turned into minutes."""

import math
import struct
from datetime import UTC, datetime
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actimodels.placement import Placement
from actimodels.signal import pipeline
from actimodels.signal import seconds as layout
from actimodels.signal.bunches import EvenStamps
from actimodels.signal.compilation import Record
from actimodels.signal.counts import start_counter
from actimodels.signal.earlier_state import STREAM_1, from_version_1
from actimodels.signal.pipeline import LARGEST_G, MAX_GAP_S, PLACEMENTS, STREAM, advance
from actimodels.signal.posture import Posture
from actimodels.signal.resampling import estimate_rate_hz, start_decimator, start_grid
from actimodels.signal.steps import start_chains
from actimodels.signal.units import as_nanoseconds, check_acceleration, check_times
from actimodels.signal.window import start_window
from actimodels.state import State, require_version

__all__ = ["MAX_GAP_S", "MotionMinute", "MotionTracker"]

Scalar = TypeVar("Scalar", bound=np.generic)

STATE_VERSION, LEARNED_VERSION = 2, 1
SECOND_NS = 10**9
SLOWEST_HZ, FASTEST_HZ = 1 / MAX_GAP_S, 1000.0
# With no nominal rate, this many samples or this long a wait shows it.
SAMPLES_FOR_RATE, WAIT_FOR_RATE_NS = 64, 4 * SECOND_NS
# A stream no longer than this was a burst of a duty cycle. Samples further apart than at 9 Hz are sparse.
BURST_NS, SPARSE_NS = 20 * SECOND_NS, SECOND_NS // 9
LEARNED = ("calibration", "vertical", "movement")
NOT_FINITE = "acceleration must be finite, not NaN or infinite"
GAP = f"samples are more than {MAX_GAP_S:g} s apart: start a new tracker after a gap"
_INT64, _FLOAT32 = np.dtype(np.int64), np.dtype(np.float32)
# The fields of `pipeline.MINUTE`.
_unpack_minute = struct.Struct("<10q7d60s60s").unpack_from


class MotionMinute(NamedTuple):
    """A UTC minute, or the `len(seconds)` consecutive seconds of it that the stream covers."""

    minute: int  # since the Unix epoch
    first_second: int
    seconds: bytes  # laid out as in `actimodels.signal.seconds`
    counts: tuple[int, int, int]
    vertical_axis: int | None
    enmo_mg: float
    mean_mg: tuple[float, float, float]
    sd_mg: tuple[float, float, float]
    moving_seconds: int
    upright_seconds: int
    lying_seconds: int
    postures: bytes = b""  # a `Posture` for each second

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(60 * self.minute, UTC)

    @property
    def steps(self) -> int:
        return sum(self.steps_by_second)

    @property
    def active_seconds(self) -> int:
        return sum(map(layout.is_active, self.seconds))

    @property
    def steps_by_second(self) -> list[int]:
        return [layout.steps(second) for second in self.seconds]

    @property
    def activity_by_second(self) -> list[layout.Activity]:
        return [layout.activity(second) for second in self.seconds]


class MotionTracker:
    """Steps, activity, counts, ENMO and posture from samples in g, however they are cut into calls.

    `rate_hz` is the nominal rate, if known; the timestamps are trusted over it. Without it, stamps that come
    in bunches are spread evenly. `learned` comes from the tracker of the same device before a gap.

    >>> time_s = np.arange(90 * 50) / 50
    >>> xyz = np.zeros((len(time_s), 3), np.float32)
    >>> xyz[:, 1] = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * time_s)
    >>> tracker = MotionTracker("waist", rate_hz=50)
    >>> (minute,) = tracker.update((time_s * 1e9).astype(np.int64), xyz)
    >>> round(minute.steps / 60, 1), minute.vertical_axis, minute.moving_seconds
    (1.8, 1, 60)
    >>> [len(unfinished.seconds) for unfinished in tracker.preview()]
    [30]
    """

    # A study's subclass tries others in place of those shipped.
    _gaits: Record = None
    _limits: Record = None

    def __init__(self, placement: Placement, rate_hz: float | None = None, learned: State | None = None):
        if placement not in PLACEMENTS:
            raise ValueError(f"placement must be one of {', '.join(PLACEMENTS)}, not {placement!r}")
        if rate_hz is not None and not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
            raise ValueError(f"rate_hz must be between {SLOWEST_HZ:g} and {FASTEST_HZ:g}, not {rate_hz}")
        self._rate_hz = None if rate_hz is None else float(rate_hz)
        self._memory = bytearray(STREAM.itemsize)
        # The samples that wait for the rate to show; None once the stream has started.
        self._waiting: tuple[bytes, bytes] | None = (b"", b"")
        self._stamps = EvenStamps() if rate_hz is None else None
        self._stream["placement"] = self._stream["gait"] = PLACEMENTS.index(placement)
        self._stream["calibration"]["gain"] = 1
        if learned is not None:
            require_version(learned, LEARNED_VERSION, "MotionTracker")
            for name in LEARNED:
                self._stream[name] = np.frombuffer(learned[name], STREAM[name])
            if placement == "wrist" and learned.get("burst"):
                self._stream["gait"] = pipeline.WRIST_IN_BURSTS

    def update(self, times_ns: ArrayLike, xyz: ArrayLike, *, check_units: bool = True) -> list[MotionMinute]:
        """The minutes that these samples make final. Samples no later than the last one are ignored.

        Times are datetime64 of any resolution, or numbers of nanoseconds. A value that is not finite, or a
        gap over `MAX_GAP_S`, raises ValueError and changes nothing. So does a stream that begins in another
        unit of time or acceleration, unless a caller who knows the units turns `check_units` off.
        """
        times_ns, xyz = as_samples(times_ns, xyz)
        if check_units:
            self._check_units(times_ns, xyz)
        if self._stamps is not None:
            times_ns, xyz = self._stamps.update(*_rising(times_ns, xyz, self._newest_ns()))
        return self._take(times_ns, xyz)

    def running_stream(self) -> bytearray | None:
        """The bytes of its `pipeline.STREAM`, if `update` now only has to `advance` it and take minutes.

        For a caller who advances many trackers in one kernel.
        """
        is_running = self._waiting is None and self._stamps is None
        return self._memory if is_running and self._gaits is None and self._limits is None else None

    def preview(self) -> list[MotionMinute]:
        """The unfinished minutes, as they would be if the stream ended now."""
        return self.restore(self.state())._finish()

    def learned(self) -> State:
        """What outlasts a gap: the calibration, the vertical, the noise, and whether this was a burst."""
        source = self
        burst = bool(self._stream["last_ns"][0] - self._stream["origin_ns"][0] <= BURST_NS)
        if burst:
            # Steps are decided so late that a burst teaches nothing until it is ended.
            source = self.restore(self.state())
            burst = bool(source._finish())
        known = {name: source._stream[name].tobytes() for name in LEARNED}
        return {"version": LEARNED_VERSION, "burst": burst} | known

    def state(self) -> State:
        return {
            "version": STATE_VERSION,
            "rate_hz": self._rate_hz,
            "waiting": self._waiting and list(self._waiting),
            "stream": bytes(self._memory),
            "stamps": self._stamps and self._stamps.state(),
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        kind = STREAM_1 if state.get("version") == 1 else STREAM
        if kind is STREAM:
            require_version(state, STATE_VERSION, "MotionTracker")
        if len(state["stream"]) != kind.itemsize:
            raise ValueError(f"MotionTracker state has {len(state['stream'])} bytes, not {kind.itemsize}")
        tracker = cls.__new__(cls)
        tracker._rate_hz = state["rate_hz"]
        tracker._waiting = state["waiting"] and tuple(state["waiting"])
        stream = state["stream"]
        if kind is not STREAM:
            stream = from_version_1(np.frombuffer(stream, kind)).tobytes()
        tracker._memory = bytearray(stream)
        tracker._stamps = None
        if state["rate_hz"] is None:
            stamps = state.get("stamps")
            tracker._stamps = EvenStamps.restore(stamps) if stamps else EvenStamps(holding=False)
        return tracker

    @property
    def _stream(self) -> NDArray[np.void]:
        return np.frombuffer(self._memory, STREAM)

    def _take(self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32]) -> list[MotionMinute]:
        if self._waiting is not None:
            times_ns, xyz = self._with_waiting(times_ns, xyz)
            if not self._start(times_ns, xyz, ended=False):
                self._waiting = times_ns.tobytes(), xyz.tobytes()
                return []
        return self._consume(times_ns, xyz)

    def _newest_ns(self) -> NDArray[np.int64]:
        """The stamp of the latest sample taken, or nothing."""
        if self._stamps is not None and len(self._stamps.block_ns):
            return self._stamps.block_ns[-1:]
        if self._waiting is not None:
            return np.frombuffer(self._waiting[0], np.int64)[-1:]
        return np.array(self._stream["last_ns"], np.int64)

    def _check_units(self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32]) -> None:
        """Only a stream's first second is judged, since later on a burst or an impact could mislead."""
        if self._waiting is not None:
            earlier_ns = np.frombuffer(self._waiting[0], np.int64)
            if self._stamps is not None and not len(earlier_ns):
                earlier_ns = self._stamps.block_ns
            check_acceleration(xyz)
        elif self._stream["last_ns"][0] - self._stream["origin_ns"][0] < SECOND_NS:
            earlier_ns = self._stream["last_ns"]
        else:
            return
        check_times(np.concatenate([earlier_ns, times_ns]), self._rate_hz)

    def _with_waiting(
        self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32]
    ) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The waiting samples followed by the new ones, checked and without repeats."""
        assert self._waiting is not None
        times_ns = np.concatenate([np.frombuffer(self._waiting[0], np.int64), times_ns])
        xyz = np.concatenate([np.frombuffer(self._waiting[1], np.float32).reshape(-1, 3), xyz])
        return _rising(times_ns, xyz, times_ns[:0])

    def _start(self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32], ended: bool) -> bool:
        """Set every model to rest on the first sample, if the rate is known by now."""
        if len(times_ns) == 0:
            return False
        origin_ns, rate_hz = int(times_ns[0]), self._rate_hz
        if rate_hz is None:
            early_ns = times_ns[:SAMPLES_FOR_RATE]
            early_ns = early_ns[early_ns < origin_ns + WAIT_FOR_RATE_NS]
            if len(early_ns) < 2 or (len(early_ns) == len(times_ns) and not ended):
                return False
            rate_hz = min(estimate_rate_hz(early_ns), FASTEST_HZ)

        stream, first = self._stream[0], xyz[0].clip(-LARGEST_G, LARGEST_G)
        stream["origin_ns"], stream["last_ns"] = origin_ns, origin_ns - 1
        stream["period_ns"] = round(SECOND_NS / rate_hz)
        if stream["period_ns"] > SPARSE_NS and stream["placement"] in (pipeline.POCKET, pipeline.THIGH):
            stream["gait"] = pipeline.SPARSE_POCKET
        stream["first_second"], stream["stop_second"] = _next_midpoint(origin_ns), 2**62
        start_grid(stream["grid"], rate_hz, first)
        grid_rate_hz = int(stream["grid"]["rate_hz"])
        start_counter(stream["counter"], rate_hz, grid_rate_hz)
        start_decimator(stream["decimator"], grid_rate_hz, first)

        # Counts come in tenths of a second from the first sample, so seconds begin at the nearest tenth.
        number, tenths = divmod((origin_ns + SECOND_NS // 20) // (SECOND_NS // 10), 10)
        stream["second"]["number"], stream["second"]["position"] = number, tenths * grid_rate_hz // 10
        start_window(stream["window"], first, tenths)
        start_chains(stream["chains"], number)
        stream["foot"]["last_strike"] = -(2**62)
        self._waiting = None
        return True

    def _consume(self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32]) -> list[MotionMinute]:
        minutes = []
        position = advance(self._stream, times_ns, xyz, 0, False, self._gaits, self._limits)
        while position > 0:
            minutes += self._take_minutes(unfinished=False)
            position = advance(self._stream, times_ns, xyz, position, False, self._gaits, self._limits)
        if position != pipeline.CONSUMED:
            raise ValueError(GAP if position == pipeline.GAP else NOT_FINITE)
        return minutes

    def _finish(self) -> list[MotionMinute]:
        minutes = [] if self._stamps is None else self._take(*self._stamps.rest())
        if self._waiting is not None:
            samples = self._with_waiting(np.empty(0, np.int64), np.empty((0, 3), np.float32))
            if not self._start(*samples, ended=True):
                return []
            minutes = self._consume(*samples)

        # The last sample lasts for its period. A microsecond less keeps rounding from claiming a midpoint.
        stream = self._stream[0]
        last_ns, period_ns = int(stream["last_ns"]), int(stream["period_ns"])
        stream["stop_second"] = _next_midpoint(last_ns + period_ns - 1000)
        # Two copies of it carry the grid to just short of where the next sample would have come.
        times_ns = last_ns + period_ns - np.array([min(period_ns // 4, SECOND_NS // 100), 0])
        last = stream["grid"]["samples"][stream["grid"]["newest"]]
        advance(
            self._stream, times_ns, np.array([last, last], np.float32), 0, True, self._gaits, self._limits
        )
        return minutes + self._take_minutes(unfinished=True)

    def _take_minutes(self, unfinished: bool) -> list[MotionMinute]:
        minutes = []
        for name in ("even_minute", "odd_minute"):
            slot = self._stream[name]
            if slot["length" if unfinished else "complete"][0]:
                minutes.append(read_minute(slot.tobytes()))
                slot.view(np.uint8).fill(0)
        return sorted(minutes)


def as_samples(times: ArrayLike, xyz: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    # Every packet of the service passes here, already in this form.
    times_ns: Any = times
    samples: Any = xyz
    if not (type(times) is np.ndarray and times.dtype == _INT64 and times.flags.carray):
        times_ns = _plain(as_nanoseconds(times), np.int64)
    if not (type(xyz) is np.ndarray and xyz.dtype == _FLOAT32 and xyz.flags.carray):
        samples = _plain(xyz, np.float32)
    if times_ns.ndim != 1 or samples.shape != (len(times_ns), 3):
        raise ValueError(f"expected n times and n rows of x, y, z, not {times_ns.shape} and {samples.shape}")
    return times_ns, samples


def _rising(
    times_ns: NDArray[np.int64], xyz: NDArray[np.float32], before_ns: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """The samples, checked, that are later than all before them. `before_ns` holds one time or none."""
    if not np.isfinite(xyz).all():
        raise ValueError(NOT_FINITE)
    newest_ns = np.maximum.accumulate(
        np.concatenate([before_ns if len(before_ns) else times_ns[:1] - 1, times_ns])
    )
    advances_ns = newest_ns[1:] - newest_ns[:-1]
    if advances_ns.max(initial=0) > MAX_GAP_S * SECOND_NS:
        raise ValueError(GAP)
    return (times_ns, xyz) if advances_ns.all() else (times_ns[advances_ns > 0], xyz[advances_ns > 0])


def _plain(values: ArrayLike, dtype: type[Scalar]) -> NDArray[Scalar]:
    """Contiguous, aligned and writable, since the kernel would be compiled again for any other kind."""
    array = np.asarray(values, dtype)
    return array if array.flags.carray else array.copy()


def _next_midpoint(time_ns: int) -> int:
    """The first second whose midpoint is at or after this time."""
    return -((SECOND_NS // 2 - time_ns) // SECOND_NS)


def read_minute(data: bytes | memoryview, offset: int = 0) -> MotionMinute:
    """From the bytes of a `pipeline.MINUTE`."""
    fields = _unpack_minute(data, offset)
    number, first, length, _, points, moving, axis = fields[:7]
    enmo_g, sum_x, sum_y, sum_z, squares_x, squares_y, squares_z, seconds, postures = fields[10:]
    x, y, z = sum_x / points, sum_y / points, sum_z / points
    postures = postures[first : first + length]
    return MotionMinute(
        minute=number,
        first_second=first,
        seconds=seconds[first : first + length],
        counts=fields[7:10],
        vertical_axis=None if axis < 0 else axis,
        enmo_mg=1000 * enmo_g / points,
        mean_mg=(1000 * x, 1000 * y, 1000 * z),
        sd_mg=(_sd_mg(squares_x / points, x), _sd_mg(squares_y / points, y), _sd_mg(squares_z / points, z)),
        moving_seconds=moving,
        upright_seconds=postures.count(Posture.UPRIGHT),
        lying_seconds=postures.count(Posture.LYING),
        postures=postures,
    )


def _sd_mg(mean_square: float, mean_g: float) -> float:
    return 1000 * math.sqrt(max(mean_square - mean_g * mean_g, 0.0))
