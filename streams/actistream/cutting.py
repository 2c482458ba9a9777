"""Cutting a record into smaller ones."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from itertools import groupby, pairwise

from msgspec.structs import replace

from actistream.records import Accel, DailyTotals, HeartRate, Minutes, ProfileUpdate, Record, Reported, Totals

# In its bulkiest form a sample takes 36 bytes, and Kafka's usual limit for a message is 1 MB.
MAX_SAMPLES = 20_000


def length_of(record: Record) -> int:
    if isinstance(record, Accel):
        return record.sample_count
    if isinstance(record, Reported):
        return max(record.lengths, default=0)
    return len(record.bpm) if isinstance(record, HeartRate) else 1


def cut(record: Record, max_samples: int = MAX_SAMPLES, max_seconds: float | None = None) -> Iterator[Record]:
    """The same samples at the same times, in records of bounded size and duration."""
    length = length_of(record)
    if isinstance(record, ProfileUpdate) or (length <= max_samples and max_seconds is None):
        yield record
        return
    edges = [0, length]
    if max_seconds is not None and (offsets_ms := _offsets_ms(record)) is None:
        max_samples = min(max_samples, max(1, round(max_seconds * _per_second(record))))
    elif max_seconds is not None:
        edges = [0]
        for _, window in groupby(offsets_ms or (), lambda offset: offset // (1000 * max_seconds)):
            edges.append(edges[-1] + len(list(window)))
    for start, end in pairwise(edges):
        for first in range(start, end, max_samples):
            yield _part(record, first, min(first + max_samples, end))


def _offsets_ms(record: Accel | HeartRate | Reported) -> list[float] | None:
    if isinstance(record, Totals) and record.offsets_s is not None:
        return [1000 * offset for offset in record.offsets_s]
    return None if isinstance(record, Reported) else record.offsets_ms


def _per_second(record: Accel | HeartRate | Reported) -> float:
    if isinstance(record, Accel):
        return record.rate_hz or 1
    if isinstance(record, Totals):
        return 1 / (record.interval_s or 60)
    return 1 / 86_400 if isinstance(record, DailyTotals) else 1 / 60


def _part(record: Accel | HeartRate | Reported, first: int, end: int) -> Record:
    fields = {name: getattr(record, name) for name in record.__struct_fields__}
    changes = {name: values[first:end] for name, values in fields.items() if isinstance(values, list)}
    part = replace(record, **changes)
    if isinstance(part, DailyTotals):
        part.date += timedelta(days=first)
        return part
    # In a zone with daylight saving, adding to a time would follow the wall clock.
    part.start = part.start.astimezone(UTC) if part.start.tzinfo else part.start
    # Offsets keep their start, since moving it would round them anew.
    if isinstance(part, Minutes):
        part.start += timedelta(minutes=first)
    elif isinstance(part, Totals):
        part.start += timedelta(seconds=first * (part.interval_s or 0))
    elif isinstance(part, Accel):
        if part.packed is not None:
            part.packed = part.packed[first * part.packed_sample_bytes : end * part.packed_sample_bytes]
        if part.offsets_ms is None and part.rate_hz is not None:
            part.start += timedelta(seconds=first / part.rate_hz)
    return part
