"""Peaks of the body's bounce, each of which may be a step, and how alike the motion around two of them is."""

import math

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.vectors import dot_product
from actimodels.signal.window import GRAVITY_REACH, LENGTH, NORM, RATE_HZ, gravity_mg

KEPT = 12
# The motion from this many samples before a peak to as many after it is the peak's shape.
REACH = 12
SEARCH_STOP = LENGTH - GRAVITY_REACH - REACH
SEARCH_START = SEARCH_STOP - RATE_HZ
SMALLEST_RISE_MG = 12
LONGEST_STRIDE_S = 2.8
_dot_shape = dot_product(2 * REACH)

# The last few peaks; the nth of the stream is in slot n % KEPT.
PEAKS = np.dtype(
    [
        ("count", "<i8"),
        ("newest", "<i8"),  # its slot
        ("window_start", "<i8"),  # in samples since the Unix epoch, as is `sample`
        ("lowest_mg", "<i8"),  # since the last peak
        ("sample", "<i8", (KEPT,)),
        ("delay", "<f4", (KEPT,)),  # of the true summit after `sample`, in samples
        ("height_mg", "<i2", (KEPT,)),
        ("trough_mg", "<i2", (KEPT,)),  # since the peak before
        ("gravity_mg", "<i2", (KEPT, 3)),
        ("motion_energy", "<f4", (KEPT,)),
        ("bounce_energy", "<f4", (KEPT,)),
        # Of the newest peak alone.
        ("motion_mg", "<f8"),
        ("vertical_share", "<f8"),  # of the motion's energy
        ("sway_mg", "<f8"),  # the level part of the motion
        ("within_stride", "<i8"),  # how many earlier peaks may be the step or the stride before
        ("motion_likeness", "<f4", (KEPT,)),  # to the peak that many back: 1 if equal, about 0 if unrelated
        ("bounce_likeness", "<f4", (KEPT,)),
    ],
    align=True,
)


@inlined_part
def is_peak(peaks: Record, window: Record, index: int) -> bool:
    """To be asked of every sample in turn, since it also watches for the trough."""
    bounce = window.body[NORM]
    peaks.lowest_mg = min(peaks.lowest_mg, bounce[index])
    summit = bounce[index - 1] <= bounce[index] and bounce[index] > bounce[index + 1]
    return bool(summit and bounce[index] - peaks.lowest_mg >= SMALLEST_RISE_MG)


@part
def add_peak(peaks: Record, window: Record, index: int, longest_stride_s: float = LONGEST_STRIDE_S) -> None:
    slot = peaks.newest = peaks.count % KEPT
    before, height, after = (
        window.body[NORM, index - 1],
        window.body[NORM, index],
        window.body[NORM, index + 1],
    )
    peaks.sample[slot] = peaks.window_start + index
    peaks.delay[slot] = 0.5 * (before - after) / (before - 2 * height + after)
    peaks.height_mg[slot], peaks.trough_mg[slot] = height, peaks.lowest_mg
    gravity = gravity_mg(window, index)
    for axis in range(3):
        peaks.gravity_mg[slot, axis] = gravity[axis]
    peaks.motion_energy[slot], peaks.bounce_energy[slot] = _products(window, index, index)
    peaks.lowest_mg = height
    peaks.count += 1
    peaks.motion_mg = math.sqrt(peaks.motion_energy[slot])
    peaks.vertical_share = _energy_along(window, index, gravity) / (peaks.motion_energy[slot] + 1)
    peaks.sway_mg = peaks.motion_mg * math.sqrt(max(1 - peaks.vertical_share, 0.0))

    peaks.within_stride = 0
    for back in range(1, min(KEPT, peaks.count)):
        earlier = slot_of(peaks, back)
        if interval_s(peaks, earlier, slot) > longest_stride_s:
            break
        motion, bounce = _products(window, peaks.sample[earlier] - peaks.window_start, index)
        peaks.motion_likeness[back] = (
            2 * motion / (peaks.motion_energy[earlier] + peaks.motion_energy[slot] + 1)
        )
        peaks.bounce_likeness[back] = (
            2 * bounce / (peaks.bounce_energy[earlier] + peaks.bounce_energy[slot] + 1)
        )
        peaks.within_stride = back


@inlined_part
def slot_of(peaks: Record, back: int) -> int:
    """Of the peak that many before the newest."""
    slot = peaks.newest - back
    return int(slot + KEPT if slot < 0 else slot)


@inlined_part
def interval_s(peaks: Record, earlier: int, later: int) -> float:
    samples = peaks.sample[later] - peaks.sample[earlier] + peaks.delay[later] - peaks.delay[earlier]
    return float(samples / RATE_HZ)


@inlined_part
def turn_mg(peaks: Record, earlier: int, later: int) -> float:
    """How far gravity moved between two peaks; 175 mg is a tilt of 10 degrees."""
    squared = 0
    for axis in range(3):
        change = peaks.gravity_mg[later, axis] - peaks.gravity_mg[earlier, axis]
        squared += change * change
    return math.sqrt(squared)


@part
def _products(window: Record, first: int, second: int) -> tuple[float, float]:
    """The mean products of the shapes around two samples: summed over x, y and z, and of the norm."""
    motion = product = 0
    for channel in range(4):
        motion += product
        product = _dot_shape(window.body[channel, first - REACH :], window.body[channel, second - REACH :])
    return motion / (2 * REACH), product / (2 * REACH)


@inlined_part
def _energy_along(window: Record, centre: int, direction: tuple[float, float, float]) -> float:
    x, y, z = direction
    energy = 0.0
    for index in range(centre - REACH, centre + REACH):
        along = x * window.body[0, index] + y * window.body[1, index] + z * window.body[2, index]
        energy += along * along
    return energy / (2 * REACH * (x * x + y * y + z * z + 1))
