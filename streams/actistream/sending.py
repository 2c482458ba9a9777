"""Sending records to a running service, through its gateway or straight to Kafka."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, timedelta
from itertools import groupby, pairwise

from msgspec.structs import replace

from actistream import settings
from actistream.errors import RecordError, UserError
from actistream.intake import RecordLimits, check_record
from actistream.records import Accel, HeartRate, Minutes, ProfileUpdate, Record

# In its bulkiest form a sample takes 36 bytes, and Kafka's usual limit for a message is 1 MB.
MAX_SAMPLES = 20_000
_SAMPLES_PER_BATCH = 120_000
_RECORDS_PER_BATCH = 500
_REASONS_KEPT = 20

# Sends a batch, and returns the reason for each record that was refused.
Transport = Callable[[Sequence[Record]], list[str]]


class Sender:
    """Counts what was accepted, and what was refused by reason. Records that are too large are cut."""

    def __init__(self, transport: Transport, max_samples: int = MAX_SAMPLES) -> None:
        self.accepted = 0
        self.refused: Counter[str] = Counter()
        self._transport = transport
        self._max_samples = max_samples

    def send(self, records: Iterable[Record]) -> None:
        """Return once every record has been acknowledged or refused."""
        batch: list[Record] = []
        samples = 0
        for record in records:
            for piece in cut(record, self._max_samples):
                batch.append(piece)
                samples += _length(piece)
                if samples >= _SAMPLES_PER_BATCH or len(batch) == _RECORDS_PER_BATCH:
                    self._send(batch)
                    batch, samples = [], 0
        if batch:
            self._send(batch)

    def _send(self, batch: list[Record]) -> None:
        reasons = self._transport(batch)
        self.accepted += len(batch) - len(reasons)
        for reason in reasons:
            is_kept = reason in self.refused or len(self.refused) < _REASONS_KEPT
            self.refused[reason if is_kept else "other reasons"] += 1


@contextmanager
def open_sender(url: str | None = None, key: str | None = None, kafka: str | None = None) -> Iterator[Sender]:
    """A sender to the gateway at `url` if one is given, and otherwise to the brokers at `kafka`."""
    limits = settings.load(RecordLimits)
    if url and key:
        opened = _to_gateway(url, key)
    elif kafka and not url:
        opened = _to_kafka(kafka, limits)
    else:
        raise UserError("say where to send: --url with --key, or --kafka")
    with opened as transport:
        yield Sender(transport, min(MAX_SAMPLES, limits.max_samples))


@contextmanager
def _to_gateway(url: str, key: str) -> Iterator[Transport]:
    from actistream.client import Client

    with Client(url, key) as client:
        yield lambda batch: [refusal.reason for refusal in client.send(batch).rejected]


@contextmanager
def _to_kafka(address: str, limits: RecordLimits) -> Iterator[Transport]:
    from actistream.broker.producer import RecordProducer
    from actistream.broker.settings import KafkaSettings
    from actistream.broker.topics import create_topics

    kafka_settings = settings.load(KafkaSettings, kafka=address)
    create_topics(kafka_settings)
    with closing(RecordProducer(kafka_settings)) as producer:

        def transport(batch: Sequence[Record]) -> list[str]:
            # No reply comes from the workers, so what they would refuse is found out here.
            sound, reasons = [], []
            for record in batch:
                try:
                    check_record(record, limits, time.time())
                except RecordError as error:
                    reasons.append(str(error))
                else:
                    sound.append(record)
            producer.send(sound)
            return reasons

        yield transport


def _length(record: Record) -> int:
    if isinstance(record, Accel):
        return record.sample_count
    if isinstance(record, Minutes):
        return max(record.lengths, default=0)
    return len(record.bpm) if isinstance(record, HeartRate) else 1


def cut(record: Record, max_samples: int = MAX_SAMPLES, max_seconds: float | None = None) -> Iterator[Record]:
    """The same samples at the same times, in records of bounded size and duration."""
    length = _length(record)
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
