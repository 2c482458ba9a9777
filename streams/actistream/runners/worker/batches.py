"""A stage's work on one assignment of partitions: batch after batch, each checked, done and committed."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from actistream import metrics
from actistream.broker.commit_notes import CommitNote
from actistream.runners.worker import gauges
from actistream.runners.worker.backlog import Backlog
from actistream.runners.worker.faust_app import FetchConsumer, read_from
from actistream.runners.worker.inbox import IDLE_S, Inbox
from actistream.runners.worker.log_watch import LogWatch, NewLog
from actistream.runners.worker.losses import LossReports
from actistream.runners.worker.offsets import Fetch, OffsetGuard
from actistream.runners.worker.publisher import Publisher, is_outage, through_outages
from actistream.runners.worker.quick_ends import continued_ends
from actistream.runners.worker.stage import Commit, Offsets, Stage, StartOver

_log = logging.getLogger(__name__)

_SLOW_BATCH_S = 2.0
# Each batch has the ends of its own partitions asked. So often are those of all, and then the topics too.
_ALL_ENDS_EVERY_S, _LOOK_EVERY_S = 1.0, 5.0
_QUICK_TIMEOUT_S = 2.0
# A commit costs as much as ten records. It is made sooner once they stop coming.
_COMMIT_EVERY_S, _COMMIT_WHEN_IDLE_S = 1.0, 0.4
# Under the shortest session, within which the group cannot have given the partitions to another.
_OWNER_FOR_S = 4.0
# Reading on to the newest records comes first, but a backlog gets a turn this often.
_TURN_EVERY_S = 2.0


class Batches:
    """`is_stalled` says whether a partition that has been silent for so many seconds is stuck."""

    def __init__(
        self,
        stage: Stage,
        partitions: list[TopicPartition],
        consumer: FetchConsumer,
        inbox: Inbox,
        logs: LogWatch,
        publisher: Publisher,
        is_stalled: Callable[[float], bool],
    ) -> None:
        self._stage, self._partitions, self._consumer, self._inbox = stage, partitions, consumer, inbox
        self._logs, self._publisher, self._is_stalled = logs, publisher, is_stalled
        self._losses = LossReports(publisher)
        self._guard, self._backlog = OffsetGuard({}), Backlog(stage.weigh)
        self._committed: dict[TopicPartition, tuple[int, str]] = {}
        self._stale_until: dict[TopicPartition, float] = {}
        self._silent_s = dict.fromkeys(partitions, 0.0)
        self._behind = set(partitions)
        self._looked_at = self._all_ends_at = self._turn_at = -inf
        self._processed_at = self._committed_at = self._confirmed_at = -inf

    async def begin(self) -> None:
        """Return when the stage has its state, and knows where to go on in each partition."""
        starts = await self._logs.starts(self._partitions)
        self._watched = self._partitions + self._stage.written(self._logs.layout)
        self._committed = await through_outages(lambda: self._consumer.commits(self._partitions))
        self._guard = OffsetGuard(starts | {partition: at for partition, (at, _) in self._committed.items()})
        notes = {partition: CommitNote.decode(note) for partition, (_, note) in self._committed.items()}
        set_by_hand = self._recall_ends(notes)
        await self._look()
        for partition in set_by_hand:
            if (offset := self._guard.expected[partition]) > (end := self._logs.ends[partition]).offset:
                await self._losses.overrun(partition, offset, end)
                self._go_back(partition, 0, starts[partition])
        await self._stage.restore()
        resumed = await self._stage.resume(dict(self._guard.expected), set_by_hand, self._logs)
        for partition, offset in resumed.items():
            if offset < self._guard.expected[partition]:
                self._go_back(partition, offset)
        await self._skip_expired(self._partitions)
        replays = {partition: range(offset, offset) for partition, offset in self._guard.expected.items()}
        for partition, note in notes.items():
            if note and note.replay_from is not None:
                offsets = range(max(note.replay_from, starts[partition]), replays[partition].stop)
                if offsets:
                    replays[partition] = offsets
                    self._go_back(partition, offsets.start)
        self._stage.replay(replays)

    async def do_one(self) -> None:
        # 1. Fetch: what is new, and a turn of a backlog.
        has_turn = bool(self._backlog) and (not self._behind or time.monotonic() > self._turn_at)
        waits = not (has_turn or self._stage.has_work())
        fetches = await self._inbox.take(wait=waits)
        waiting, taken_at = self._inbox.partitions(), time.monotonic()
        self._listen(fetches, has_waited=waits)
        turn = await self._read_turn() if has_turn else None

        # 2. Make sure that it came from the logs that the offsets belong to.
        if not await self._are_logs_unchanged(fetches, turn[0] if turn else None) and await self._look():
            turn = None
        await self._skip_expired({fetch.partition for fetch in fetches if self._jumps(fetch)})
        records = self._backlog.take(*turn) if turn else []
        for partition, admitted in self._admit(fetches).items():
            records += self._backlog.sift(partition, admitted)
        gauges.BACKLOGS.labels(self._stage.name).set(len(self._backlog))

        # 3. Process, save some state, and commit.
        if records:
            await self._stage.process(records)
            metrics.BATCH_SECONDS.labels(self._stage.name).observe(time.monotonic() - taken_at)
            self._processed_at = time.monotonic()
        await self._stage.save(self._done(), self._is_owner, at_once=False)
        now = time.monotonic()
        if now > self._committed_at + _COMMIT_EVERY_S or now > self._processed_at + _COMMIT_WHEN_IDLE_S:
            await self._commit()
        # After a slow batch, what has arrived meanwhile comes first.
        if time.monotonic() - taken_at < _SLOW_BATCH_S:
            await self._stage.idle(self._behind | waiting)

    async def end(self) -> None:
        """Leave the next owner nothing to do again."""
        await self._stage.finish()
        await self.save()
        await self._commit()

    async def save(self) -> None:
        await self._stage.save(self._done(), self._is_owner, at_once=True)

    def _done(self) -> Offsets:
        """The offsets below which nothing waits, here or in the stage."""
        offsets = self._backlog.done(self._guard.expected)
        for partition, offset in self._stage.unfinished().items():
            if partition in offsets:
                offsets[partition] = min(offsets[partition], offset)
        return offsets

    def _recall_ends(self, notes: dict[TopicPartition, CommitNote | None]) -> set[TopicPartition]:
        """Take the ends that the commits were made under. Returns the partitions whose commit has none."""
        ends = {partition: end for partition, end in self._logs.ends.items() if partition in self._watched}
        without = set()
        for partition, note in notes.items():
            if note is None:
                ends.pop(partition, None)
                without.add(partition)
                continue
            ends[partition], *others = note.ends
            if others and (changelog := self._stage.changelog_of(partition)):
                ends.setdefault(changelog, others[0])
        self._logs.ends = ends
        return without

    async def _are_logs_unchanged(self, fetches: list[Fetch], turn: TopicPartition | None) -> bool:
        """A quick question, in place of a full look. False if in any doubt."""
        now, expected = time.monotonic(), self._guard.expected
        if now > self._looked_at + _LOOK_EVERY_S:
            return False
        moved = {each.partition for each in fetches if each.stop != expected.get(each.partition, each.stop)}
        asked = moved | {turn} if turn else moved
        if now > self._all_ends_at + _ALL_ENDS_EVERY_S:
            asked, self._all_ends_at = set(self._watched), now
        if not asked:
            return True
        with suppress(TimeoutError):
            async with asyncio.timeout(_QUICK_TIMEOUT_S):
                if ends := await continued_ends(self._publisher.client, asked, self._logs.ends):
                    self._logs.ends |= ends
                    return True
        return False

    async def _look(self) -> bool:
        """Whether any log is new."""
        ends, new_logs = await self._logs.look(self._watched)
        for new in new_logs:
            await self._follow(new)
        self._logs.ends = ends
        self._looked_at = self._all_ends_at = time.monotonic()
        return bool(new_logs)

    async def _follow(self, new: NewLog) -> None:
        if new.partition in self._guard.expected:
            if new.has_loss:
                await self._losses.cut(new, self._done()[new.partition])
            # Even with no loss: what has been fetched since the last look may be from a tail that is gone.
            self._backlog.cut(new.partition, new.kept)
            self._stage.cut(new.partition, new.kept)
            offset = min(new.kept, self._guard.expected[new.partition])
            first = (await self._logs.starts([new.partition]))[new.partition] if offset == 0 else 0
            self._go_back(new.partition, offset, first)
            return
        if new.has_loss and new.partition in map(self._stage.changelog_of, self._partitions):
            await self._losses.cut(new, None)
        await self._stage.rewrite(new.partition, new.kept)

    def _go_back(self, partition: TopicPartition, offset: int, first: int = 0) -> None:
        self._guard.expected[partition] = max(offset, first)
        self._consumer.rewind(partition, max(offset, first))
        self._stale_until[partition] = time.monotonic()

    def _jumps(self, fetch: Fetch) -> bool:
        """Whether offsets without a record come first, as when retention has overtaken the stage."""
        expected: int = self._guard.expected.get(fetch.partition, fetch.stop)
        first: int = fetch.records[0].offset if fetch.records else fetch.stop
        return fetch.start <= expected < first

    async def _skip_expired(self, partitions: Iterable[TopicPartition]) -> None:
        if not (partitions := list(partitions)):
            return
        done = self._backlog.done(self._guard.expected)
        for partition, first in (await self._logs.starts(partitions)).items():
            if done[partition] < first:
                await self._losses.expired(partition, range(done[partition], first))
                self._backlog.pass_over(partition, range(first))
                self._guard.expected[partition] = max(first, self._guard.expected[partition])

    async def _read_turn(self) -> tuple[TopicPartition, int, Iterable[ConsumerRecord]] | None:
        partition, offset = self._backlog.next_turn()
        self._turn_at = time.monotonic() + _TURN_EVERY_S
        try:
            return partition, offset, await read_from(self._publisher.client, partition, offset)
        except OffsetOutOfRangeError:
            await self._skip_expired([partition])
        except (KafkaError, OSError) as error:
            if not is_outage(error):
                raise
        self._looked_at = -inf
        return None

    def _admit(self, fetches: list[Fetch]) -> dict[TopicPartition, list[ConsumerRecord]]:
        records: dict[TopicPartition, list[ConsumerRecord]] = {}
        holes = set()
        for fetch in fetches:
            if fetch.asked_at <= self._stale_until.get(fetch.partition, 0):
                continue
            admitted = self._guard.admit(fetch)
            if admitted is None:
                holes.add(fetch.partition)
            else:
                holes.discard(fetch.partition)
                records.setdefault(fetch.partition, []).extend(admitted)
        for partition in holes:
            gauges.REWINDS.labels(self._stage.name).inc()
            self._consumer.rewind(partition, self._guard.expected[partition])
        return records

    async def _commit(self, even_if_unchanged: bool = False) -> None:
        self._logs.done = offsets = self._done()
        await self._stage.checkpoint(offsets)
        commits = {
            partition: (commit.offset, self._note_on(partition, commit))
            for partition, commit in self._stage.commits(offsets).items()
        }
        changed = commits if even_if_unchanged else dict(commits.items() - self._committed.items())
        self._committed_at = asked_at = time.monotonic()
        if not changed:
            return
        try:
            await self._consumer.commit_offsets(changed)
        except (KafkaError, OSError) as error:
            _log.warning("offsets are not committed yet: %s", type(error).__name__)
        else:
            self._committed |= changed
            self._confirmed_at = asked_at

    async def _is_owner(self) -> bool:
        """The group refuses the commit of a worker that it has given up, as after a freeze."""
        if time.monotonic() > self._confirmed_at + _OWNER_FOR_S:
            await self._commit(even_if_unchanged=True)
        return time.monotonic() < self._confirmed_at + _OWNER_FOR_S

    def _note_on(self, partition: TopicPartition, commit: Commit) -> str:
        logs = filter(None, (partition, self._stage.changelog_of(partition)))
        return CommitNote([self._logs.ends[log] for log in logs], commit.replay_from).encode()

    def _listen(self, fetches: list[Fetch], has_waited: bool) -> None:
        """Even an idle partition is heard from, unless Faust has left it paused. Only idle time counts."""
        if has_waited and not any(fetch.records for fetch in fetches):
            self._silent_s = {partition: silent_s + IDLE_S for partition, silent_s in self._silent_s.items()}
        for fetch in fetches:
            if fetch.partition in self._silent_s:
                self._silent_s[fetch.partition] = 0
                (self._behind.discard if fetch.is_last else self._behind.add)(fetch.partition)
        if self._is_stalled(max(self._silent_s.values(), default=0)):
            raise StartOver("a partition has stalled")
