"""Decoding and checking of records, with a reason for every refusal."""

from math import hypot, isfinite
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from actistream.errors import RecordError, UserError
from actistream.profile import find_zone
from actistream.reasons import reason_for
from actistream.records import (
    G_PER_UNIT,
    MAX_RATE_HZ,
    SLOWEST_RATE_HZ,
    Accel,
    DailyTotals,
    HeartRate,
    Minutes,
    ProfileUpdate,
    Record,
    Totals,
)

_JSON = msgspec.json.Decoder(Record)
_MESSAGEPACK = msgspec.msgpack.Decoder(Record)
MAX_G = 400
# The median length of the probed samples lies between these, if their unit is right.
TYPICAL_G = (0.4, 6.0)
_MAX_SPAN_MS = 366 * 86_400_000
PROBED_SAMPLES = 32
# The signal stage holds the floor minute by minute. Here only a record that is plainly under it is refused.
_SPARSE_MS = 245


class RecordLimits(Struct, frozen=True):
    max_samples: Annotated[int, Meta(ge=1)] = 120_000
    max_clock_skew_s: Annotated[float, Meta(ge=0)] = 600
    max_lateness_days: Annotated[float, Meta(gt=0)] = 9_000


def decode_record(payload: bytes | msgspec.Raw) -> Record:
    """One record from JSON or MessagePack, told apart by the first byte."""
    view = memoryview(payload)
    if not view:
        raise RecordError("the record is empty")
    if bytes(view[:3]) == b"\xef\xbb\xbf":
        view = view[3:]
    try:
        record: Record = (_MESSAGEPACK if view and view[0] >= 0x80 else _JSON).decode(view)
    except RecursionError:
        raise RecordError("the record is nested too deeply") from None
    except (msgspec.DecodeError, UnicodeDecodeError, OverflowError) as error:
        raise RecordError(reason_for(error)) from None
    return record


def check_record(record: Record, limits: RecordLimits, now_s: float) -> None:
    """Raise RecordError unless the record's parts agree and its time is believable."""
    if isinstance(record, ProfileUpdate):
        _check_profile(record)
        if record.start is not None:
            _check_time(record.start.timestamp(), 0, limits, now_s)
        return
    if isinstance(record, Accel):
        _check_accel(record, limits)
        _check_magnitude(record)
    elif isinstance(record, HeartRate):
        _check_heart_rate(record, limits)
    elif isinstance(record, Minutes):
        _check_minutes(record, limits)
    else:
        _check_totals(record, limits)
    _check_time(record.start.timestamp(), record.duration_s, limits, now_s)


def check_all_but_samples(record: Accel, limits: RecordLimits, now_s: float) -> None:
    """As `check_record`, for a caller who goes on to check the values of the samples."""
    _check_accel(record, limits)
    _check_time(record.start.timestamp(), record.duration_s, limits, now_s)


def _check_time(start_s: float, duration_s: float, limits: RecordLimits, now_s: float) -> None:
    ahead_s = start_s + duration_s - now_s
    if ahead_s > limits.max_clock_skew_s:
        raise RecordError(
            f"`start` puts the record's end {ahead_s:,.0f} s in the future (at most "
            f"{limits.max_clock_skew_s:,.0f}); check the device's clock"
        )
    late_days = (now_s - start_s) / 86_400
    if late_days > limits.max_lateness_days:
        raise RecordError(
            f"`start` is {late_days:,.0f} days ago (at most {limits.max_lateness_days:,.0f}); "
            "is the device counting time from boot?"
        )


def _check_count(count: int, limits: RecordLimits) -> None:
    if count == 0:
        raise RecordError("the record has no samples")
    if count > limits.max_samples:
        raise RecordError(f"the record has {count:,} samples (at most {limits.max_samples:,}); split it")


def _check_offsets(offsets_ms: list[float], count: int) -> None:
    if len(offsets_ms) != count:
        raise RecordError(f"`offsets_ms` has {len(offsets_ms)} values for {count} samples")
    offsets = np.array(offsets_ms)
    if not ((offsets >= 0) & (offsets <= _MAX_SPAN_MS)).all():
        raise RecordError("`offsets_ms` must lie between 0 and a year after `start`")
    if (offsets[1:] < offsets[:-1]).any():
        raise RecordError("`offsets_ms` must not go backwards; start a new record where the clock does")


def _check_accel(record: Accel, limits: RecordLimits) -> None:
    axes = (record.x, record.y, record.z)
    if record.packed is not None:
        if axes != (None, None, None):
            raise RecordError("give `x`, `y` and `z`, or `packed`, not both")
        if len(record.packed) % (size := record.packed_sample_bytes):
            raise RecordError(f"`packed` must hold whole {record.packed_type} triples, {size} bytes each")
    elif record.x is None or record.y is None or record.z is None:
        raise RecordError("an accel record needs `x`, `y` and `z`, or `packed`")
    elif not len(record.x) == len(record.y) == len(record.z):
        raise RecordError(
            f"`x`, `y` and `z` differ in length: {len(record.x)}, {len(record.y)}, {len(record.z)}"
        )
    _check_count(record.sample_count, limits)

    if record.offsets_ms is not None:
        _check_offsets(record.offsets_ms, record.sample_count)
        _check_spacing(record.offsets_ms)
    elif record.rate_hz is None:
        raise RecordError("an accel record needs `rate_hz` or `offsets_ms`")


def _check_spacing(offsets_ms: list[float]) -> None:
    # A few samples around a dropout say nothing of the rate, and phones jitter, hence the margins.
    if len(offsets_ms) < 10:
        return
    too_slow = np.median(np.diff(offsets_ms)) > _SPARSE_MS
    too_fast = (offsets_ms[-1] - offsets_ms[0]) / (len(offsets_ms) - 1) < 250 / MAX_RATE_HZ
    if too_slow or too_fast:
        raise RecordError(
            f"`offsets_ms` imply a rate {'below' if too_slow else 'above'} the "
            f"{SLOWEST_RATE_HZ} to {MAX_RATE_HZ} Hz of raw acceleration; "
            "per-minute values belong in a `minutes` record"
        )


def _bounded_samples(record: Accel) -> tuple[NDArray[Any], float, float]:
    """Rows of x, y, z, what one of their units is in g, and a bound on them in g."""
    if record.packed is not None and record.packed_type == "int16":
        g_per_value = record.scale * G_PER_UNIT[record.unit]
        # At the usual scales no int16 is too large, so the samples need no converting or searching.
        if (largest_g := 2**15 * g_per_value) <= MAX_G:
            return np.frombuffer(record.packed, "<i2").reshape(-1, 3), g_per_value, largest_g
    samples = record.samples_g()
    return samples, 1.0, float(np.abs(samples).max())


def _check_magnitude(record: Accel) -> None:
    samples, g_per_value, largest_g = _bounded_samples(record)
    if not isfinite(largest_g):
        raise RecordError("samples must be finite numbers")
    probe = samples[:: len(samples) // PROBED_SAMPLES + 1]
    lengths = sorted(filter(None, map(hypot, *probe.T.tolist())))
    typical_g = lengths[len(lengths) // 2] * g_per_value if lengths else 1.0
    least_g, most_g = TYPICAL_G
    # Within a second, a jump or an impact can look like a wrong unit.
    if record.duration_s >= 1 and typical_g > most_g:
        raise RecordError(
            f"acceleration is typically {typical_g:.3g} g, not near 1; check `unit` and `scale`"
        )
    if record.duration_s >= 1 and typical_g < least_g and lengths[len(lengths) * 3 // 4] * g_per_value < 0.7:
        raise RecordError(
            f"acceleration is typically {typical_g:.2g} g, not near 1; gravity must be included, "
            "and `unit` and `scale` right"
        )
    if largest_g > MAX_G:
        raise RecordError(f"a sample exceeds {MAX_G} g; check `unit` and `scale`")


def _check_heart_rate(record: HeartRate, limits: RecordLimits) -> None:
    count = len(record.bpm)
    _check_count(count, limits)
    if record.offsets_ms is not None:
        _check_offsets(record.offsets_ms, count)
    elif count > 1:
        raise RecordError("more than one `bpm` needs `offsets_ms`")
    if record.contact is not None and len(record.contact) != count:
        raise RecordError(f"`contact` has {len(record.contact)} values for {count} readings")


def _check_minutes(record: Minutes, limits: RecordLimits) -> None:
    measures = (record.steps, record.counts, record.bpm, record.posture)
    # A sleep log or a wear log comes alone, from a sender that says what its source is.
    is_log = bool(record.lengths) and (record.source is not None or record.replace)
    if all(series is None for series in measures) and not is_log:
        raise RecordError("a minutes record needs `steps`, `counts` or `bpm`")
    lengths = record.lengths
    if len(lengths) > 1:
        raise RecordError(f"the arrays of a minutes record differ in length: {sorted(lengths)}")
    _check_count(lengths.pop(), limits)


def _check_totals(record: Totals | DailyTotals, limits: RecordLimits) -> None:
    if isinstance(record, Totals) and (fault := record.fault()):
        raise RecordError(fault)
    _check_count(max(record.lengths), limits)


def _check_profile(record: ProfileUpdate) -> None:
    if record.timezone is not None:
        try:
            find_zone(record.timezone)
        except UserError as error:
            raise RecordError(str(error)) from None
