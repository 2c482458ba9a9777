"""A broker, a database and workers of the benchmark's own, and a fleet that grows while it streams."""

import math
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import msgspec
from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import OffsetSpec
from local.kafka_server import KafkaServer
from local.postgres_server import PostgresServer

from actistream.behaviour.live.fleet import next_refresh
from actistream.behaviour.settings import BehaviourSettings
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import EPOCHS
from benchmarks.meters import LogSizes, resident_kb
from benchmarks.pipeline.fleet import LIMIT_MINUTES, PACKET_S, Cohort, load_signals
from benchmarks.pipeline.history import store_history
from benchmarks.pipeline.nudges import NudgeWatch
from benchmarks.pipeline.sender import Sender
from support.servers import running
from support.services import Cluster, Service

# Of the fleet, for each measured minute.
SITTING_SHARE = 0.02
_BROKER = {
    "log.segment.bytes": str(128 << 20),
    "log.retention.check.interval.ms": "30000",
    # A segment must keep its size until the minute in which it was written has been measured.
    "log.cleaner.min.compaction.lag.ms": "120000",
}
_PACKET_BYTES = 6100
_COHORT = 4000
# An older minute is late data. It would have every subject reviewed at once, and none in the next hour.
_LIVE_MINUTES = 15
# From this many packets the worker knows a device's rhythm, and does not take it to have paused.
FIRST_PACKETS_S = 3 * PACKET_S
_PATIENCE_S = 1800


def say(text: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {text}", flush=True)


def _minutes_sent_by(at_s: float) -> int:
    """The minute from which a wearable that joins then sends packets."""
    return int((at_s - FIRST_PACKETS_S) // 60)


class Rig:
    def __init__(self, stack: ExitStack, kept_s: int, settings: dict[str, str]) -> None:
        properties = _BROKER | {"log.retention.ms": str(1000 * kept_s)}
        self._stack, self._kept_s = stack, kept_s
        self._settings = msgspec.convert(settings, BehaviourSettings, strict=False)
        self.broker = stack.enter_context(running(KafkaServer, java_options=(), properties=properties))
        self.postgres = stack.enter_context(running(PostgresServer))
        self.kafka = KafkaSettings(self.broker.address)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.cluster = stack.enter_context(Cluster(folder, self.kafka, self.postgres.url, **settings))
        self.admin = stack.enter_context(closing(KafkaAdminClient(**self.kafka.client_options())))
        self.nudges = stack.enter_context(closing(NudgeWatch(self.kafka)))
        self.workers: list[Service] = []
        self.size = 0
        self.empty_kb = 0.0
        self.sender: Sender

    def start_workers(self, count: int) -> None:
        self.workers = [self.cluster.start_worker() for _ in range(count)]
        load_signals()
        if count > 1:
            self.cluster.wait_for_members(count)
        for worker in self.workers:
            worker.wait_until_ready()
        self.empty_kb = sum(map(resident_kb, self.worker_pids))

    def start_sender(self, from_s: float, held_from_s: float = math.inf) -> None:
        self.sender = self._stack.enter_context(closing(Sender(self.kafka, from_s, held_from_s)))

    def end_with_it(self, process: subprocess.Popen[bytes]) -> None:
        self._stack.enter_context(process)
        self._stack.callback(process.kill)

    @property
    def worker_pids(self) -> list[int]:
        return [worker.process.pid for worker in self.workers]

    def metric(self, name: str) -> float:
        return sum(worker.metric(name) for worker in self.workers)

    def log_sizes(self, name: str) -> LogSizes:
        return LogSizes(self.broker.folder / "data", self.kafka.topic(name))

    def log_ends(self, name: str) -> dict[TopicPartition, int]:
        partitions = [TopicPartition(self.kafka.topic(name), index) for index in range(self.kafka.partitions)]
        found = self.admin.list_partition_offsets(dict.fromkeys(partitions, OffsetSpec.LATEST))
        return {partition: found[partition].offset for partition in partitions}

    def has_committed(self, stage: str, ends: dict[TopicPartition, int]) -> bool:
        group = self.kafka.topic(stage)
        done = self.admin.list_group_offsets({group: list(ends)})[group]
        return all(not end or done[partition].offset >= end for partition, end in ends.items())

    def wait(self, condition: Callable[[], bool], at_most_s: float | None = None) -> None:
        """With `at_most_s`, it is no error if the condition has not come true by then."""
        began = time.monotonic()
        while not condition():
            self.sender.check()
            for worker in self.workers:
                if worker.process.poll() is not None:
                    raise RuntimeError(f"a worker has exited:\n{worker.output()}")
            waited_s = time.monotonic() - began
            if at_most_s is not None and waited_s >= at_most_s:
                return
            if waited_s > _PATIENCE_S:
                raise RuntimeError(f"the workers do not keep up:\n{self.cluster.output()}")
            time.sleep(0.2)

    def wait_until(self, at_s: float) -> None:
        self.wait(lambda: time.time() > at_s - 0.3)
        time.sleep(max(0, at_s - time.time()))

    def require_disk(self, size: int) -> None:
        needed = 1.5 * size * _PACKET_BYTES * self._kept_s / PACKET_S
        if shutil.disk_usage(self.broker.folder).free < needed:
            raise SystemExit(f"{size:,} wearables need {needed / 1e9:.0f} GB free in {tempfile.gettempdir()}")

    def new_cohort(self, size: int, nudge_at_s: int | None = None, sits_on_minutes: int = 3) -> Cohort:
        numbers = range(self.size, self.size + size)
        self.size += size
        if nudge_at_s is None:
            return Cohort(numbers)
        return Cohort(numbers, range(nudge_at_s // 60 - LIMIT_MINUTES, nudge_at_s // 60 + sits_on_minutes))

    def grow_to(self, size: int) -> None:
        while self.size < size:
            missing = size - self.size
            self.bring_in([self.new_cohort(missing // math.ceil(missing / _COHORT))])

    def bring_in(self, cohorts: list[Cohort]) -> None:
        """Store their day, give the workers its last quarter of an hour, and have them stream.

        That comes in two parts, which meet at each one's own last refresh. So each has had its first minute,
        with a cold cache, and has a journal, though of no more than that quarter of an hour.
        """
        size, began_s = sum(len(cohort.numbers) for cohort in cohorts), time.time()
        first = int((began_s + 20 + 0.02 * size) // 60) - _LIVE_MINUTES
        store_history(self.cluster.database, cohorts, first)
        if self.size - size < self._settings.large_fleet * len(self.workers):
            # The live path begins only once the fleet is large.
            self.sender.send_minutes(cohorts, lambda _: range(first, first + 1))
            self._wait_for_epochs(size)
        stop, every = _minutes_sent_by(time.time()), self._settings.fleet_refresh_minutes

        def refreshed(subject: str) -> int:
            own = next_refresh(subject, first, every)
            return 1 + (own if own < stop else first)

        self.sender.send_minutes(cohorts, lambda subject: range(first, refreshed(subject)))
        self._wait_for_epochs(size)
        joins = _minutes_sent_by(time.time())
        self.sender.send_minutes(cohorts, lambda subject: range(refreshed(subject), joins))
        for cohort in cohorts:
            self.sender.join(cohort, 60 * joins)
        say(
            f"{self.size:,} wearables stream; the last {size:,} took {time.time() - began_s:.0f} s to warm up"
        )

    def settle(self) -> None:
        """Until the workers have nothing left of warming up."""
        self._wait_for_epochs(self.size)

    def _wait_for_epochs(self, size: int) -> None:
        ends = self.log_ends(EPOCHS)
        self.wait(lambda: self.has_committed("behaviour", ends))
        # The live stream puts off work too, so this may never be reached.
        self.wait(lambda: self.metric("actistream_put_off") <= self.size / 100, at_most_s=size / 2000)


@contextmanager
def fresh_rig(kept_s: int, settings: dict[str, str]) -> Iterator[Rig]:
    """The broker keeps messages for `kept_s`. No worker runs yet."""
    if not 20 < time.time() / 60 % 1440 < 1440 - 45:
        raise SystemExit("thresholds are learned at midnight in UTC, so run this between 00:20 and 23:15 UTC")
    with ExitStack() as stack:
        yield Rig(stack, kept_s, settings)
