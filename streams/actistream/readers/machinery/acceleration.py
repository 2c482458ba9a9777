"""Timed samples, from any format, as packed `accel` records."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from actistream.errors import RecordError, UserError
from actistream.intake import RecordLimits, check_record
from actistream.readers.machinery.gravity import find_unit
from actistream.readers.machinery.packing import pack
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.timing import SampleClock, Stretch, typical_interval_ns
from actistream.readers.machinery.zones import MILLISECOND, SECOND, Times, instant
from actistream.readers.options import g_per_unit
from actistream.records import MAX_RATE_HZ, MIN_RATE_HZ, SLOWEST_RATE_HZ, Accel

# One row for each of x, y and z. NaN is a missing value.
Axes = NDArray[np.float64]
Chunk = tuple[Times, Axes]

ANY_TIME = RecordLimits(max_clock_skew_s=math.inf, max_lateness_days=math.inf)
_BLOCK = 108_000
_SLOWEST_INTERVAL_NS = SECOND / SLOWEST_RATE_HZ
_MAX_G = 256


def accel_records(
    recording: Recording, chunks: Iterable[Chunk], unit: str | None = None, *, certain: bool = False
) -> Iterator[Accel]:
    """`unit` is what the file claims. Unless it is `certain`, it is checked against gravity."""
    clock = SampleClock()
    size_g = g_per_unit(unit) if unit and certain else None
    group = 0
    for times, axes in _blocks(recording, chunks):
        if not group:
            interval_ns = _check_rate(recording, times)
            group = math.ceil(SECOND / interval_ns / (1.05 * MAX_RATE_HZ))
        present = _present(axes)
        recording.skip("samples that are missing or all zero", len(times) - np.count_nonzero(present))
        if not present.any():
            continue
        if size_g is None:
            unit = find_unit(recording, axes[:, present], SECOND / interval_ns, unit)
            size_g = g_per_unit(unit) or 1.0
        recording.notes.unit = unit

        if whole := clock.continuation(times):
            stretches: Iterable[Stretch] = [whole]
        else:
            rows = _rows_in_order(recording, times, axes)
            times, axes, present = times[rows], axes[:, rows], present[rows]
            stretches = clock.stretches(times)
        for stretch in stretches:
            span = slice(stretch.first, stretch.end)
            yield from _records(recording, stretch, axes[:, span], present[span], size_g, group)


def _blocks(recording: Recording, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Blocks of a fixed size, so that how the file happened to be read changes nothing."""
    held: list[Chunk] = []
    count = 0
    for stamps, values in chunks:
        times, rows = recording.place(stamps)
        held.append((times, values[:, rows]))
        count += len(times)
        if count < _BLOCK:
            continue
        times, axes = _joined(held)
        count %= _BLOCK
        end = len(times) - count
        for first in range(0, end, _BLOCK):
            yield times[first : first + _BLOCK], axes[:, first : first + _BLOCK]
        held = [(times[end:], axes[:, end:])]
    if count:
        yield _joined(held)


def _joined(chunks: list[Chunk]) -> Chunk:
    times, axes = zip(*chunks, strict=True)
    return np.concatenate(times), np.concatenate(axes, axis=1)


def _check_rate(recording: Recording, times: Times) -> float:
    interval_ns = typical_interval_ns(times)
    if interval_ns is None:
        if len(times) > MAX_RATE_HZ:
            raise UserError("every row has the same time; give the sample rate with --rate")
        return SECOND / max(len(times), MIN_RATE_HZ)
    if interval_ns > _SLOWEST_INTERVAL_NS:
        raise UserError(
            f"its rows are {interval_ns / SECOND:,.4g} s apart, but raw acceleration needs a rate of at "
            f"least {SLOWEST_RATE_HZ} Hz; if these are counts or steps per minute, name them with --columns"
        )
    recording.notes.rate_hz = round(SECOND / interval_ns, 2)
    if SECOND / interval_ns < 0.9 * MIN_RATE_HZ:
        recording.warn(f"its rate is under {MIN_RATE_HZ} Hz, so counts will be too low and steps less exact")
    if SECOND / interval_ns > 1.05 * MAX_RATE_HZ:
        recording.assume(f"neighbouring samples are averaged, to come under {MAX_RATE_HZ} Hz")
    return interval_ns


def _present(axes: Axes) -> NDArray[np.bool_]:
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->j", axes, axes)
    present: NDArray[np.bool_] = (squares > 0) & (squares < np.inf)
    return present


def _rows_in_order(recording: Recording, times: Times, axes: Axes) -> NDArray[np.intp] | slice:
    """Put shuffled rows in order and drop repeated ones. A clock that steps back is left as it is."""
    steps = np.diff(times)
    if (steps > 0).all():
        return slice(None)
    rows = np.arange(len(times))
    backward = np.count_nonzero(steps < 0)
    if backward > 1 + len(times) // 1000:
        if backward > np.count_nonzero(steps > 0):
            rows = rows[::-1]
        rows = rows[np.argsort(times[rows], kind="stable")]
        steps = np.diff(times[rows])
        recording.warn("its rows are not in order of time, and were sorted a block at a time")
    elif backward:
        recording.warn("its clock steps back; where times overlap, they count once")

    # Under stamps cut to seconds, equal rows are simply a device at rest.
    forward = steps[steps > 0]
    if not len(forward) or np.median(forward) > _SLOWEST_INTERVAL_NS:
        return rows
    repeated = (steps == 0) & (np.diff(axes[:, rows]) == 0).all(axis=0)
    if np.count_nonzero(repeated) < 0.9 * np.count_nonzero(steps == 0):
        return rows
    recording.skip("repeated rows", np.count_nonzero(repeated))
    return np.delete(rows, np.flatnonzero(repeated) + 1)


def _records(
    recording: Recording, stretch: Stretch, axes: Axes, present: NDArray[np.bool_], size_g: float, group: int
) -> Iterator[Accel]:
    start_ns, rate_hz, offsets = stretch.start_ns, stretch.rate_hz, stretch.offsets_ns
    if rate_hz is not None and not recording.notes.samples:
        recording.notes.rate_hz = rate_hz
    if group > 1:
        end = len(present) - len(present) % group
        axes = axes[:, :end].reshape(3, -1, group).mean(axis=2)
        present = np.logical_and.reduce(present[:end].reshape(-1, group), axis=1)
        rate_hz = None if rate_hz is None else rate_hz / group
        offsets = None if offsets is None else offsets[:end:group]
    if not present.any():
        return
    if max(np.fmax.reduce(axes, axis=None), -np.fmin.reduce(axes, axis=None)) * size_g > _MAX_G:
        wild = present & (np.abs(axes).max(axis=0) * size_g > _MAX_G)
        recording.skip(f"samples beyond {_MAX_G} g", np.count_nonzero(wild))
        present = present & ~wild

    runs = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2).tolist()
    if (
        rate_hz is not None
        and SLOWEST_RATE_HZ <= rate_hz <= MAX_RATE_HZ
        and len(runs) <= 2 + len(present) // 500
    ):
        for first, end in runs:
            run_start = start_ns + round(first * SECOND / rate_hz)
            yield from _checked(recording, axes[:, first:end], size_g, run_start, rate_hz, None)
    elif runs:
        period_ns = SECOND / (rate_hz or MIN_RATE_HZ)
        offsets = (np.arange(len(present), dtype=np.float64) * period_ns if offsets is None else offsets)[
            present
        ]
        offsets_ms = np.round((offsets - offsets[0]) / MILLISECOND, 3).tolist()
        yield from _checked(
            recording, axes[:, present], size_g, start_ns + round(offsets[0]), None, offsets_ms
        )


def _checked(
    recording: Recording,
    axes: Axes,
    size_g: float,
    start_ns: int,
    rate_hz: float | None,
    offsets_ms: list[float] | None,
) -> Iterator[Accel]:
    packed = pack(axes, size_g)
    record = Accel(
        subject=recording.subject,
        device=recording.device(),
        placement=recording.placement,
        start=instant(start_ns),
        rate_hz=rate_hz,
        offsets_ms=offsets_ms,
        unit=packed.unit,
        scale=packed.scale,
        packed=packed.data,
        packed_type=packed.type,
    )
    try:
        check_record(record, ANY_TIME, 0)
    except RecordError:
        recording.skip("samples in stretches that are too sparse or far from 1 g", record.sample_count)
    else:
        yield record
