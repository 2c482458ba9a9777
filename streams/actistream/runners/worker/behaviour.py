"""The behaviour stage on Kafka: `epochs` to the store, and the store's outbox to the result topics."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

import msgspec
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError
from sqlalchemy import Connection, exc

from actistream import metrics
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import EPOCHS, REJECTED, ensure_topics
from actistream.epochs import Epoch, decode_epoch, encode_epoch
from actistream.records import DailyTotals, Reported
from actistream.runners.worker.deferred import Deferred, Taken
from actistream.runners.worker.log_watch import LogWatch
from actistream.runners.worker.publisher import Message, Publisher, is_outage
from actistream.runners.worker.rejected import read_rejection, rejection_message
from actistream.runners.worker.stage import Offsets, Stage
from actistream.runners.worker.store_positions import StorePositions
from actistream.settings import load
from actistream.store import outbox
from actistream.store.database import Database
from actistream.store.rejections import Rejection, save_rejections
from actistream.store.silence_limit import limit_silence

Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)

# Lost connections, deadlocks, a full disk, a standby that is still read-only: all pass in time.
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
# A worker that freezes in a transaction loses its locks after this long. The relay's wait is shorter.
_FROZEN_S, _RELAY_TIMEOUT_S = 20, 10
_MINUTES_PER_TRANSACTION = 30 * 1440
_MINUTES_PER_TURN = 13 * 1440
# Deferred epochs are worked off in slices of about this long, between which a nudge can pass.
_SLICE_S, _SLICES_S, _FINISH_S = 0.08, 0.2, 3.0
_SMALLEST_SLICE, _LARGEST_SLICE = 20, 500
_MOST_DEFERRED = 100_000
# In a burst, a tick leaves this many times its own length to the others.
_TICK_YIELDS = 3
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError, OverflowError)


class BehaviourOnKafka(Stage):
    """Also stores what the signal stage rejects, so that the signal stage needs no database.

    `is_input_behind` says whether a signal stage in this process has a backlog, and needs the processor.
    """

    name = "behaviour"
    linger_s = 0.15

    def __init__(
        self,
        kafka: KafkaSettings,
        database: Database,
        publisher: Publisher,
        is_input_behind: Callable[[], bool] = lambda: False,
    ) -> None:
        self._is_input_behind = is_input_behind
        self._kafka, self._database, self._publisher = kafka, database, publisher
        self.topics = (kafka.topic(EPOCHS), kafka.topic(REJECTED))
        self._stage = BehaviourStage(
            load(BehaviourSettings), publish=True, spread_bursts=True, publish_latest=kafka.publish_latest
        )
        self._stage_thread = ThreadPoolExecutor(1, "behaviour")
        self._relay_thread = ThreadPoolExecutor(1, "relay")
        self._written = asyncio.Event()
        self._positions = StorePositions(
            kafka.topic(EPOCHS), kafka.topic("accel"), publisher, partial(self._transact, self._stage_thread)
        )
        self._may_have_orphans = True
        self._deferred, self._slice = Deferred(self._stage.may_wait), _SMALLEST_SLICE

    def prepare(self) -> None:
        ensure_topics(self._kafka)

    async def resume(self, offsets: Offsets, set_by_hand: set[TopicPartition], logs: LogWatch) -> Offsets:
        # A rebalance may mean that a worker has died with days put off.
        self._may_have_orphans = True
        # What waited was not committed, and is read again by whoever has its partition now.
        self._deferred = Deferred(self._stage.may_wait)
        return await self._positions.resume(offsets, set_by_hand, logs)

    def unfinished(self) -> Offsets:
        return self._deferred.offsets()

    async def checkpoint(self, offsets: Offsets) -> None:
        await self._positions.checkpoint(offsets)

    def weigh(self, record: ConsumerRecord) -> float:
        if record.topic != self.topics[0]:
            return super().weigh(record)
        try:
            return 1 / 1000 + _minutes_in(decode_epoch(record.value or b"")) / _MINUTES_PER_TURN
        except _UNREADABLE:
            return super().weigh(record)

    async def process(self, records: list[ConsumerRecord]) -> None:
        taken: list[Taken] = []
        reported, unreadable = [], []
        for record in records:
            try:
                if record.topic == self.topics[0]:
                    partition = TopicPartition(record.topic, record.partition)
                    taken.append((decode_epoch(record.value or b""), partition, record.offset))
                elif (rejection := read_rejection(record.value or b"")).source != EPOCHS:
                    reported.append(rejection)
            except _UNREADABLE as error:
                if record.topic == self.topics[0]:
                    unreadable.append(Rejection(EPOCHS, None, f"not an epoch: {error}", record.value or b""))
        await self._save(reported + unreadable)
        metrics.REJECTED.labels(EPOCHS).inc(len(unreadable))
        if strangers := self._stage.strangers_in([epoch for epoch, _, _ in taken]):
            await self._transact(self._stage_thread, partial(self._stage.foresee, subjects=strangers))
        if (pressing := self._deferred.sift(taken, time.monotonic())) or unreadable:
            await self._work_through(pressing, unreadable, is_pressing=True)
        while len(self._deferred) > _MOST_DEFERRED:
            await self._work_off_a_slice()

    def has_work(self) -> bool:
        return self._deferred.is_due(time.monotonic(), self._is_input_behind())

    async def idle(self, behind: set[TopicPartition]) -> None:
        until = time.monotonic() + _SLICES_S
        while time.monotonic() < until and self.has_work():
            await self._work_off_a_slice()
        metrics.PUT_OFF.set(len(self._deferred) + self._stage.put_off)

    async def finish(self) -> None:
        """The next owner would take many times as long, with nothing of these subjects in memory."""
        until = time.monotonic() + _FINISH_S
        while len(self._deferred) and time.monotonic() < until:
            await self._work_off_a_slice()

    async def _work_off_a_slice(self) -> None:
        began_at, epochs = time.monotonic(), self._deferred.take(self._slice)
        await self._work_through(epochs, [], is_pressing=False)
        # At midnight, for one, they all go by the reference and take many times as long.
        fitting = len({epoch.subject for epoch in epochs}) * _SLICE_S / (time.monotonic() - began_at)
        self._slice = max(_SMALLEST_SLICE, min(int(fitting), 2 * self._slice, _LARGEST_SLICE))

    async def _work_through(
        self, epochs: list[Epoch], rejections: list[Rejection], is_pressing: bool
    ) -> None:
        for portion in _portions(epochs):
            rejections += await self._apply(portion)
            if is_pressing:
                self._written.set()
        await self._publisher.deliver([rejection_message(rejection, time.time()) for rejection in rejections])

    async def tick(self, is_caught_up: Callable[[], bool]) -> None:
        """For ever. Behind a backlog, time must not pass: devices would seem silent, and days complete."""
        while True:
            if self._may_have_orphans:
                self._may_have_orphans = False
                await self._transact(self._stage_thread, self._stage.adopt_put_off)
            began_at = time.monotonic()
            is_calm = not self._deferred.is_in_burst(began_at)
            tick = partial(self._stage.tick, is_calm=is_calm)
            # Epochs that are due go first, or their subjects would seem to have paused.
            is_free = is_caught_up() and not self.has_work()
            handled = await self._transact(self._stage_thread, tick) if is_free else 0
            if not handled:
                await asyncio.sleep(1)
            elif self._deferred.is_in_burst(now := time.monotonic()):
                await asyncio.sleep(min(_TICK_YIELDS * (now - began_at), 1))

    async def relay(self) -> None:
        """For ever: at once after a write that may hold a nudge, and every second for all others."""
        loop = asyncio.get_running_loop()

        def deliver(results: Sequence[outbox.Result]) -> None:
            messages = [Message(topic, subject.encode(), body.encode()) for topic, subject, body in results]
            sending = asyncio.wait_for(self._publisher.try_to_deliver(messages), _RELAY_TIMEOUT_S)
            asyncio.run_coroutine_threadsafe(sending, loop).result()

        while True:
            self._written.clear()
            try:
                count = await self._transact(
                    self._relay_thread, lambda connection: outbox.relay(connection, deliver)
                )
            except (KafkaError, OSError) as error:
                if not is_outage(error):
                    raise
                count = 0
            if count < outbox.BATCH_ROWS:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._written.wait(), 1)

    async def _apply(self, epochs: list[Epoch]) -> list[Rejection]:
        """The stage isolates its own failures. A value that the database refuses is found by halving."""
        try:
            rejections = await self._transact(
                self._stage_thread, lambda connection: self._stage.process(connection, epochs)
            )
        except exc.DataError as error:
            if len(epochs) > 1:
                middle = len(epochs) // 2
                return await self._apply(epochs[:middle]) + await self._apply(epochs[middle:])
            reason = f"the database refused it with {type(error.orig).__name__}"
            rejections = [Rejection(EPOCHS, epochs[0].subject, reason, encode_epoch(epochs[0]))]
            await self._save(rejections)
            metrics.REJECTED.labels(EPOCHS).inc()
        return rejections

    async def _save(self, rejections: list[Rejection]) -> None:
        if rejections:
            await self._transact(
                self._stage_thread, lambda connection: save_rejections(connection, rejections, time.time())
            )

    async def _transact(self, thread: ThreadPoolExecutor, work: Callable[[Connection], Answer]) -> Answer:
        def attempt(idle_s: int) -> Answer:
            with self._database.write() as connection:
                limit_silence(connection, idle_s)
                return work(connection)

        pause_s, idle_s = 0.1, _FROZEN_S
        while True:
            began_at = time.monotonic()
            try:
                return await asyncio.get_running_loop().run_in_executor(thread, attempt, idle_s)
            except _OUTAGES as error:
                cause = getattr(error, "orig", error)
                _log.warning("waiting for the database: %s", type(cause).__name__)
                # A tick that is rolled back has already struck its subjects off.
                self._may_have_orphans = True
                # Work that is merely slow must not be taken for frozen again and again.
                if time.monotonic() - began_at > idle_s:
                    idle_s = min(2 * idle_s, 3600)
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, 3)


def _minutes_in(epoch: Epoch) -> int:
    """As a measure of work, in which a day's total is worth an hour of minutes."""
    if isinstance(epoch, DailyTotals):
        return 60 * len(epoch.steps)
    return round(epoch.duration_s / 60) + 1 if isinstance(epoch, Reported) else 1


def _portions(epochs: list[Epoch]) -> Iterator[list[Epoch]]:
    """Short transactions, live subjects first: someone's year of history must not hold up a nudge."""
    lengths = list(map(_minutes_in, epochs))
    uploading = {epoch.subject for epoch, length in zip(epochs, lengths, strict=True) if length > 60}
    if live := [epoch for epoch in epochs if epoch.subject not in uploading]:
        yield live
    portion: list[Epoch] = []
    minutes = 0
    for epoch, length in zip(epochs, lengths, strict=True):
        if epoch.subject in uploading:
            if portion and minutes + length > _MINUTES_PER_TRANSACTION:
                yield portion
                portion, minutes = [], 0
            portion.append(epoch)
            minutes += length
    if portion:
        yield portion
