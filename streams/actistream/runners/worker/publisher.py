"""Sending from the worker, where nothing goes on until the broker has acknowledged it."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
    UnknownTopicOrPartitionError,
)
from aiokafka.partitioner import murmur2

from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import MAX_MESSAGE_BYTES
from actistream.runners.worker.message import Message
from actistream.runners.worker.oversize import smaller

__all__ = ["Message", "Publisher", "Receipt", "is_outage", "through_outages"]

Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)

_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
_MESSAGE_OVERHEAD_BYTES = 100


class Receipt(NamedTuple):
    message: Message
    partition: int
    offset: int


def is_outage(error: BaseException) -> bool:
    # A topic that has gone is made again by the worker's monitor.
    passing = OSError | KafkaTimeoutError | UnknownTopicOrPartitionError
    return isinstance(error, passing) or getattr(error, "retriable", False)


async def through_outages(attempt: Callable[[], Awaitable[Answer]]) -> Answer:
    """Try until the broker answers. An error that waiting cannot cure is raised."""
    while True:
        try:
            return await attempt()
        except (KafkaError, OSError) as error:
            if not is_outage(error):
                raise
            _log.warning("waiting for Kafka: %s", type(error).__name__)
        await asyncio.sleep(1)


class Publisher:
    def __init__(self, kafka: KafkaSettings) -> None:
        self._kafka = kafka
        self._producer = AIOKafkaProducer(
            **kafka.client_options(),
            acks="all",
            max_batch_size=512 << 10,
            max_request_size=MAX_MESSAGE_BYTES,
            retry_backoff_ms=250,
            metadata_max_age_ms=30_000,
        )
        self.client = self._producer.client

    async def start(self) -> None:
        await through_outages(self._producer.start)

    async def stop(self) -> None:
        await self._producer.stop()

    async def refresh(self) -> None:
        """Learn of topics and partitions that are new."""
        await self.client.force_metadata_update()

    async def partitions_of(self, topic: str) -> list[int]:
        await self.refresh()
        return sorted(await through_outages(lambda: self._producer.partitions_for(topic)))

    async def deliver(self, messages: Sequence[Message]) -> list[int]:
        """The offset of each message. After a failure all are sent again, which keeps their order."""
        return await through_outages(lambda: self.try_to_deliver(messages))

    async def deliver_with_receipts(self, messages: Sequence[Message]) -> list[Receipt]:
        return await through_outages(lambda: self._send_to_fit(messages))

    async def try_to_deliver(self, messages: Sequence[Message]) -> list[int]:
        return [receipt.offset for receipt in await self._send_to_fit(messages)]

    async def _send_to_fit(self, messages: Sequence[Message]) -> list[Receipt]:
        """Halving finds what is too large. Its receipt is that of the last message sent in its place."""
        try:
            return await self._send(messages)
        except _TOO_LARGE:
            half = len(messages) // 2
        if half:
            return await self._send_to_fit(messages[:half]) + await self._send_to_fit(messages[half:])
        receipts = await self._send_to_fit(smaller(messages[0]))
        return [Receipt(messages[0], *(receipts[-1][1:] if receipts else (-1, -1)))]

    async def _send(self, messages: Sequence[Message]) -> list[Receipt]:
        """In whole batches: aiokafka's `send` spends on each message several times what packing it takes."""
        sent: list[tuple[list[int], asyncio.Future[Any]]] = []
        try:
            for (topic, partition), positions in (await self._route(messages)).items():
                while positions:
                    batch = self._producer.create_batch()
                    for position in positions:
                        _, key, value, _ = messages[position]
                        if batch.append(timestamp=None, key=key, value=value) is None:
                            break
                    count = batch.record_count()
                    future = await self._producer.send_batch(batch, topic, partition=partition)
                    sent.append((positions[:count], future))
                    positions = positions[count:]
            answers = [await future for _, future in sent]
        except BaseException as error:
            # Or asyncio would log the same failure once for each batch.
            for _, future in sent:
                future.add_done_callback(lambda done: done.cancelled() or done.exception())
            if isinstance(error, _TOO_LARGE) and sent:
                # What is sent next must not overtake what is left of these.
                await asyncio.wait([future for _, future in sent])
            raise
        receipts = {
            position: Receipt(messages[position], answer.partition, offset)
            for (positions, _), answer in zip(sent, answers, strict=True)
            for offset, position in enumerate(positions, answer.offset)
        }
        return [receipts[position] for position in range(len(messages))]

    async def _route(self, messages: Sequence[Message]) -> dict[tuple[str, int], list[int]]:
        """The positions of the messages for each partition."""
        topics = {name: self._kafka.topic(name) for name in {message.topic for message in messages}}
        counts = {name: len(await self._producer.partitions_for(topic)) for name, topic in topics.items()}
        routes: dict[tuple[str, int], list[int]] = {}
        for position, (name, key, value, partition) in enumerate(messages):
            if len(key or b"") + len(value or b"") + _MESSAGE_OVERHEAD_BYTES > MAX_MESSAGE_BYTES:
                raise MessageSizeTooLargeError
            if (partition or 0) >= counts[name]:
                await self.refresh()
                raise UnknownTopicOrPartitionError
            if partition is None:
                partition = random.randrange(counts[name]) if key is None else _hash_of(key) % counts[name]
            routes.setdefault((topics[name], partition), []).append(position)
        return routes


@lru_cache(1 << 16)
def _hash_of(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF
