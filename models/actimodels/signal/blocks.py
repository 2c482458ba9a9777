"""Evenly spaced samples that lie on the grid, up to the end of a second, with the three axes at once.

This does what `pipeline.advance` does for them, operation for operation, with the filters' memory in
registers. `advance` is the reference, and still takes the sample that closes each second.
"""

import math

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.counts import (
    CEILING,
    DEAD_BAND,
    DENOMINATOR,
    GAIN,
    MEAN,
    NUMERATOR,
    PICK,
    TRIPLED_FEEDBACK,
    TRIPLED_GAIN,
)
from actimodels.signal.pipeline import LARGEST_G
from actimodels.signal.resampling import NOT_QUITE_ZERO, SLOW_RATE_HZ, add_sample
from actimodels.signal.vectors import Axes, absolute, along, axes, rounded, same, where_less
from actimodels.signal.window import append

_RING = 4


@part
def take_block(stream: Record, times_ns: NDArray[np.int64], xyz: NDArray[np.float32], start: int) -> int:
    """Consume samples from `start`, the one before which was the last taken, short of closing the second.

    Returns where it stopped, or -1, with nothing done, if the samples are not on the grid.
    """
    grid = stream.grid
    count = min(len(times_ns) - start, grid.rate_hz - stream.second.position - 1)
    if count <= 0:
        return start
    if stream.counter.method == MEAN or stream.counter.filtered == 0:
        return -1
    # The grid runs one sample behind. The samples are evenly spaced, so the ends speak for all.
    for step in (0, count - 1):
        time_s = (times_ns[start - 1 + step] - stream.origin_ns) * 1e-9
        if not abs((grid.points + step) * grid.period_s - time_s) < grid.snap_s / 2:
            return -1
    _add_points(stream, xyz, start - 1, count)

    stop, kept = start + count, min(count, _RING)
    grid.points += count
    grid.newest = (grid.newest + count - kept) & (_RING - 1)
    for index in range(stop - kept, stop):
        sample, time_s = _sample(xyz, index), (times_ns[index] - stream.origin_ns) * 1e-9
        add_sample(grid, time_s, along(sample, 0), along(sample, 1), along(sample, 2))
    stream.last_ns = times_ns[stop - 1]
    return int(stop)


@inlined_part
def _add_points(stream: Record, xyz: NDArray[np.float32], first: int, count: int) -> None:
    second, counter, decimator = stream.second, stream.counter, stream.decimator
    gain, offset_g = _load(stream.calibration.gain), _load(stream.calibration.offset_g)
    enmo_g, sums, squares = second.enmo_g, _load(second.sums), _load(second.squares)
    reduced, kept, phase = _load(counter.reduced), _load(counter.kept), counter.phase
    stride, picks, rate_hz = counter.stride, counter.method == PICK, stream.grid.rate_hz
    early, late = _section(decimator, 0), _section(decimator, 1)
    early_near, early_far = _load(decimator.memory[0, 0]), _load(decimator.memory[0, 1])
    late_near, late_far = _load(decimator.memory[1, 0]), _load(decimator.memory[1, 1])
    previous, output, slow_phase = _load(decimator.previous), _load(decimator.output), decimator.phase
    band = counter.memory
    taps = _load(band[0]), _load(band[1]), _load(band[2]), _load(band[3])
    last_taps = _load(band[4]), _load(band[5]), _load(band[6])

    for index in range(first, first + count):
        point = _sample(xyz, index)
        calibrated = point * gain + offset_g
        squared = calibrated * calibrated
        enmo_g += max(math.sqrt(along(squared, 0) + along(squared, 1) + along(squared, 2)) - 1, 0.0)
        sums, squares = sums + point, squares + point * point

        if picks:
            due, kept = phase == 0, point
            phase = phase + 1 if phase + 1 < stride else 0
        else:
            due = phase < 3
            scaled = same(TRIPLED_GAIN) * _as_decimal(point) + same(NOT_QUITE_ZERO)
            after_one = scaled - same(TRIPLED_FEEDBACK) * reduced
            after_two = scaled - same(TRIPLED_FEEDBACK) * after_one
            reduced = same(-TRIPLED_FEEDBACK) * after_two
            if due:
                kept = after_one if phase == 0 else after_two if phase == 1 else reduced
            phase = phase - 3 + (stride if due else 0)
        if due:
            value = rounded(kept * same(1000.0)) / same(1000.0) + same(NOT_QUITE_ZERO)
            passed = same(NUMERATOR[0]) * value + taps[0]
            taps = (
                _carry(taps[1], 1, value, passed),
                _carry(taps[2], 2, value, passed),
                _carry(taps[3], 3, value, passed),
                _carry(last_taps[0], 4, value, passed),
            )
            last_taps = (
                _carry(last_taps[1], 5, value, passed),
                _carry(last_taps[2], 6, value, passed),
                same(NUMERATOR[7]) * value - same(DENOMINATOR[7]) * passed,
            )
            _add_counts(counter, passed)

        slow, early_near, early_far = _biquad(early, point + same(NOT_QUITE_ZERO), early_near, early_far)
        slow, late_near, late_far = _biquad(late, slow, late_near, late_far)
        slow_phase += SLOW_RATE_HZ
        if slow_phase >= rate_hz:
            slow_phase -= rate_hz
            output = slow + same(slow_phase * (1 / SLOW_RATE_HZ)) * (previous - slow)
            append(stream.window, along(output, 0), along(output, 1), along(output, 2))
        previous = slow

    second.position += count
    second.points += count
    second.enmo_g, counter.phase, decimator.phase = enmo_g, phase, slow_phase
    _store(second.sums, sums)
    _store(second.squares, squares)
    _store(counter.reduced, reduced)
    _store(counter.kept, kept)
    for tap, memory in enumerate(taps + last_taps):
        _store(band[tap], memory)
    _store(decimator.memory[0, 0], early_near)
    _store(decimator.memory[0, 1], early_far)
    _store(decimator.memory[1, 0], late_near)
    _store(decimator.memory[1, 1], late_far)
    _store(decimator.previous, previous)
    _store(decimator.output, output)


@inlined_part
def _load(values: NDArray[np.float64]) -> Axes:
    return axes(values[0], values[1], values[2])


@inlined_part
def _store(place: NDArray[np.float64], values: Axes) -> None:
    place[0], place[1], place[2] = along(values, 0), along(values, 1), along(values, 2)


@inlined_part
def _sample(xyz: NDArray[np.float32], index: int) -> Axes:
    row = np.uint64(index)
    sample = axes(np.float64(xyz[row, 0]), np.float64(xyz[row, 1]), np.float64(xyz[row, 2]))
    sample = where_less(sample, same(-LARGEST_G), same(-LARGEST_G), sample)
    return where_less(same(LARGEST_G), sample, same(LARGEST_G), sample)


@inlined_part
def _as_decimal(values: Axes) -> Axes:
    decimal = rounded(values * same(1000.0)) * same(0.001)
    return where_less(absolute(values - decimal), same(5e-7), decimal, values)


@inlined_part
def _carry(memory: Axes, tap: int, value: Axes, passed: Axes) -> Axes:
    return memory + same(NUMERATOR[tap]) * value - same(DENOMINATOR[tap]) * passed


@inlined_part
def _add_counts(counter: Record, passed: Axes) -> None:
    size, ceiling = absolute(passed * same(GAIN)), same(float(CEILING))
    size = where_less(size, same(float(DEAD_BAND)), same(0.0), where_less(size, ceiling, size, ceiling))
    counter.filtered += 1
    for axis in range(3):
        counter.triple[axis] += int(along(size, axis))
    if counter.filtered % 3 == 0:
        for axis in range(3):
            counter.counts[axis] += counter.triple[axis] // 3
            counter.triple[axis] = 0


@inlined_part
def _section(decimator: Record, number: int) -> tuple[Axes, Axes, Axes]:
    section = decimator.sections[number]
    return same(section[0]), same(section[1]), same(section[2])


@inlined_part
def _biquad(section: tuple[Axes, Axes, Axes], value: Axes, near: Axes, far: Axes) -> tuple[Axes, Axes, Axes]:
    """The filtered value, and the section's memory after it."""
    scaled = section[0] * value
    value = scaled + near
    return value, same(2.0) * scaled + far - section[1] * value, scaled - section[2] * value
