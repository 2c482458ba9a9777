"""The bounded queue between Faust and a stage."""

import asyncio
from collections import deque
from contextlib import suppress

from aiokafka import TopicPartition

from actistream.runners.worker.offsets import Fetch

IDLE_S = 0.25
_BATCH_RECORDS, _BATCH_BYTES = 2000, 8 << 20


class Inbox:
    """Fetches waiting for the stage. While it is full, the backlog stays on the broker."""

    def __init__(self) -> None:
        self._fetches: deque[tuple[Fetch, int]] = deque()
        self._bytes = 0
        self._filled, self._has_room = asyncio.Event(), asyncio.Event()
        self.clear()

    def put(self, fetch: Fetch) -> None:
        size = fetch.size + 200 * len(fetch.records)
        self._fetches.append((fetch, size))
        self._bytes += size
        self._update()

    async def take(self, wait: bool = True) -> list[Fetch]:
        if wait and not self._fetches:
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_S):
                    await self._filled.wait()
        batch: list[Fetch] = []
        records = size = 0
        while self._fetches and records < _BATCH_RECORDS and size < _BATCH_BYTES:
            fetch, fetch_size = self._fetches.popleft()
            batch.append(fetch)
            records, size = records + len(fetch.records), size + fetch_size
        self._bytes -= size
        self._update()
        return batch

    def partitions(self) -> set[TopicPartition]:
        return {fetch.partition for fetch, _ in self._fetches}

    def clear(self) -> None:
        self._fetches.clear()
        self._bytes = 0
        self._update()

    async def wait_for_room(self) -> None:
        await self._has_room.wait()

    def _update(self) -> None:
        for event, holds in (
            (self._filled, bool(self._fetches)),
            (self._has_room, self._bytes < _BATCH_BYTES),
        ):
            if holds:
                event.set()
            else:
                event.clear()
