"""The offset guard. Faust drops and repeats messages at a rebalance, so its delivery is checked here."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from aiokafka import ConsumerRecord, TopicPartition


class Fetch(NamedTuple):
    """All that the broker holds from offset `start` up to `stop`, which may be nothing.

    Offsets within it that have no record are the broker's own: transaction markers, compaction, retention.
    `is_last` says that the broker had nothing further. Rewinds before `asked_at` had taken effect.
    """

    partition: TopicPartition
    start: int
    stop: int
    records: list[ConsumerRecord]
    is_last: bool = True
    asked_at: float = inf

    @property
    def size(self) -> int:
        return sum(record.serialized_value_size for record in self.records)


class OffsetGuard:
    """Lets each record of a partition through once, in order, and none after a hole.

    >>> guard = OffsetGuard({"p": 10})
    >>> guard.admit(Fetch("p", 12, 15, [])) is None
    True
    >>> guard.admit(Fetch("p", 8, 15, [])), guard.expected
    ([], {'p': 15})
    """

    def __init__(self, expected: Mapping[TopicPartition, int]) -> None:
        self.expected = dict(expected)

    def admit(self, fetch: Fetch) -> list[ConsumerRecord] | None:
        """The records that are new, or None if some before them went missing."""
        expected = self.expected.get(fetch.partition)
        if expected is None:
            return []
        if fetch.start > expected:
            return None
        self.expected[fetch.partition] = max(expected, fetch.stop)
        if fetch.start == expected:
            return fetch.records
        return [record for record in fetch.records if record.offset >= expected]
