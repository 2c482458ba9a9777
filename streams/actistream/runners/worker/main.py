"""The worker process: its stages, their background work, and its end."""

import asyncio
import ctypes
import gc
import logging
import signal
import sys
import time
from collections.abc import Callable, Collection, Coroutine
from contextlib import suppress
from typing import Any

from actistream.broker.checks import check_broker
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import ensure_topics
from actistream.findings import heed
from actistream.runners.warm_up import warm_up
from actistream.runners.worker.behaviour import BehaviourOnKafka
from actistream.runners.worker.connections import adapt_connections
from actistream.runners.worker.monitor import Monitor
from actistream.runners.worker.publisher import Publisher
from actistream.runners.worker.runner import Stage, StageRunner
from actistream.runners.worker.settings import WorkerSettings
from actistream.runners.worker.signal import SignalOnKafka
from actistream.runners.worker.status import serve_status
from actistream.store.checks import check_store
from actistream.store.database import Database

_log = logging.getLogger(__name__)

_UNRESPONSIVE_S = 120
_TRIM_EVERY_S = 30


class Worker:
    def __init__(
        self, stages: Collection[str], kafka: KafkaSettings, database_url: str, settings: WorkerSettings
    ) -> None:
        self._stages, self._kafka, self._database_url, self._settings = stages, kafka, database_url, settings
        self._runners: list[StageRunner] = []
        self._alive_at = time.monotonic()

    async def run(self) -> None:
        """Until SIGTERM or SIGINT. An error that waiting cannot cure is raised; a restart loses nothing."""
        _quieten_libraries()
        adapt_connections()
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        database = Database(self._database_url) if "behaviour" in self._stages else None
        self._monitor = Monitor(self._kafka, database)
        if self._settings.metrics_port:
            checks = {"/healthz": self._is_alive, "/readyz": self._is_ready}
            serve_status(self._settings.metrics_host, self._settings.metrics_port, checks)
        ensure_topics(self._kafka)
        heed(check_broker(self._kafka, "worker"))
        if database:
            heed(check_store(database, time.time()))
        publisher = Publisher(self._kafka)
        try:
            await publisher.start()
            await self._run_stages(database, publisher, stopping)
        finally:
            self._monitor.stop()
            with suppress(TimeoutError):
                await asyncio.wait_for(publisher.stop(), 2)

    async def _run_stages(
        self, database: Database | None, publisher: Publisher, stopping: asyncio.Event
    ) -> None:
        # Before joining a group: a first compilation would hold up every worker's rebalance.
        warm_up(for_fleet=database is not None)
        stages: list[Stage] = []
        chores: list[Coroutine[Any, Any, None]] = []
        if self._settings.radar and "signal" in self._stages:
            from actistream.runners.worker.radar import RadarBridge

            stages.append(RadarBridge(self._kafka, publisher))
        backlogs: list[Callable[[], bool]] = []
        if "signal" in self._stages:
            stages.append(first := SignalOnKafka(self._kafka, self._settings, publisher))
            backlogs.append(first.is_behind)
        if database:
            stages.append(behaviour := BehaviourOnKafka(self._kafka, database, publisher, *backlogs))
            chores += [behaviour.tick(self._monitor.is_caught_up), behaviour.relay()]

        # By default the collector would walk every library and cached subject again and again.
        gc.freeze()
        gc.set_threshold(50_000, 20, 20)
        # After each read from a socket, the event loop waits this long for a busy behaviour thread.
        sys.setswitchinterval(0.0015)
        self._monitor.start()
        self._runners = [
            StageRunner(stage, self._kafka, self._settings, self._monitor.reachable_for_s, publisher)
            for stage in stages
        ]
        running = [asyncio.create_task(runner.run(stopping)) for runner in self._runners]
        background = [asyncio.create_task(chore) for chore in (*chores, self._beat(), _return_memory())]
        done, _ = await asyncio.wait(running + background, return_when=asyncio.FIRST_COMPLETED)
        stopping.set()
        await asyncio.wait(running)
        for task in background:
            task.cancel()
        for task in (*done, *running):
            task.result()

    async def _beat(self) -> None:
        while True:
            self._alive_at = time.monotonic()
            await asyncio.sleep(1)

    def _is_alive(self) -> bool:
        return not self._runners or time.monotonic() - self._alive_at < _UNRESPONSIVE_S

    def _is_ready(self) -> bool:
        stages_ready = bool(self._runners) and all(runner.ready for runner in self._runners)
        return stages_ready and self._monitor.dependencies_up()


async def _return_memory() -> None:
    """glibc would keep what a backlog's batches once needed, scattered among the subjects' states."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    while True:
        await asyncio.sleep(_TRIM_EVERY_S)
        if trim:
            trim(0)


def _quieten_libraries() -> None:
    """Faust narrates every rebalance, and aiokafka each attempt to reconnect. We log what matters once."""
    if not _log.isEnabledFor(logging.DEBUG):
        for name, level in (
            ("faust", logging.ERROR),
            ("mode", logging.ERROR),
            ("aiokafka", logging.CRITICAL),
            ("kafka", logging.CRITICAL),
        ):
            logging.getLogger(name).setLevel(level)
