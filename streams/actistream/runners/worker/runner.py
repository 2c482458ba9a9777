"""One stage as a Faust agent: joining its group, rebalances, and starting over."""

import asyncio
import logging
import time
from collections.abc import AsyncIterable, Callable
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition

from actistream.broker.settings import KafkaSettings
from actistream.errors import UserError
from actistream.runners.worker import gauges
from actistream.runners.worker.batches import Batches
from actistream.runners.worker.faust_app import Poll, StageApp
from actistream.runners.worker.inbox import IDLE_S, Inbox
from actistream.runners.worker.log_watch import LogWatch, TopicsChanged
from actistream.runners.worker.losses import LossReports
from actistream.runners.worker.publisher import Publisher
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.stage import Stage, StartOver

__all__ = ["Stage", "StageRunner", "StartOver"]

_log = logging.getLogger(__name__)

# How long a batch and a checkpoint may hold up a rebalance or a shutdown. What is cut short is done again.
_GRACE_S = 5.0
_JOIN_S = 90.0
_PREPARE_EVERY_S = 2.0


class StageRunner:
    """`reachable_for_s` is how long the broker has been answering: an outage is not a stall."""

    def __init__(
        self,
        stage: Stage,
        kafka: KafkaSettings,
        settings: WorkerSettings,
        reachable_for_s: Callable[[], float],
        publisher: Publisher | None = None,
    ) -> None:
        self._stage, self._kafka, self._settings = stage, kafka, settings
        self._reachable_for_s = reachable_for_s
        self._inbox = Inbox()
        self._logs = LogWatch(kafka, (*stage.topics, *stage.outputs))
        self._given_publisher = publisher
        self._obstacle = ""
        self._serving: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None
        self._leaving = False
        self._recovering_since: float | None = time.monotonic()
        gauges.RECOVERY.labels(stage.name).set_function(self._recovery_s)

    @property
    def ready(self) -> bool:
        return self._recovering_since is None

    async def run(self, stopping: asyncio.Event) -> None:
        """Until `stopping` is set. An error of the stage is raised, with its batch uncommitted."""
        self._publisher = self._given_publisher or Publisher(self._kafka)
        if not self._given_publisher:
            await self._publisher.start()
        while not stopping.is_set():
            if not self._reachable_for_s():
                await asyncio.sleep(IDLE_S)
                continue
            if not await self._prepare():
                await asyncio.sleep(_PREPARE_EVERY_S)
                continue
            self._app = self._create_app()
            _log.info("the %s stage is joining its group", self._stage.name)
            starting = asyncio.create_task(self._app.start())
            try:
                await self._watch(starting, stopping)
            except StartOver as reason:
                _log.warning("the %s stage starts over: %s", self._stage.name, reason)
                gauges.RESTARTS.labels(self._stage.name).inc()
            finally:
                await self._revoke()
                await self._stop_app(starting, stopping)

    async def _prepare(self) -> bool:
        """False while the topics are not as the stage needs them, which is logged once."""
        try:
            await asyncio.to_thread(self._stage.prepare)
            async with asyncio.timeout(self._kafka.kafka_timeout_s):
                await self._logs.note_layout()
                await self._publisher.refresh()
        except TimeoutError:
            return False
        except UserError as error:
            if str(error) != self._obstacle:
                _log.error("the %s stage waits: %s", self._stage.name, error)
            self._obstacle = str(error)
            return False
        self._obstacle = ""
        for new, done in self._logs.take_replaced():
            self._stage.cut(new.partition, new.kept)
            if new.has_loss:
                await LossReports(self._publisher).cut(new, done)
        return True

    def _create_app(self) -> StageApp:
        app = StageApp(self._stage.name, self._kafka, self._settings)
        app.consumer.pace(self._stage.topics, self._stage.linger_s, self._inbox.wait_for_room)
        self._joining_since, self._failure = time.monotonic(), None

        async def receive(polls: AsyncIterable[Poll]) -> None:
            async for poll in polls:
                for fetch in poll.fetches if self._serving else ():
                    self._inbox.put(fetch)

        async def on_assigned(_: Any, /, *arguments: Any, **__: Any) -> None:
            if app is self._app:
                await self._assign({TopicPartition(*partition) for partition in arguments[0]})

        async def on_revoked(*_: Any, **__: Any) -> None:
            if app is self._app:
                await self._revoke()

        # Without acks Faust commits nothing, whatever the agent does.
        app.agent(app.topic(*self._stage.topics, acks=False), name=self._stage.name, concurrency=1)(receive)
        app.on_partitions_assigned.connect(on_assigned)
        app.on_partitions_revoked.connect(on_revoked)
        self._stage.attach(app)
        return app

    async def _watch(self, starting: "asyncio.Task[None]", stopping: asyncio.Event) -> None:
        while not stopping.is_set():
            await asyncio.sleep(IDLE_S)
            if self._failure:
                raise self._failure
            error = self._app.crash_reason or (starting.done() and starting.exception())
            if error:
                raise StartOver(f"Faust failed with {type(error).__name__}")
            if not self._serving and self._has_lasted(self._joining_since, _JOIN_S):
                raise StartOver("it got no assignment")

    async def _stop_app(self, starting: "asyncio.Task[None]", stopping: asyncio.Event) -> None:
        ending = asyncio.create_task(self._app.stop())
        done, _ = await asyncio.wait([ending], timeout=_GRACE_S if stopping.is_set() else _JOIN_S)
        starting.cancel()
        if not done and not stopping.is_set():
            raise RuntimeError("Faust did not stop")

    async def _assign(self, assigned: set[TopicPartition]) -> None:
        await self._revoke()
        self._stage.assign(assigned)
        sources = [partition for partition in assigned if partition.topic in self._stage.topics]
        self._leaving = False
        self._serving = asyncio.create_task(self._serve(sources))
        self._serving.add_done_callback(self._note_failure)

    def _note_failure(self, serving: "asyncio.Task[None]") -> None:
        if not serving.cancelled():
            self._failure = serving.exception() or self._failure

    async def _revoke(self) -> None:
        serving, self._leaving = self._serving, True
        if serving:
            await asyncio.wait([serving], timeout=_GRACE_S if self.ready else 0)
            serving.cancel()
            await asyncio.wait([serving])
        self._serving = None
        self._joining_since = time.monotonic()
        self._recovering_since = self._recovering_since or time.monotonic()
        self._inbox.clear()

    async def _serve(self, partitions: list[TopicPartition]) -> None:
        batches = Batches(
            self._stage,
            partitions,
            self._app.consumer,
            self._inbox,
            self._logs,
            self._publisher,
            self._is_stalled,
        )
        try:
            await batches.begin()
            _log.info("the %s stage is serving %d partitions", self._stage.name, len(partitions))
            self._recovering_since = None
            await self._work(batches)
        except TopicsChanged:
            raise StartOver("its topics have changed") from None

    async def _work(self, batches: Batches) -> None:
        try:
            while not self._leaving:
                await batches.do_one()
        except (StartOver, TopicsChanged):
            # The records since the last checkpoint may have gone with their topic.
            with suppress(TimeoutError):
                await asyncio.wait_for(batches.save(), _GRACE_S)
            raise
        await batches.end()

    def _is_stalled(self, silent_s: float) -> bool:
        return min(silent_s, self._reachable_for_s()) > self._settings.stall_timeout_s

    def _has_lasted(self, since: float, limit_s: float) -> bool:
        return min(time.monotonic() - since, self._reachable_for_s()) > limit_s

    def _recovery_s(self) -> float:
        since = self._recovering_since
        return 0.0 if since is None else time.monotonic() - since
