"""What a runner asks of the stage that it drives."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import NamedTuple

from aiokafka import ConsumerRecord, TopicPartition

from actistream.broker.log_ends import Layout
from actistream.runners.worker.faust_app import StageApp
from actistream.runners.worker.log_watch import LogWatch

Offsets = dict[TopicPartition, int]
# Whether the group has confirmed, just now, that the partitions are still this worker's.
IsOwner = Callable[[], Awaitable[bool]]


class Commit(NamedTuple):
    """The stage's saved state lacks the records from `replay_from` up to `offset`."""

    offset: int
    replay_from: int | None = None


class StartOver(Exception):
    """Faust has crashed or stalled, or the ground has moved. A new app resumes from what was committed."""


class Stage:
    """`name` is the consumer group without its prefix. `outputs` are topics whose tail it can write again.

    Unless there is a backlog, fetches are up to `linger_s` apart, which makes batches worth their fixed cost.
    """

    name: str
    topics: Sequence[str]
    outputs: Sequence[str] = ()
    linger_s = 0.5

    def prepare(self) -> None:
        """Called in a thread before joining the group, until it raises no UserError."""

    def attach(self, app: StageApp) -> None:
        """Declare tables on a new app."""

    def assign(self, partitions: set[TopicPartition]) -> None:
        """Called at each rebalance, before Faust recovers tables."""

    def written(self, layout: Mapping[str, Layout]) -> list[TopicPartition]:
        """The partitions of `outputs` that this worker writes to."""
        return []

    def changelog_of(self, partition: TopicPartition) -> TopicPartition | None:
        """The partition whose end is noted in each commit of this one."""
        return None

    async def rewrite(self, partition: TopicPartition, kept: int) -> None:
        """What was written there from offset `kept` on may be gone."""

    def cut(self, partition: TopicPartition, kept: int) -> None:
        """What was read from that input from offset `kept` on may be gone."""

    async def restore(self) -> None:
        """Return when ready for the assigned partitions."""

    async def resume(self, offsets: Offsets, set_by_hand: set[TopicPartition], logs: LogWatch) -> Offsets:
        """Where to go on, given where the group's commits say."""
        return offsets

    def replay(self, offsets: Mapping[TopicPartition, range]) -> None:
        """Where each partition goes on: first with a range, usually empty, that has been processed before."""

    def weigh(self, record: ConsumerRecord) -> float:
        """A record's share of one subject's turn, which should take about a tenth of a second."""
        return 1 / 500 + len(record.value or b"") / 3e6

    async def process(self, records: list[ConsumerRecord]) -> None:
        """Return when all effects are durable, or are owned up to by `unfinished`."""
        raise NotImplementedError

    def unfinished(self) -> Offsets:
        """The lowest offset in each partition that has been taken, but whose effects are not durable yet."""
        return {}

    async def checkpoint(self, offsets: Offsets) -> None:
        """Called before each commit, and at least once a second."""

    def commits(self, offsets: Offsets) -> Mapping[TopicPartition, Commit]:
        """What to commit, given how far each partition is done."""
        return {partition: Commit(offset) for partition, offset in offsets.items()}

    async def save(self, offsets: Offsets, is_owner: IsOwner, at_once: bool) -> None:
        """Write some of the state that is only in memory. `at_once` all of it, before the partitions go."""

    async def finish(self) -> None:
        """Make `unfinished` work durable, at a rebalance or a shutdown. A last commit follows."""

    def has_work(self) -> bool:
        """Whether `idle` has more to do, so that it should not wait for records."""
        return False

    async def idle(self, behind: set[TopicPartition]) -> None:
        """Called between batches, and several times a second. `behind` have more records waiting."""
