"""Noticing that a log is not the one that a stage was reading or writing."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from aiokafka import TopicPartition

from actistream.broker.admin import BrokerUnavailable
from actistream.broker.log_ends import Layout, LogEnd, LogEnds
from actistream.broker.settings import KafkaSettings

Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)

# A broker that was cut off soon learns that it was deposed. One that lasts is a Kafka that went back.
_DEPOSED_S = 60


class TopicsChanged(Exception):
    """A topic has gone, was made again, or has more partitions."""


class NewLog(NamedTuple):
    """A partition has another leader or topic than at the look `before`. Offsets below `kept` still hold."""

    partition: TopicPartition
    before: LogEnd
    kept: int
    is_replaced: bool

    @property
    def has_loss(self) -> bool:
        return self.kept < self.before.offset


class LogWatch:
    """`ends` is each partition at the last look, which vouches for all that was fetched before it.

    `done` is how far the stage has processed its inputs. Both outlive an assignment.
    """

    def __init__(self, kafka: KafkaSettings, topics: Collection[str]) -> None:
        self._topics = topics
        self._logs = LogEnds(kafka)
        self._thread = ThreadPoolExecutor(1, "logs")
        self._deposed_since: float | None = None
        self.layout: dict[str, Layout] = {}
        self.ends: dict[TopicPartition, LogEnd] = {}
        self.done: dict[TopicPartition, int] = {}

    async def note_layout(self) -> None:
        """Before joining a group, whose assignment is made for these topics."""
        self.layout = await self._ask(lambda: self._logs.layout(self._topics))

    def take_replaced(self) -> list[tuple[NewLog, int]]:
        """Each input whose topic was made again, and how far it was done. Its commits went with the topic."""
        replaced = []
        for partition, done in self.done.items():
            before, now = self.ends.get(partition), self.layout.get(partition.topic)
            if before and now and before.topic_id != now.topic_id:
                replaced.append((NewLog(partition, self.ends.pop(partition), 0, True), done))
        return replaced

    async def look(
        self, partitions: Collection[TopicPartition]
    ) -> tuple[dict[TopicPartition, LogEnd], list[NewLog]]:
        """The caller deals with the new logs, and only then keeps the ends, so that none is missed."""
        known, layout = dict(self.ends), self.layout
        return await self._ask(lambda: self._look(partitions, known, layout))

    async def starts(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        def ask() -> dict[TopicPartition, int]:
            self._require(self.layout, partitions)
            return self._logs.starts(partitions)

        return await self._ask(ask)

    def partitions_of(self, topic: str) -> list[TopicPartition]:
        return [TopicPartition(topic, number) for number in range(self.layout[topic].partitions)]

    def _look(
        self,
        partitions: Collection[TopicPartition],
        known: dict[TopicPartition, LogEnd],
        layout: dict[str, Layout],
    ) -> tuple[dict[TopicPartition, LogEnd], list[NewLog]]:
        self._require(layout, partitions)
        ends, new = self._logs.ends(partitions, layout), []
        if any(end.predates(known.get(partition, end)) for partition, end in ends.items()):
            self._deposed_since = self._deposed_since or time.monotonic()
            if time.monotonic() < self._deposed_since + _DEPOSED_S:
                self._logs.close()
                raise BrokerUnavailable("a broker answers that is not the leader any more")
        self._deposed_since = None
        for partition, end in ends.items():
            if (before := known.get(partition)) and not end.continues(before):
                kept = self._logs.kept(partition, before, end)
                new.append(NewLog(partition, before, kept, before.topic_id != end.topic_id))
        return ends, new

    def _require(self, layout: dict[str, Layout], partitions: Collection[TopicPartition]) -> None:
        if len(layout) < len(self._topics) or self._logs.layout(self._topics) != layout:
            raise TopicsChanged
        if any(partition.partition >= layout[partition.topic].partitions for partition in partitions):
            raise TopicsChanged

    async def _ask(self, question: Callable[[], Answer]) -> Answer:
        """Until the broker answers. The monitor logs its outages."""
        while True:
            try:
                return await asyncio.get_running_loop().run_in_executor(self._thread, question)
            except BrokerUnavailable as error:
                _log.debug("%s", error)
            await asyncio.sleep(0.5)
