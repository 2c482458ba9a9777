"""Fairness within a partition: a subject with a backlog steps aside, and is served in turns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from aiokafka import ConsumerRecord, TopicPartition

_Key = tuple[TopicPartition, bytes | None]


@dataclass(slots=True)
class _Waiting:
    """All of a key's records from offset `first` to `last` are yet to be processed."""

    first: int
    last: int


class Backlog:
    """Only offsets are kept: the records stay on the broker, and are read again when their turn comes.

    A key's records keep their order. `weigh` gives a record's share of one turn.
    """

    def __init__(self, weigh: Callable[[ConsumerRecord], float]) -> None:
        self._weigh = weigh
        # In the order of their turns.
        self._waiting: dict[_Key, _Waiting] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def sift(self, partition: TopicPartition, records: Iterable[ConsumerRecord]) -> list[ConsumerRecord]:
        """Those of a batch's new records that need not wait."""
        passed = []
        spent: dict[bytes | None, float] = {}
        for record in records:
            if waiting := self._waiting.get((partition, record.key)):
                waiting.last = record.offset
            elif (weight := spent.get(record.key, 0.0)) >= 1:
                self._waiting[partition, record.key] = _Waiting(record.offset, record.offset)
            else:
                spent[record.key] = weight + self._weigh(record)
                passed.append(record)
        return passed

    def next_turn(self) -> tuple[TopicPartition, int]:
        """Where to read for `take`."""
        (partition, _), waiting = next(iter(self._waiting.items()))
        return partition, waiting.first

    def take(
        self, partition: TopicPartition, start: int, records: Iterable[ConsumerRecord]
    ) -> list[ConsumerRecord]:
        """One turn's worth of the waiting records, given the log from offset `start` on."""
        taken = []
        stop, spent = start, 0.0
        for record in records:
            stop = record.offset + 1
            waiting = self._waiting.get((partition, record.key))
            if waiting and start <= waiting.first <= record.offset <= waiting.last:
                taken.append(record)
                spent += self._weigh(record)
                if spent >= 1:
                    break
        self.pass_over(partition, range(start, stop))
        return taken

    def pass_over(self, partition: TopicPartition, offsets: range) -> None:
        """The keys that waited at those offsets go on after them, at the back of the queue."""
        for key, waiting in list(self._waiting.items()):
            if key[0] == partition and waiting.first in offsets:
                del self._waiting[key]
                if waiting.last >= offsets.stop:
                    self._waiting[key] = _Waiting(offsets.stop, waiting.last)

    def cut(self, partition: TopicPartition, kept: int) -> None:
        """The log has lost what lay from offset `kept` on."""
        for key, waiting in list(self._waiting.items()):
            if key[0] == partition:
                waiting.last = min(waiting.last, kept - 1)
                if waiting.first >= kept:
                    del self._waiting[key]

    def done(self, read: Mapping[TopicPartition, int]) -> dict[TopicPartition, int]:
        """The offsets that may be committed, given how far each partition has been read."""
        offsets = dict(read)
        for (partition, _), waiting in self._waiting.items():
            offsets[partition] = min(offsets[partition], waiting.first)
        return offsets
