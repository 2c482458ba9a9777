"""When the signal stage's state is written, and what its next owner would have to replay.

A checkpoint is of one partition number, in all the input topics together. It notes how far they are done,
writes the states that have changed, a piece between each two batches, and then counts as reaching that far.
A state may thus be a little ahead of its checkpoint, and takes those records for repeats.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from aiokafka import ConsumerRecord, TopicPartition

from actistream.runners.worker.publisher import Publisher
from actistream.runners.worker.stage import Commit, IsOwner, Offsets
from actistream.runners.worker.state_table import StateTable

# So many bytes of input pay for one of state. Partitions share the account, and so take turns.
_INPUT_PER_STATE = 6
_SOONEST_S, _LATEST_S = 5.0, 120.0
# Longer than the wait before a preview, which changes the state once more.
_QUIET_S = 3.0
_PIECE_BYTES, _QUIET_PIECE_BYTES = 2 << 20, 8 << 20
_USUAL_STATE_BYTES, _LEAST_STATE_BYTES = 9000, 1000


@dataclass(slots=True)
class _Round:
    """A checkpoint under way, and the subjects that it has yet to write."""

    number: int
    offsets: Offsets
    subjects: list[bytes]


@dataclass(slots=True)
class _Hold:
    """Markers whose offsets are not committed until a checkpoint has come as far as `reach`."""

    markers: Offsets = field(default_factory=dict)
    reach: Offsets = field(default_factory=dict)


class Checkpoints:
    """`replays` has, for each input partition, the offsets from its last checkpoint to its commit."""

    def __init__(self, table: StateTable, replays: Mapping[TopicPartition, range]) -> None:
        self._table = table
        self._saved = {partition: offsets.start for partition, offsets in replays.items()}
        self._taken = {partition: offsets.stop for partition, offsets in replays.items()}
        self._replay_until = {partition: offsets.stop for partition, offsets in replays.items() if offsets}
        self._holds: dict[int, _Hold] = {}
        self._round: _Round | None = None
        self._changed_at: dict[int, float] = {}
        self._state_bytes: dict[int, float] = {}
        self._input_bytes, self._heard_at = 0, time.monotonic()
        self.urgent: set[int] = set()

    @property
    def replaying(self) -> set[int]:
        return {partition.partition for partition in self._replay_until}

    def take(self, records: list[ConsumerRecord]) -> tuple[list[ConsumerRecord], list[ConsumerRecord]]:
        """Those that an earlier owner has processed, and those that are new."""
        replayed: list[ConsumerRecord] = []
        new: list[ConsumerRecord] = []
        taken, until = self._taken, self._replay_until
        for record in records:
            partition = record.topic, record.partition
            (replayed if record.offset < until.get(partition, 0) else new).append(record)
            if record.offset >= taken.get(partition, record.offset + 1):
                taken[partition] = record.offset + 1
            self._input_bytes += record.serialized_value_size
        self._heard_at = time.monotonic()
        return replayed, new

    def hold(self, marker: ConsumerRecord) -> None:
        """Commit the marker only once nothing that has been taken so far can be replayed."""
        hold = self._holds.setdefault(marker.partition, _Hold())
        hold.markers.setdefault(TopicPartition(marker.topic, marker.partition), marker.offset)
        hold.reach = _of(marker.partition, self._taken)

    def cut(self, partition: TopicPartition, kept: int) -> None:
        """An input's offsets from `kept` on may be given to other records, so those cannot be replayed."""
        holds = self._holds.values()
        for offsets in (self._saved, self._taken, self._replay_until, *(hold.reach for hold in holds)):
            if partition in offsets:
                offsets[partition] = min(offsets[partition], kept)
        if self._round and self._round.number == partition.partition:
            self._round = None
        self.urgent.add(partition.partition)

    def commits(self, done: Offsets) -> dict[TopicPartition, Commit]:
        commits = {}
        for partition, offset in done.items():
            offset = max(offset, self._replay_until.get(partition, 0))
            if hold := self._holds.get(partition.partition):
                offset = min(offset, hold.markers.get(partition, offset))
            saved = self._saved[partition]
            commits[partition] = Commit(offset, saved if saved < offset else None)
        return commits

    async def advance(self, done: Offsets, publisher: Publisher, is_owner: IsOwner, at_once: bool) -> None:
        """Write a piece of what is due, or `at_once` everything. All outputs must have been acknowledged."""
        self._replay_until = {each: until for each, until in self._replay_until.items() if done[each] < until}
        is_quiet = at_once or time.monotonic() > self._heard_at + _QUIET_S
        room = piece = _QUIET_PIECE_BYTES if is_quiet else _PIECE_BYTES
        while room > 0 and (current := self._round or self._begin(done, is_quiet)):
            self._round, number = current, current.number
            size = self._state_bytes.get(number, _USUAL_STATE_BYTES)
            subjects = current.subjects[: int(room / size) + 1]
            if not await is_owner():
                return
            written = await self._table.save(number, subjects, publisher)
            del current.subjects[: len(subjects)]
            self._state_bytes[number] = max(written / len(subjects), _LEAST_STATE_BYTES)
            room = piece if at_once else room - max(written, len(subjects) * _LEAST_STATE_BYTES)
            if not current.subjects:
                self._round = None
                self._reach(number, current.offsets)

    def _begin(self, done: Offsets, is_quiet: bool) -> _Round | None:
        now, changed = time.monotonic(), self._table.changed
        for number in {partition.partition for partition in done}:
            if changed.get(number):
                self._changed_at.setdefault(number, now)
            else:
                self._changed_at.pop(number, None)
                self.urgent.discard(number)
                self._reach(number, _of(number, done))
        waiting = (number for number, hold in self._holds.items() if _has_reached(done, hold.reach))
        due = [number for number in (*waiting, *self.urgent) if number in self._changed_at]
        oldest = next(iter(self._changed_at), None)
        if not due and (oldest is None or not (is_quiet or self._is_due(oldest, now))):
            return None
        number = due[0] if due else next(iter(self._changed_at))
        del self._changed_at[number]
        self._input_bytes = 0
        return _Round(number, _of(number, done), list(changed[number]))

    def _is_due(self, number: int, now: float) -> bool:
        age_s = now - self._changed_at[number]
        state_bytes = len(self._table.changed[number]) * self._state_bytes.get(number, _USUAL_STATE_BYTES)
        is_paid_for = self._input_bytes >= _INPUT_PER_STATE * state_bytes
        return age_s > _LATEST_S or (age_s > _SOONEST_S and is_paid_for)

    def _reach(self, number: int, offsets: Offsets) -> None:
        self._saved |= offsets
        if (hold := self._holds.get(number)) and _has_reached(offsets, hold.reach):
            del self._holds[number]


def _of(number: int, offsets: Offsets) -> Offsets:
    return {partition: offset for partition, offset in offsets.items() if partition.partition == number}


def _has_reached(offsets: Offsets, reach: Offsets) -> bool:
    return all(offsets[partition] >= offset for partition, offset in reach.items())
