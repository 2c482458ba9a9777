"""Faust, adapted: one event is one poll of all partitions, and offsets are ours to commit.

All that depends on the insides of Faust and aiokafka is in this module, `state_table` and `connections`.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import faust
import uvloop
from aiokafka import AIOKafkaClient, AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import READ_UNCOMMITTED, PartitionRecords
from aiokafka.errors import KafkaError, LeaderNotAvailableError, for_code
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.memory_records import MemoryRecords
from faust.app.base import BootStrategy as FaustBootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from actistream.broker.settings import KafkaSettings
from actistream.runners.worker.checksums import is_intact
from actistream.runners.worker.linger import linger_for
from actistream.runners.worker.offsets import Fetch
from actistream.runners.worker.settings import WorkerSettings

Answer = TypeVar("Answer")

# Subclasses would otherwise narrate their life cycle under our own name.
FAUST_LOG = logging.getLogger("faust.stage")
# On a busy machine this is logged as an error whenever a thread waits a second for its turn.
FAUST_LOG.addFilter(lambda record: "keepalive" not in record.getMessage())

# An idle partition sends an empty fetch this often, which shows up the loss of its last real one.
_HEARTBEAT_S = 2.0
# Once fetched records have waited this long, aiokafka polls the other partitions alone. If those are idle,
# the busy ones wait until that long poll ends. So this outlasts our linger, and polls are short.
_PREFETCH_BACKOFF_S, _LONG_POLL_MS = 1.0, 500
_TURN_BYTES = 1 << 20


class Poll(NamedTuple):
    """What the agent gets. A changelog's fetches go to its table one by one."""

    fetches: list[Fetch]


class _FetchThread(driver.AIOKafkaConsumerThread):
    logger = FAUST_LOG

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rewinds: dict[TopicPartition, int] = {}
        self._positions: dict[TopicPartition, int] = {}
        self._assignment: Any = None
        self._heartbeat_at = 0.0
        self.linger_s = self.next_fetch_at = self._fetched_at = 0.0

    async def on_start(self) -> None:
        await super().on_start()
        fetcher = self._ensure_consumer()._fetcher
        fetcher._prefetch_backoff, fetcher._fetch_max_wait_ms = _PREFETCH_BACKOFF_S, _LONG_POLL_MS
        fetch, send = fetcher._proc_fetch_request, fetcher._client.send

        async def send_and_check(node: int, request: Any, **options: Any) -> Any:
            """aiokafka checks an answer again, and raises, only if it is in doubt."""
            response = await send(node, request, **options)
            if isinstance(request, FetchRequest):
                logs = (partition[-1] for _, partitions in response.topics for partition in partitions)
                fetcher._check_crcs = not all(map(is_intact, filter(None, logs)))
            return response

        async def fetch_after_linger(*arguments: Any) -> Any:
            """aiokafka would fetch at once, and what it got would sit out the linger, a batch late."""
            try:
                await asyncio.sleep(self.next_fetch_at - time.monotonic())
            except asyncio.CancelledError:
                # As the fetch itself does, or the consumer would not close.
                return False
            return await fetch(*arguments)

        fetcher._proc_fetch_request, fetcher._client.send = fetch_after_linger, send_and_check

    @property
    def _reported(self) -> dict[TopicPartition, int]:
        """Where the next fetch of each partition starts. A new assignment starts from the commits."""
        assignment = self._ensure_consumer()._subscription.subscription.assignment
        if assignment is not self._assignment:
            self._assignment, self._positions = assignment, {}
        return self._positions

    async def seek_to_committed(self) -> Mapping[TP, int]:
        return await self.call_thread(self._seek_to_committed)  # type: ignore[no-any-return]

    async def _seek_to_committed(self) -> Any:
        """After a rewind to before the commit this leaps forward, which the next fetch must own up to."""
        offsets = await self._ensure_consumer().seek_to_committed()
        self._reported.update({tp: offset for tp, offset in offsets.items() if offset and offset > 0})
        return offsets

    async def _seek_wait(self, consumer: AIOKafkaConsumer, partitions: Mapping[Any, int]) -> None:
        self._reported.update(partitions)
        await super()._seek_wait(consumer, partitions)

    async def _fetch_records(self, consumer: AIOKafkaConsumer, active: Any, **limits: Any) -> Any:  # type: ignore[override]
        asked_at = time.monotonic()
        while self.rewinds:
            partition, offset = self.rewinds.popitem()
            if partition in consumer.assignment():
                consumer.seek(partition, offset)
                self._reported[partition] = offset
        fetched = await super()._fetch_records(consumer, active, **limits)
        partitions = set(fetched)
        if time.monotonic() > self._heartbeat_at:
            self._heartbeat_at = time.monotonic() + _HEARTBEAT_S
            partitions |= active
        described = (self._describe(consumer, TopicPartition(*tp), fetched.get(tp, [])) for tp in partitions)
        fetches = [fetch._replace(asked_at=asked_at) for fetch in described if fetch]
        is_caught_up = all(fetch.is_last or not fetch.records for fetch in fetches)
        now, count = time.monotonic(), sum(len(fetch.records) for fetch in fetches)
        linger_s = linger_for(count, now - self._fetched_at, self.linger_s) if is_caught_up else 0
        self._fetched_at, self.next_fetch_at = now, now + linger_s
        return {fetch.partition: [fetch] for fetch in fetches}

    def _describe(self, consumer: AIOKafkaConsumer, partition: TopicPartition, records: Any) -> Fetch | None:
        assignment = consumer._subscription.subscription.assignment
        state = assignment and assignment.state_value(partition)
        if state and state.has_valid_position:
            stop = state.position
        elif records:
            stop = records[-1].offset + 1
        else:
            return None
        first = records[0].offset if records else stop
        # Every record passes through here, so none lies between the last fetch and this one.
        start = min(self._reported.get(partition, first), first)
        self._reported[partition] = stop
        end = state.highwater if state else None
        return Fetch(partition, start, stop, records, is_last=end is not None and stop >= end)


class FetchConsumer(driver.Consumer):
    """Faust spends more on an event than the signal stage spends on several records."""

    logger = FAUST_LOG
    _thread: _FetchThread

    def pace(
        self, inputs: Collection[str], linger_s: float, wait_for_room: Callable[[], Awaitable[None]]
    ) -> None:
        """Before the app starts. `inputs` are the agent's topics."""
        self._inputs, self._thread.linger_s, self._wait_for_room = inputs, linger_s, wait_for_room

    def rewind(self, partition: TopicPartition, offset: int) -> None:
        self._thread.rewinds[partition] = offset

    async def committed_offsets(self, partitions: Iterable[TopicPartition]) -> dict[TopicPartition, int]:
        """Where the group's work resumes, according to the broker."""

        async def ask(consumer: AIOKafkaConsumer) -> dict[TopicPartition, int]:
            first = await consumer.beginning_offsets(list(partitions))
            return {tp: max(offset, await consumer.committed(tp) or 0) for tp, offset in first.items()}

        return await self._ask(ask)

    async def commits(self, partitions: list[TopicPartition]) -> dict[TopicPartition, tuple[int, str]]:
        """The offset and the metadata of the partitions that have a commit."""
        found = await self._ask(lambda consumer: consumer._coordinator.fetch_committed_offsets(partitions))
        return {
            tp: (commit.offset, commit.metadata or "") for tp, commit in found.items() if commit.offset >= 0
        }

    async def offset_ranges(self, partitions: list[TopicPartition]) -> dict[TopicPartition, range]:
        first = await self._ask(lambda consumer: consumer.beginning_offsets(partitions))
        end = await self._ask(lambda consumer: consumer.end_offsets(partitions))
        return {partition: range(first[partition], end[partition]) for partition in partitions}

    async def commit_offsets(self, offsets: Mapping[TopicPartition, int | tuple[int, str]]) -> None:
        """Unlike Faust's commit, raises when it fails, and does not crash the app."""
        await self._ask(lambda consumer: consumer.commit(offsets))

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would log errors for each partition that is idle, or whose commits it did not make."""

    async def _ask(self, question: Callable[[AIOKafkaConsumer], Coroutine[Any, Any, Answer]]) -> Answer:
        asked = asyncio.run_coroutine_threadsafe(
            question(self._thread._ensure_consumer()), self._thread.thread_loop
        )
        async with asyncio.timeout(self.app.conf.broker_request_timeout):
            return await asyncio.wrap_future(asked)

    def _new_consumer_thread(self) -> _FetchThread:
        thread = _FetchThread(self, loop=self.loop, thread_loop=uvloop.new_event_loop(), beacon=self.beacon)
        thread._close_thread_loop_on_stop = True
        return thread

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        await self._wait_for_room()
        await asyncio.sleep(self._thread.next_fetch_at - time.monotonic())
        events: Any = await super()._getmany(active_partitions, timeout)
        if inputs := [events.pop(tp)[0] for tp in list(events) if tp.topic in self._inputs]:
            events[inputs[0].partition] = [Poll(inputs)]
        return events

    def _to_message(self, tp: TP, record: Fetch | Poll) -> ConsumerMessage:
        # Faust would drop what lies before the last offset it saw, even after a rewind.
        self._read_offset[tp] = None
        return ConsumerMessage(
            tp.topic,
            tp.partition,
            offset=(record.fetches[0] if isinstance(record, Poll) else record).stop - 1,
            timestamp=time.time(),
            timestamp_type=0,
            headers=None,
            key=None,
            value=record,  # type: ignore[arg-type]
            checksum=None,
            serialized_key_size=0,
            serialized_value_size=0,
            tp=tp,
            generation_id=self.app.consumer_generation_id,
        )


class StageApp(faust.App):
    """One consumer group. It opens no port, writes no file and creates no topic."""

    class BootStrategy(FaustBootStrategy):
        enable_web = False
        enable_kafka_producer = False

    logger = FAUST_LOG
    consumer: FetchConsumer

    def __init__(self, stage: str, kafka: KafkaSettings, settings: WorkerSettings) -> None:
        super().__init__(
            kafka.topic(stage),
            broker=[f"kafka://{server}" for server in kafka.servers],
            broker_credentials=_credentials(kafka),
            broker_client_id="actistream",
            broker_session_timeout=settings.session_timeout_s,
            broker_heartbeat_interval=1.0,
            broker_request_timeout=max(kafka.kafka_timeout_s, 2 * settings.session_timeout_s),
            consumer_auto_offset_reset="earliest",
            consumer_max_fetch_size=1 << 20,
            consumer_metadata_max_age_ms=30_000,
            key_serializer="raw",
            value_serializer="raw",
            store="memory://",
            stream_recovery_delay=0.3,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            loop=asyncio.get_running_loop(),
        )

    def _create_directories(self) -> None:
        pass

    def _new_consumer(self) -> FetchConsumer:
        return FetchConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            loop=self.loop,
            beacon=self.beacon,
        )


async def read_from(
    client: AIOKafkaClient, partition: TopicPartition, offset: int
) -> Iterable[ConsumerRecord]:
    """One small fetch, apart from the group's. Its records are decoded only as they are taken."""
    await client._wait_on_metadata(partition.topic)
    leader = client.cluster.leader_for_partition(partition)
    try:
        if leader is None or leader < 0:
            raise LeaderNotAvailableError
        wanted = [(partition.topic, [(partition.partition, offset, _TURN_BYTES)])]
        response = await client.send(leader, FetchRequest(0, 1, _TURN_BYTES, READ_UNCOMMITTED, wanted))
        ((_, ((_, error_code, *_, data),)),) = response.topics
        if error_code:
            raise for_code(error_code)()
    except KafkaError:
        await client.force_metadata_update()
        await asyncio.sleep(0.1)
        raise
    records = PartitionRecords(
        partition, MemoryRecords(data), None, offset, None, None, True, READ_UNCOMMITTED
    )
    if first := next(records, None):
        return chain([first], records)
    # Only a transaction's marker fitted, before a large batch.
    has_moved = records.next_fetch_offset > offset
    return await read_from(client, partition, records.next_fetch_offset) if has_moved else []


def _credentials(kafka: KafkaSettings) -> faust.SASLCredentials | faust.SSLCredentials | None:
    context = kafka.tls_context()
    if kafka.kafka_username:
        return faust.SASLCredentials(
            username=kafka.kafka_username,
            password=kafka.kafka_password,
            mechanism=kafka.kafka_sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None
