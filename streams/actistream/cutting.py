"""Cutting a record into smaller ones."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from itertools import groupby, pairwise

from msgspec.structs import replace

from actistream.records import Accel, HeartRate, Minutes, ProfileUpdate, Record

# In its bulkiest form a sample takes 36 bytes, and Kafka's usual limit for a message is 1 MB.
MAX_SAMPLES = 20_000


def length_of(record: Record) -> int:
    if isinstance(record, Accel):
        return record.sample_count
    if isinstance(record, Minutes):
        return max(record.lengths, default=0)
    return len(record.bpm) if isinstance(record, HeartRate) else 1


def cut(record: Record, max_samples: int = MAX_SAMPLES, max_seconds: float | None = None) -> Iterator[Record]:
    """The same samples at the same times, in records of bounded size and duration."""
    length = length_of(record)
    if isinstance(record, ProfileUpdate) or (length <= max_samples and max_seconds is None):
        yield record
        return
    edges = [0, length]
    if max_seconds is not None and (isinstance(record, Minutes) or record.offsets_ms is None):
        per_second = record.rate_hz or 1 if isinstance(record, Accel) else 1 / 60
        max_samples = min(max_samples, max(1, round(max_seconds * per_second)))
    elif max_seconds is not None and not isinstance(record, Minutes):
        edges = [0]
        for _, window in groupby(record.offsets_ms or (), lambda offset: offset // (1000 * max_seconds)):
            edges.append(edges[-1] + len(list(window)))
    for start, end in pairwise(edges):
        for first in range(start, end, max_samples):
            yield _part(record, first, min(first + max_samples, end))


def _part(record: Accel | HeartRate | Minutes, first: int, end: int) -> Record:
    fields = {name: getattr(record, name) for name in record.__struct_fields__}
    changes = {name: values[first:end] for name, values in fields.items() if isinstance(values, list)}
    part = replace(record, **changes)
    # In a zone with daylight saving, adding to a time would follow the wall clock.
    part.start = part.start.astimezone(UTC) if part.start.tzinfo else part.start
    # Offsets keep their start, since moving it would round them anew.
    if isinstance(part, Minutes):
        part.start += timedelta(minutes=first)
    elif isinstance(part, Accel):
        if part.packed is not None:
            part.packed = part.packed[first * part.packed_sample_bytes : end * part.packed_sample_bytes]
        if part.offsets_ms is None and part.rate_hz is not None:
            part.start += timedelta(seconds=first / part.rate_hz)
    return part
