"""Sending records to the input topics."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

import msgspec
from kafka import KafkaProducer
from kafka.errors import KafkaError, MessageSizeTooLargeError
from kafka.producer.future import FutureRecordMetadata, RecordMetadata

from actistream.broker.admin import BrokerUnavailable, connect, open_admin, patiently
from actistream.broker.losses import report_loss
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import (
    INPUTS,
    MAX_RECORD_BYTES,
    TOPIC_OF,
    USUAL_MESSAGE_BYTES,
    ensure_topics,
    read_configs,
)
from actistream.cutting import cut, length_of
from actistream.errors import RecordError
from actistream.records import Record

__all__ = ["ERASE_HEADER", "FORGET_KEY", "BrokerUnavailable", "RecordProducer"]

ERASE_HEADER = ("actistream-erase", b"signal-state")
# On a message without a value: forget all signal state of this partition. No subject has a "/".
FORGET_KEY = b"actistream/forget-signal-state"
_FRAMING_BYTES = 1024
_SMALLEST_LIMIT = 16 << 10

_encode = msgspec.msgpack.Encoder().encode


class RecordProducer:
    """Connects, and creates missing topics, when first used and after a failure. Safe to share by threads."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._producer: KafkaProducer | None = None
        self._limit = self._ceiling = MAX_RECORD_BYTES
        self._newest: dict[tuple[str, int], int] = {}

    def send(self, records: Iterable[Record]) -> None:
        """Return once the broker has acknowledged every record. One that its topic would refuse is cut."""
        encoded = [(record, _encode(record)) for record in records]
        for _, value in encoded:
            if len(value) > MAX_RECORD_BYTES - _FRAMING_BYTES:
                raise RecordError(f"a record of {len(value):,} bytes is too large for Kafka; split it")
        while True:
            try:
                return self._send(encoded)
            except MessageSizeTooLargeError:
                # The topic's limit is hidden from this user, or has been lowered.
                if self._ceiling <= _SMALLEST_LIMIT:
                    raise RecordError(
                        "the record is too large for its Kafka topic; raise max.message.bytes"
                    ) from None
                self._ceiling = min(self._limit // 2, USUAL_MESSAGE_BYTES)

    def erase_signal_state(self, subject: str) -> None:
        """Ask the workers to forget a subject's signal state, on whichever partitions hold some."""
        topic = self._settings.topic("minutes")
        with self._connected() as producer:
            partitions = producer.partitions_for(topic)
            self._await(
                [producer.send(topic, None, subject.encode(), [ERASE_HEADER], index) for index in partitions]
            )

    def ready(self) -> bool:
        """Whether the broker answers now."""
        quick = msgspec.structs.replace(
            self._settings, kafka_timeout_s=min(3, self._settings.kafka_timeout_s)
        )
        try:
            with open_admin(quick):
                return True
        except BrokerUnavailable:
            return False

    def close(self) -> None:
        if producer := self._producer:
            self._drop(producer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, encoded: list[tuple[Record, bytes]]) -> None:
        with self._connected() as producer:
            messages = [
                (self._settings.topic(TOPIC_OF[type(record)]), piece, record.subject.encode())
                for record, value in encoded
                for piece in _pieces(record, value, self._limit - _FRAMING_BYTES)
            ]
            newest = dict(self._newest)
            sent = [producer.send(*message) for message in messages]
            self._await(sent)
        self._check_offsets([future.value for future in sent], newest)

    def _check_offsets(self, receipts: list[RecordMetadata], newest: dict[tuple[str, int], int]) -> None:
        """An offset that is given twice shows a loss, even of records that no worker has seen."""
        for receipt in receipts:
            partition = topic, number = receipt.topic, receipt.partition
            if receipt.offset < 0:
                continue
            if receipt.offset <= (acknowledged := newest.pop(partition, -1)):
                report_loss(
                    topic,
                    f"Kafka lost the tail of {topic} partition {number}: it had acknowledged offset "
                    f"{acknowledged:,}, and has now given {receipt.offset:,} to another record.",
                )
                self._newest[partition] = -1
            self._newest[partition] = max(receipt.offset, self._newest.get(partition, -1))

    def _await(self, sent: list[FutureRecordMetadata]) -> None:
        # The time allowed starts anew with each acknowledgement, so a large upload on a slow link succeeds.
        for future in sent:
            future.get(self._settings.kafka_timeout_s)

    @contextmanager
    def _connected(self) -> Iterator[KafkaProducer]:
        producer = None
        try:
            producer = self._producer or self._connect()
            yield producer
        except (KafkaError, OSError) as error:
            # Its queue would grow for as long as the outage lasts, and callers send again anyway.
            if producer:
                self._drop(producer)
            if isinstance(error, MessageSizeTooLargeError):
                raise
            raise BrokerUnavailable.because(self._settings, error) from error

    def _connect(self) -> KafkaProducer:
        timeout_s = self._settings.kafka_timeout_s
        if not self._lock.acquire(timeout=timeout_s):
            raise TimeoutError("still connecting")
        try:
            if self._producer is None:
                ensure_topics(self._settings, INPUTS)
                self._limit = min(self._ceiling, self._read_limit())
                self._producer = connect(
                    KafkaProducer,
                    self._settings,
                    acks="all",
                    linger_ms=5,
                    batch_size=min(512 << 10, self._limit // 2),
                    # Or added partitions would stay unused for five minutes.
                    metadata_max_age_ms=10_000,
                    max_request_size=MAX_RECORD_BYTES,
                    max_block_ms=timeout_s * 1000,
                    delivery_timeout_ms=max(120, 2 * timeout_s) * 1000,
                    metrics_enabled=False,
                )
            return self._producer
        finally:
            self._lock.release()

    def _read_limit(self) -> int:
        """The largest message that all input topics take. Kafka's usual limit stands in for a hidden one."""
        topics = [self._settings.topic(name) for name in INPUTS]
        configs = patiently(self._settings, lambda admin: read_configs(admin, topics))
        return min(
            int(configs.get(topic, {}).get("max.message.bytes", USUAL_MESSAGE_BYTES)) for topic in topics
        )

    def _drop(self, producer: KafkaProducer) -> None:
        if self._producer is producer:
            self._producer = None
        try:
            producer.close(timeout=0)
        except KafkaError:
            # close() gives up before stopping its thread when messages are still waiting.
            producer._sender.force_close()


def _pieces(record: Record, value: bytes, most_bytes: int) -> Iterator[bytes]:
    if len(value) <= most_bytes or (length := length_of(record)) < 2:
        yield value
        return
    for half in cut(record, (length + 1) // 2):
        yield from _pieces(half, _encode(half), most_bytes)
