"""The signal stage's state: a Faust table with a compacted changelog, kept apart by partition."""

import asyncio
import struct
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import faust
from aiokafka import TopicPartition
from faust.types import TP

from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import SIGNAL_STATE
from actistream.errors import UserError
from actistream.runners.worker.faust_app import FAUST_LOG, StageApp
from actistream.runners.worker.offsets import Fetch, OffsetGuard
from actistream.runners.worker.publisher import Message, Publisher, through_outages
from actistream.runners.worker.stage import StartOver
from actistream.signal.stage import SignalSettings, SubjectSignals

_FORMAT = 1
_HEADER = struct.Struct("<Bqd")

# A partition's number and a subject. Producers with different partitioners put one subject on two.
Key = tuple[int, bytes]


class Entry(NamedTuple):
    """`term` rises with each owner of the partition, so a worker that wakes too late cannot undo the next."""

    term: int
    due_at: float
    state: bytes

    def encode(self) -> bytes:
        return _HEADER.pack(_FORMAT, self.term, self.due_at) + self.state

    @classmethod
    def decode(cls, value: bytes) -> "Entry":
        if len(value) < _HEADER.size or value[0] != _FORMAT:
            raise UserError("the signal state in Kafka was written by a newer actistream; upgrade this one")
        _, term, due_at = _HEADER.unpack_from(value)
        return cls(term, due_at, value[_HEADER.size :])


@dataclass(slots=True)
class _Running:
    """An entry whose subject has been heard from, and is kept ready for the next record."""

    term: int
    due_at: float
    signals: SubjectSignals

    @property
    def state(self) -> bytes:
        return self.signals.to_bytes()


Entries = dict[bytes, Entry | _Running]


class StateTable(faust.Table[Any, Any]):
    """Faust assigns and recovers the changelog. Our own writes wait for the broker.

    `changed` has, for each partition, the subjects whose state in memory is not the changelog's.
    """

    logger = FAUST_LOG
    app: StageApp

    @classmethod
    def declare(cls, app: StageApp, kafka: KafkaSettings) -> "StateTable":
        changelog = app.topic(kafka.topic(SIGNAL_STATE), acks=False, allow_empty=True)
        # An event is a whole fetch, so few are buffered; with 1, Faust would go on reading our own writes.
        table = cls(
            app,
            name=SIGNAL_STATE,
            changelog_topic=changelog,
            recovery_buffer_size=2,
            beacon=app.tables.beacon,
        )
        app.tables.add(table)
        return table

    def __init__(self, app: StageApp, **options: Any) -> None:
        super().__init__(app, **options)
        self._topic = self.changelog_topic.get_topic_name()
        self._entries: dict[int, Entries] = {}
        self.changed: dict[int, set[bytes]] = {}
        self._guard = OffsetGuard({})
        self._waiting: list[Fetch] = []
        self._term = 0
        self._is_restored = False
        self._written_to: dict[int, int] = {}
        self._none_due_before = inf

    def assign(self, assigned: set[TopicPartition]) -> None:
        """Forget the partitions that have gone, and have Faust read the others on from where we are.

        One with unsaved changes is read anew: they may be ahead of what has been sent, or of its next owner.
        """
        for number in [number for number, subjects in self.changed.items() if subjects]:
            del self._entries[number], self._guard.expected[self._topic, number]
            self._written_to.pop(number, None)
        ours = [partition for partition in assigned if partition.topic == self._topic]
        self._entries = {tp.partition: self._entries.get(tp.partition, {}) for tp in ours}
        self._guard = OffsetGuard({tp: self._guard.expected.get(tp, 0) for tp in ours})
        self.changed = {number: set() for number in self._entries}
        self._waiting, self._is_restored = [], False
        for partition, offset in self._guard.expected.items():
            self.app.tables.recovery.active_offsets[TP(*partition)] = offset - 1  # type: ignore[attr-defined]

    def apply_changelog_batch(self, batch: Iterable[Any]) -> None:
        self._waiting += [event.message.value for event in batch]

    async def restore(self, stall_timeout_s: float) -> None:
        """Return once all that the changelog held at the assignment has been applied, with no hole."""
        expected = self._guard.expected
        ranges = (
            await through_outages(lambda: self.app.consumer.offset_ranges(list(expected))) if expected else {}
        )
        for partition, offsets in ranges.items():
            expected[partition] = max(expected[partition], offsets.start)
        moved_at = time.monotonic()
        while any(expected[partition] < offsets.stop for partition, offsets in ranges.items()):
            await asyncio.sleep(0.02)
            waiting, self._waiting = self._waiting, []
            for fetch in waiting:
                self._apply(fetch)
                moved_at = time.monotonic() if fetch.records else moved_at
            if time.monotonic() - moved_at > stall_timeout_s:
                raise StartOver("recovery has stalled")
        terms = (entry.term for entries in self._entries.values() for entry in entries.values())
        # The clock orders owners who have not written yet; the terms seen order those whose clocks differ.
        self._term = max(time.time_ns() // 1_000_000, max(terms, default=0) + 1)
        self._is_restored = True

    @property
    def changelogs(self) -> list[TopicPartition]:
        return list(self._guard.expected)

    def keys_of(self, partition: int) -> list[Key]:
        return [(partition, subject) for subject in self._entries[partition]]

    def remembered(self) -> dict[int, Entries]:
        """For `salvage` after the next recovery."""
        return {
            number: entries
            for number, entries in self._entries.items()
            if number in self._written_to or self.changed[number]
        }

    async def salvage(
        self, partition: int, entries: Mapping[bytes, Entry | _Running], publisher: Publisher
    ) -> None:
        """Write the states that a cut log cannot give back, unless a later owner has written its own."""
        recovered = self._entries[partition]
        states = {
            (partition, subject): (entry.due_at, entry.state)
            for subject, entry in entries.items()
            if subject not in recovered
            or (entry.term >= recovered[subject].term and entry.state != recovered[subject].state)
        }
        await self.write(states, publisher)

    async def rewrite(self, partition: TopicPartition, kept: int, publisher: Publisher) -> None:
        """The changelog may have lost what lay from offset `kept` on. Memory still has it."""
        expected, number = self._guard.expected, partition.partition
        if kept >= max(expected[partition], self._written_to.get(number, 0)):
            return
        if not self._is_restored:
            raise StartOver("its changelog was cut")
        expected[partition] = min(expected[partition], kept)
        await self.save(number, self._entries[number].keys() | self.changed[number], publisher)

    def read(self, key: Key) -> bytes | None:
        entry = self._entries[key[0]].get(key[1])
        return entry.state if entry else None

    def holds(self, key: Key) -> bool:
        """Whether there is a state, in memory or in the changelog."""
        return key[1] in self._entries[key[0]] or key[1] in self.changed[key[0]]

    def signals(self, key: Key, settings: SignalSettings) -> SubjectSignals:
        """To be changed in place, and then given to `keep`."""
        entry = self._entries[key[0]].get(key[1])
        if isinstance(entry, _Running):
            return entry.signals
        return SubjectSignals.from_bytes(entry.state, settings) if entry else SubjectSignals(settings)

    def keep(self, key: Key, signals: SubjectSignals) -> None:
        """In memory only, until it is saved. An empty state is deleted."""
        (partition, subject), due_at = key, signals.due_at
        held = self._entries[partition].get(subject)
        if isinstance(held, _Running) and due_at is not None:
            held.term, held.due_at, held.signals = self._term, due_at, signals
            if due_at < self._none_due_before:
                self._none_due_before = due_at
            self.changed[partition].add(subject)
        elif due_at is not None or held:
            self._put(partition, subject, None if due_at is None else _Running(self._term, due_at, signals))
            self.changed[partition].add(subject)

    def due(self, now_s: float) -> Iterator[Key]:
        if now_s < self._none_due_before:
            return
        self._none_due_before = min(
            (entry.due_at for entries in self._entries.values() for entry in entries.values()), default=inf
        )
        for partition, entries in self._entries.items():
            yield from [(partition, subject) for subject, entry in entries.items() if entry.due_at <= now_s]

    async def save(self, partition: int, subjects: Iterable[bytes], publisher: Publisher) -> int:
        """Write what memory has for those subjects to the changelog. Returns how many bytes."""
        entries: dict[Key, Entry | None] = {}
        for subject in subjects:
            held = self._entries[partition].get(subject)
            entries[partition, subject] = Entry(self._term, held.due_at, held.state) if held else None
        await self._append(entries, publisher)
        return sum(len(entry.state) for entry in entries.values() if entry)

    async def write(self, states: Mapping[Key, tuple[float, bytes] | None], publisher: Publisher) -> None:
        """Store each state with its due time, or None to delete it: in the changelog, then in memory."""
        entries = {key: Entry(self._term, *state) if state else None for key, state in states.items()}
        await self._append(entries, publisher)
        for (partition, subject), entry in entries.items():
            self._put(partition, subject, entry)

    async def _append(self, entries: Mapping[Key, Entry | None], publisher: Publisher) -> None:
        messages = [
            Message(SIGNAL_STATE, subject, entry.encode() if entry else None, partition)
            for (partition, subject), entry in entries.items()
        ]
        offsets = await publisher.deliver(messages)
        expected = self._guard.expected
        for (partition, subject), offset in zip(entries, offsets, strict=True):
            self.changed[partition].discard(subject)
            self._written_to[partition] = offset + 1
            # Past another worker's write we stay behind, and so read it at the next rebalance.
            if expected[changelog := (self._topic, partition)] == offset:
                expected[changelog] = offset + 1

    def _apply(self, fetch: Fetch) -> None:
        records = self._guard.admit(fetch)
        if records is None:
            raise StartOver("Faust skipped part of the changelog")
        for record in records:
            entry = None if record.value is None else Entry.decode(record.value)
            known = self._entries[record.partition].get(record.key)
            if not (entry and known) or entry.term >= known.term:
                self._put(record.partition, record.key, entry)

    def _put(self, partition: int, subject: bytes, entry: Entry | _Running | None) -> None:
        if entry:
            self._entries[partition][subject] = entry
            self._none_due_before = min(self._none_due_before, entry.due_at)
        else:
            self._entries[partition].pop(subject, None)
