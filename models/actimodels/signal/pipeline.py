"""The one kernel that carries samples through every model, and the state that it works on.

Sums (counts, ENMO, means) go into a second's minute as soon as the second ends. Steps, activity and
posture need to look ahead, so they follow a few seconds later, and the last of them completes the minute.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.signal import gait
from actimodels.signal.calibration import CALIBRATION, STILL_PERIOD, calibrate, enmo_g
from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.counts import COUNTER, count
from actimodels.signal.heel_strikes import FOOT, STRIKES_LAG_S, count_heel_strikes
from actimodels.signal.movement import AREA_LAG_S, MOVEMENT, is_moving, is_vigorous
from actimodels.signal.peaks import LONGEST_STRIDE_S, PEAKS, SEARCH_START, SEARCH_STOP, add_peak, is_peak
from actimodels.signal.posture import VERTICAL, Posture, learn_vertical, posture, thigh_posture, vertical_axis
from actimodels.signal.resampling import DECIMATOR, GRID, add_sample, decimate, has_point, next_point
from actimodels.signal.rhythm import RHYTHM
from actimodels.signal.scenes import KEPT_S, SCENES, Limits, Scene, faint_steps, watch_body, watch_wrist
from actimodels.signal.seconds import (
    ACTIVE_BIT,
    ACTIVITY_MASK,
    CYCLING_SECOND,
    RIDING_MARK,
    STEPS_SHIFT,
    STRIKES_SHIFT,
    Activity,
)
from actimodels.signal.steps import CHAINS, DECISION_LAG_S, decided_second, extend_chains
from actimodels.signal.window import NEWEST, RATE_HZ, WINDOW, append, complete_second, gravity_mg, slide

PLACEMENTS = ("wrist", "waist", "ankle", "chest", "pocket", "thigh")
WRIST, WAIST, ANKLE, CHEST, POCKET, THIGH = range(6)
# A stream's `gait` is that of its placement, or one of these two.
SPARSE_POCKET, WRIST_IN_BURSTS = len(PLACEMENTS), len(PLACEMENTS) + 1
GAITS = gait.as_records(
    gait.WRIST,
    gait.TRUNK,
    gait.ANKLE,
    gait.TRUNK,
    gait.POCKET,
    gait.THIGH,
    gait.SPARSE_POCKET,
    gait.WRIST_IN_BURSTS,
)
LIMITS = Limits().as_records()
MAX_GAP_S = 2.0
LARGEST_G = 32.0
PENDING = 16  # room for the seconds that wait for their steps

# What `advance` returns in place of the position at which it completed a minute.
CONSUMED, NOT_FINITE, GAP = -1, -2, -3

SECOND = np.dtype(
    [
        ("number", "<i8"),  # since the Unix epoch
        ("position", "<i8"),  # on the grid, from the start of the second
        ("points", "<i8"),
        ("enmo_g", "<f8"),
        ("sums", "<f8", (3,)),
        ("squares", "<f8", (3,)),
        ("mean", "<f8", (3,)),
        ("variance", "<f8", (3,)),
    ],
    align=True,
)

MINUTE = np.dtype(
    [
        ("number", "<i8"),
        ("first_second", "<i8"),
        ("length", "<i8"),  # in seconds
        ("complete", "<i8"),
        ("points", "<i8"),
        ("moving_seconds", "<i8"),
        ("vertical_axis", "<i8"),
        ("counts", "<i8", (3,)),
        ("enmo_g", "<f8"),
        ("sums", "<f8", (3,)),
        ("squares", "<f8", (3,)),
        ("seconds", "u1", (60,)),
        ("postures", "u1", (60,)),
    ],
    align=True,
)

STREAM = np.dtype(
    [
        ("placement", "<i8"),
        ("gait", "<i8"),
        ("origin_ns", "<i8"),
        ("last_ns", "<i8"),
        ("period_ns", "<i8"),
        # The seconds whose midpoints the stream covers.
        ("first_second", "<i8"),
        ("stop_second", "<i8"),
        # What is known so far of second n, in slot n % PENDING.
        ("pending_bytes", "u1", (PENDING,)),
        ("pending_gravity_mg", "<i2", (PENDING, 3)),
        ("grid", GRID),
        ("counter", COUNTER),
        ("decimator", DECIMATOR),
        ("window", WINDOW),
        ("peaks", PEAKS),
        ("chains", CHAINS),
        ("rhythm", RHYTHM),
        ("scenes", SCENES),
        ("foot", FOOT),
        ("second", SECOND),
        ("still_period", STILL_PERIOD),
        ("calibration", CALIBRATION),
        ("movement", MOVEMENT),
        ("vertical", VERTICAL),
        ("even_minute", MINUTE),
        ("odd_minute", MINUTE),
    ],
    align=True,
)

Advance = Callable[[NDArray[np.void], NDArray[np.int64], NDArray[np.float32], int, bool], int]


@kernel
def advance(
    streams: NDArray[np.void],
    times_ns: NDArray[np.int64],
    xyz: NDArray[np.float32],
    start: int,
    end: bool,
    gaits: Record = None,
    scene_limits: Record = None,
) -> int:
    """Consume samples from `start` until a minute is complete or, with `end`, to the stream's end.

    A study may give other `gaits` and `scene_limits` than those shipped.
    """
    stream = streams[0]
    weights = GAITS[stream.gait] if gaits is None else gaits[stream.gait]
    limits = LIMITS[0] if scene_limits is None else scene_limits[0]
    if start == 0:
        fault = _find_fault(stream.last_ns, times_ns, xyz)
        if fault:
            return fault
    for index in range(start, len(times_ns)):
        if times_ns[index] <= stream.last_ns:
            continue
        stream.last_ns = times_ns[index]
        time_s = (stream.last_ns - stream.origin_ns) * 1e-9
        add_sample(stream.grid, time_s, _clip(xyz[index, 0]), _clip(xyz[index, 1]), _clip(xyz[index, 2]))
        completed = False
        while has_point(stream.grid):
            _add_point(stream, next_point(stream.grid))
            if stream.second.position == stream.grid.rate_hz:
                completed |= _close_second(stream, weights, limits)
        if completed and not end:
            return index + 1
    while end and stream.second.number < stream.stop_second + DECISION_LAG_S:
        _close_second(stream, weights, limits)
    return CONSUMED


@inlined_part
def _find_fault(last_ns: int, times_ns: NDArray[np.int64], xyz: NDArray[np.float32]) -> int:
    for index in range(len(times_ns)):
        if not math.isfinite(_widen(xyz[index, 0]) + xyz[index, 1] + xyz[index, 2]):
            return NOT_FINITE
        if times_ns[index] > last_ns + int(MAX_GAP_S * 1e9):
            return GAP
        last_ns = max(last_ns, times_ns[index])
    return 0


@inlined_part
def _widen(value: float) -> float:
    return np.float64(value)


@inlined_part
def _clip(value: float) -> float:
    return min(max(_widen(value), -LARGEST_G), LARGEST_G)


@inlined_part
def _add_point(stream: Record, point: tuple[float, float, float]) -> None:
    second = stream.second
    second.position += 1
    second.points += 1
    second.enmo_g += enmo_g(stream.calibration, point)
    for axis in range(3):
        second.sums[axis] += point[axis]
        second.squares[axis] += point[axis] * point[axis]
    count(stream.counter, point)
    if decimate(stream.decimator, stream.grid.rate_hz, point):
        output = stream.decimator.output
        append(stream.window, output[0], output[1], output[2])


@inlined_part
def _minute_of(stream: Record, second: int) -> Record:
    return stream.odd_minute if second // 60 % 2 else stream.even_minute


@part
def _close_second(stream: Record, weights: Record, limits: Record) -> bool:
    """End the second that is being filled and judge an earlier one. True if that completed a minute."""
    second = stream.second
    complete_second(stream.window)
    _describe(stream)
    if stream.placement == WRIST:
        counting = stream.chains.proven_second >= max(second.number - 4, stream.first_second)
        watch_wrist(stream.scenes, stream.rhythm, stream.window, limits, second.number, counting)
    else:
        watch_body(stream.scenes, stream.rhythm, stream.window, limits, second.number, not _on_trunk(stream))
    _find_steps(stream, weights)
    if stream.first_second <= second.number < stream.stop_second:
        _add_to_minute(stream, _minute_of(stream, second.number))
    judged = second.number - DECISION_LAG_S
    if judged >= stream.first_second:
        _judge(stream, _minute_of(stream, judged), judged)

    slide(stream.window)
    second.number += 1
    second.position = second.points = 0
    second.enmo_g = 0.0
    for axis in range(3):
        second.sums[axis] = second.squares[axis] = 0.0
        stream.counter.counts[axis] = 0
    return bool(judged >= stream.first_second and judged % 60 == 59)


@inlined_part
def _add_to_minute(stream: Record, minute: Record) -> None:
    """The caller of the kernel clears a minute when it takes it."""
    second = stream.second
    if minute.length == 0:
        minute.number, minute.first_second = second.number // 60, second.number % 60
    minute.length += 1
    minute.points += second.points
    minute.enmo_g += second.enmo_g
    for axis in range(3):
        minute.counts[axis] += stream.counter.counts[axis]
        minute.sums[axis] += second.sums[axis]
        minute.squares[axis] += second.squares[axis]


@inlined_part
def _describe(stream: Record) -> None:
    """Note what needs no knowledge of steps, each fact for the latest second that allows it."""
    second, window, pending = stream.second, stream.window, stream.pending_bytes
    moving = False
    if second.points:
        power = 0.0
        for axis in range(3):
            second.mean[axis] = second.sums[axis] / second.points
            second.variance[axis] = (
                second.squares[axis] / second.points - second.mean[axis] * second.mean[axis]
            )
            power += second.variance[axis]
        opening = second.number <= stream.first_second
        moving = is_moving(stream.movement, window, 1e6 * power, 1e9 / stream.period_ns, opening)
        calibrate(stream.calibration, stream.still_period, second)
    pending[second.number % PENDING] = Activity.OTHER.value if moving else Activity.STILL.value
    gravity = gravity_mg(window, NEWEST + RATE_HZ // 2 - 1)
    for axis in range(3):
        stream.pending_gravity_mg[second.number % PENDING, axis] = gravity[axis]

    slot = (second.number - AREA_LAG_S) % PENDING
    if pending[slot] and is_vigorous(window, stream.placement == WRIST):
        pending[slot] |= ACTIVE_BIT
    slot = (second.number - STRIKES_LAG_S) % PENDING
    if stream.placement == ANKLE and (pending[slot] or pending[(slot + 1) % PENDING]):
        strikes = count_heel_strikes(stream.foot, window, second.number)
        pending[slot] |= strikes << STRIKES_SHIFT


@inlined_part
def _on_trunk(stream: Record) -> bool:
    return bool(stream.placement == WAIST or stream.placement == CHEST)


@inlined_part
def _find_steps(stream: Record, weights: Record) -> None:
    peaks = stream.peaks
    peaks.window_start = stream.second.number * RATE_HZ - NEWEST
    covered = stream.first_second, stream.stop_second - 1
    # Among quicker steps, so long a stride would be a pause.
    longest_s = weights.longest_stride_s if stream.scenes.slow_for_s else LONGEST_STRIDE_S
    for index in range(SEARCH_START, SEARCH_STOP):
        if is_peak(peaks, stream.window, index):
            add_peak(peaks, stream.window, index, longest_s)
            extend_chains(stream.chains, peaks, weights, stream.vertical, covered, longest_s)


@inlined_part
def _byte_of(stream: Record, second: int, may_walk: bool) -> int:
    """A scene overrules the chain of steps. A leg moves in a slow walk as in rowing, so it `may_walk`."""
    byte, decided = int(stream.pending_bytes[second % PENDING]), decided_second(stream.chains, second)
    scene = stream.scenes.scene[second % KEPT_S]
    if scene == Scene.PEDALLING.value:
        return CYCLING_SECOND
    if scene == Scene.RIDING.value:
        return byte & ACTIVITY_MASK | RIDING_MARK
    rows = scene == Scene.ROWING.value and not (decided and may_walk)
    if rows or (scene == Scene.SHAKING.value and decided):
        return byte & ~ACTIVITY_MASK | Activity.OTHER.value | ACTIVE_BIT
    if scene == Scene.FAINT_WALK.value and not decided:
        decided = Activity.WALKING.value | faint_steps(stream.scenes, second) << STEPS_SHIFT
    return byte & ~ACTIVITY_MASK | decided | ACTIVE_BIT if decided & ACTIVITY_MASK else byte


@inlined_part
def _judge(stream: Record, minute: Record, second: int) -> None:
    """Settle a second's byte and posture, now that its steps are decided."""
    held = stream.pending_gravity_mg[second % PENDING]
    gravity = float(held[0]), float(held[1]), float(held[2])
    thigh = thigh_posture(stream.vertical, gravity) if stream.placement == THIGH else Posture.UNKNOWN.value
    known_level = thigh == Posture.SITTING.value and vertical_axis(stream.vertical) >= 0
    byte = _byte_of(stream, second, not (_on_trunk(stream) or known_level))
    stepping = byte & ACTIVITY_MASK >= Activity.WALKING.value
    learn_vertical(stream.vertical, gravity, stepping)
    if _on_trunk(stream):
        minute.postures[second % 60] = posture(stream.vertical, gravity)
    elif stream.placement == THIGH:
        minute.postures[second % 60] = Posture.UPRIGHT.value if stepping else thigh
    if minute.postures[second % 60] == Posture.LYING.value and not stepping and byte != CYCLING_SECOND:
        byte &= ~ACTIVE_BIT

    minute.seconds[second % 60] = byte
    minute.moving_seconds += int(byte & ACTIVITY_MASK != Activity.STILL.value)
    minute.vertical_axis = vertical_axis(stream.vertical)
    minute.complete = int(second % 60 == 59)
