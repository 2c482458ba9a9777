"""Keeping the store level with Kafka after a restore, or a failover that lost commits."""

import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiokafka import TopicPartition
from sqlalchemy import Connection

from actistream.broker.producer import FORGET_KEY
from actistream.runners.worker.log_watch import LogWatch
from actistream.runners.worker.publisher import Message, Publisher
from actistream.runners.worker.stage import Offsets, StartOver
from actistream.store.positions import lock_positions, read_positions, save_positions
from actistream.store.restorations import last_restoration

_log = logging.getLogger(__name__)

_CHECK_EVERY_S = 5.0
# The last restoration that a worker has dealt with.
_FOLLOWED = "restoration"


class StorePositions:
    """Each offset goes to the store before it goes to the group, so a store that is behind has lost data.

    That data is read again from `epochs`. Where it cannot be, devices have to send it again, and the signal
    stage is told to forget which samples it has seen.
    """

    def __init__(
        self,
        epochs: str,
        accel: str,
        publisher: Publisher,
        transact: Callable[[Callable[[Connection], Any]], Awaitable[Any]],
    ) -> None:
        self._epochs, self._accel, self._publisher, self._transact = epochs, accel, publisher, transact
        self._names: dict[TopicPartition, str] = {}
        self._saved: Offsets = {}
        self._restoration = 0
        self._checked_at = 0.0

    async def resume(self, committed: Offsets, set_by_hand: set[TopicPartition], logs: LogWatch) -> Offsets:
        starts = await logs.starts(logs.partitions_of(self._epochs))
        self._names = names = {
            partition: f"{partition.topic}/{logs.layout[partition.topic].topic_id}/{partition.partition}"
            for partition in (*starts, *committed)
        }
        self._restoration, stored = await self._transact(
            lambda connection: (
                last_restoration(connection),
                read_positions(connection, [_FOLLOWED, *names.values()]),
            )
        )
        behind = {
            partition: stored[names[partition]]
            for partition, offset in committed.items()
            if partition not in set_by_hand and stored.get(names[partition], offset) < offset
        }
        if behind:
            count = sum(committed[partition] - offset for partition, offset in behind.items())
            _log.warning("the store has gone back in time; %d messages are read again", count)
        is_restored = stored.get(_FOLLOWED, 0) != self._restoration
        needed = starts if is_restored else starts.keys() & behind.keys()
        if any(stored.get(names[partition], -1) < starts[partition] for partition in needed):
            await self._forget_signals()
        self._saved = committed | behind
        positions = {names[partition]: offset for partition, offset in self._saved.items()}
        if is_restored:
            positions[_FOLLOWED] = self._restoration
        await self._transact(lambda connection: save_positions(connection, positions))
        return dict(self._saved)

    async def checkpoint(self, offsets: Offsets) -> None:
        if offsets != self._saved or time.monotonic() > self._checked_at + _CHECK_EVERY_S:
            await self._transact(lambda connection: self._save(connection, offsets))
            self._saved, self._checked_at = dict(offsets), time.monotonic()

    def _save(self, connection: Connection, offsets: Offsets) -> None:
        stored = lock_positions(connection, [self._names[partition] for partition in offsets])
        if last_restoration(connection) != self._restoration:
            raise StartOver("the store was restored")
        changed = {}
        for partition, offset in offsets.items():
            name, saved = self._names[partition], self._saved[partition]
            if stored.get(name, -1) < min(saved, offset):
                raise StartOver("the store has gone back in time")
            # Back only with a log that was cut: a worker that wakes late must not undo its successor.
            if offset > stored[name] or offset < saved:
                changed[name] = offset
        save_positions(connection, changed)

    async def _forget_signals(self) -> None:
        partitions = await self._publisher.partitions_of(self._accel)
        await self._publisher.deliver([Message("accel", FORGET_KEY, None, number) for number in partitions])
        _log.warning("Kafka cannot fill the store's gap; from now on, samples that are sent again count")
