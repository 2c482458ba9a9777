"""Sending records to a running service, through its gateway or straight to Kafka."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

from actistream import settings
from actistream.cutting import MAX_SAMPLES, cut, length_of
from actistream.errors import RecordError, UserError
from actistream.intake import RecordLimits, check_record
from actistream.records import Record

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
                samples += length_of(piece)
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
    from actistream.broker.topics import INPUTS, ensure_topics

    kafka_settings = settings.load(KafkaSettings, kafka=address)
    ensure_topics(kafka_settings, INPUTS)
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
