"""Faults of a deployment. Each method is one, and returns when the deployment has been seen to work again."""

import random
import resource
import signal
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from kafka import TopicPartition
from kafka.admin import ConfigResource
from sqlalchemy import text

from actistream.broker.admin import BrokerUnavailable, open_admin, patiently
from actistream.broker.checks import check_broker
from actistream.broker.lag import read_progress, read_unsaved, wait_until_processed
from actistream.broker.topics import partition_counts
from actistream.operations.topics import home_of
from actistream.records import Minutes
from actistream.store import schema
from actistream.store.results import read_days
from actistream.store.schema.journal import journal
from actistream.store.unsummarised import read_unsummarised
from support.feeder import Feeder
from support.freezing import FreezingLink, before_sync
from support.network import DATABASE_HOST, KAFKA_HOST
from support.outcomes import check_topics, count_rows, losses, stored, undisturbed, wait_for_outcome
from support.power_cut import cut_log
from support.services import ACTISTREAM, PATIENCE_S, frozen, wait_for
from support.topics import end_of
from support.wearables import LONG_AGO, recording

BURST_SUBJECTS = 200
# Days that were put off and that no worker adopts wait this long.
_UNADOPTED_S = 90
_REPLAYED = "actistream_replayed_total"
# A worker asks for the ends of the logs that it writes once a second.
_SEEN_S = 2


class ClusterFaults:
    """Two workers and a gateway. `timings` has the seconds that some recoveries took, by what they were."""

    def __init__(self, cluster, seed, kafka=None, postgres=None, start=LONG_AGO):
        self.cluster, self._kafka, self._postgres = cluster, kafka, postgres
        self.timings = {}
        self.tails_lost = 0
        self._random = random.Random(seed)
        self._bursts = 0
        self._replays = []
        self.workers = self._start_workers()
        self._gateway = cluster.start_server().wait_until_ready()
        cluster.wait_for_members(2)
        self.feeder = Feeder(self._gateway.url, cluster.key, seed, start=start)
        self.feeder.start()
        # So that there is something to lose.
        self.feeder.burst()
        self._wait_until_working()

    def kill_worker(self):
        """Between two checkpoints, so that the other has records to replay."""
        replayed = {worker: worker.metric(_REPLAYED) for worker in self.workers}
        wait_for(lambda: read_unsaved(self.cluster.kafka), "records past a checkpoint", self.cluster.output)
        self._wait_for_a_busy_moment()
        self._take_worker().stop(signal.SIGKILL)
        with self._timed("a worker's death until all was caught up"):
            self._wait_until_working()
        self._replays.append(sum(worker.metric(_REPLAYED) - replayed[worker] for worker in self.workers))
        print(f"{self._replays[-1]:.0f} records were replayed", flush=True)

    def leave_worker(self):
        self._wait_for_a_busy_moment()
        worker = self._take_worker()
        assert worker.stop() == 0, worker.output()
        self._wait_until_working()

    def join_worker(self):
        self.workers.append(worker := self.cluster.start_worker())
        wait_for(lambda: "joining its group" in worker.output(), "the worker to start", worker.output)
        self.feeder.burst()
        self._wait_until_working()

    def freeze_worker(self):
        """Until the other has taken over and gone on, so that it wakes with stale state and half a batch."""
        self._wait_for_a_busy_moment()
        worker = self._take_worker()
        worker.process.send_signal(signal.SIGSTOP)
        self._wait_until_working()
        worker.process.send_signal(signal.SIGCONT)
        self.workers.append(worker)
        self._wait_until_working()

    def freeze_worker_in_a_statement(self):
        """While it writes results, with its subjects locked. By chance alone, few freezes fall there."""
        assert self._take_worker().stop() == 0, self.cluster.output()
        with FreezingLink(self.cluster.settings["database"]) as link:
            worker = self.cluster.start_worker(database=link.url)
            self.cluster.wait_for_members(len(self.workers) + 1)
            link.freeze_at(b'"revision"', before_sync)
            wait_for(link.frozen.is_set, "a day to be written", self.cluster.output)
            worker.process.send_signal(signal.SIGSTOP)
            self._wait_until_working()
            link.thaw()
            worker.process.send_signal(signal.SIGCONT)
            self.workers.append(worker)
            self._wait_until_working()
            self.workers.remove(worker)
            assert worker.stop() == 0, worker.output()
        self.join_worker()

    def kill_worker_in_a_burst(self):
        """200 subjects' minutes end together, and a worker dies with their days put off."""
        subjects = [f"burst{number}" for number in range(BURST_SUBJECTS)]
        start = LONG_AGO + timedelta(minutes=self._bursts)
        self._bursts += 1

        def is_summarised():
            with self.cluster.database.read() as connection:
                days = ([day.steps for day in read_days(connection, subject)] for subject in subjects)
                return all(steps == [100 * self._bursts] for steps in days)

        def is_put_off():
            with self.cluster.database.read() as connection:
                return len(read_unsummarised(connection)) > BURST_SUBJECTS * 3 // 4

        self.cluster.send([Minutes(subject=subject, start=start, steps=[100]) for subject in subjects])
        wait_for(lambda: is_put_off() or is_summarised(), "the burst", self.cluster.output)
        self._take_worker().stop(signal.SIGKILL)
        with self._timed(what := "a worker's death in a burst until every day was right"):
            wait_for(is_summarised, "the burst's days", self.cluster.output)
        assert self.timings[what][-1] < _UNADOPTED_S - 5
        self._wait_until_working()

    def kill_gateway(self):
        time.sleep(self._random.uniform(0, 0.5))
        self._gateway.stop(signal.SIGKILL)
        self._gateway.start()
        self._wait_until_working()

    def restart_broker(self):
        self._interrupt(self._kafka, signal.SIGTERM)

    def kill_broker(self):
        self._interrupt(self._kafka, signal.SIGKILL)

    def freeze_broker(self):
        self._wait_for_a_busy_moment()
        with frozen(self._kafka):
            self._pause()
        self._wait_until_working()

    def stop_database(self):
        # SIGQUIT is PostgreSQL's immediate shutdown, after which it recovers as from a crash.
        self._interrupt(self._postgres, self._random.choice((signal.SIGINT, signal.SIGQUIT)))

    def end_database_sessions(self):
        self._wait_for_a_busy_moment()
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        with self.cluster.database.read() as connection:
            connection.execute(text(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}"))
        self._wait_until_working()

    def lose_processed_inputs(self):
        """The offsets of records that were processed are given to new ones."""
        self.feeder.burst()
        with self._reported("accel"), self.feeder.held:
            self.cluster.wait_until_drained()
            partition = self._busy_partition("accel")
            self._cut_power(partition, end_of(self.cluster.kafka, partition) - 20)
        self.feeder.burst()

    def lose_unread_inputs(self):
        """No worker has seen them, so the gateway reports the loss. Their subject is left with nothing."""
        partition, count = self._busy_partition("accel"), self._partitions()
        subject = next(
            name for name in map("lost{}".format, range(999)) if home_of(name.encode(), count) == partition[1]
        )
        reports = self._gateway.log.read_text().count("Kafka lost the tail")
        with self.feeder.held:
            self.cluster.wait_until_drained()
            end = end_of(self.cluster.kafka, partition)
            with frozen(*self.workers):
                self.feeder.send_aside(recording(subject, 20 / 6))
                self._cut_power(partition, end)
        self._wait_until_working()
        assert self._gateway.log.read_text().count("Kafka lost the tail") > reports, self._gateway.output()
        assert not stored(self.cluster.database, subject)["minutes"]
        self.tails_lost += 1

    def lose_epochs(self):
        """Read or not: the signal stage sends them again."""
        self._lose_while_busy("epochs")

    def lose_states(self):
        """With one worker, whose memory is then all that is left of them."""
        assert len(self.workers) == 1
        self._lose_while_busy("signal-state")

    def delete_topic(self):
        name = self._random.choice(("accel", "epochs"))
        self.feeder.burst()
        self._wait_until_working()
        with self._reported(name), self.feeder.held:
            self.cluster.wait_until_drained()
            with open_admin(self.cluster.kafka) as admin:
                admin.delete_topics([self.cluster.kafka.topic(name)])

    def add_partitions(self):
        with self._all_stopped():
            self.cluster.run("topics", "grow", self._partitions() + 1)

    def restore(self):
        """From a backup that lacks a burst of data. Nothing is sent again."""
        backup = self.cluster.folder / "backup.gz"
        self.cluster.run("backup", backup, "--overwrite")
        self.feeder.burst()
        with self._all_stopped():
            self.cluster.empty_store()
            self.cluster.run("restore", backup)

    def check(self):
        expected = undisturbed(self.feeder.finish())
        assert any(outcome["alerts"] for outcome in expected.values())
        self.cluster.wait_until_drained()
        wait_for_outcome(self.cluster, expected)
        check_topics(self.cluster, expected)
        reported = losses(self.cluster.database)
        assert count_rows(self.cluster.database, schema.rejected) == len(reported)
        assert self.tails_lost or not reported, reported
        # One kill can fall just after its victim's checkpoints.
        assert len(self._replays) < 2 or any(self._replays), "no kill has led to a replay"
        return expected

    def _start_workers(self):
        return [self.cluster.start_worker(), self.cluster.start_worker()]

    def _lose_while_busy(self, name):
        partition = self._busy_partition(name)
        self.feeder.burst()
        self._wait_until_working()
        seen = wait_for(lambda: end_of(self.cluster.kafka, partition), "a message", self.cluster.output)
        time.sleep(_SEEN_S)
        self._wait_until_working()
        with self._reported(name):
            self._wait_for_a_busy_moment()
            self._cut_power(partition, max(0, seen - 20))

    def _cut_power(self, partition, offset):
        self._kafka.stop(signal.SIGKILL)
        cut_log(self._kafka, *partition, offset)
        self._kafka.start()

    @contextmanager
    def _reported(self, name):
        def reports():
            return sum(f"{self.cluster.kafka.topic(name)} " in loss for loss in losses(self.cluster.database))

        before = reports()
        yield
        wait_for(lambda: reports() > before, f"the loss in {name} to be reported", self.cluster.output)
        self.tails_lost += 1
        self._wait_until_working()

    @contextmanager
    def _all_stopped(self):
        self._gateway.stop()
        self.cluster.wait_until_drained()
        for worker in self.workers:
            assert worker.stop() == 0, worker.output()
        self.cluster.wait_for_members(0)
        yield
        self._gateway.start()
        self.workers = self._start_workers()
        self._wait_until_working()

    @contextmanager
    def _timed(self, what):
        began_at = time.monotonic()
        yield
        self.timings.setdefault(what, []).append(time.monotonic() - began_at)

    def _partitions(self):
        topic = self.cluster.kafka.topic("accel")
        return patiently(self.cluster.kafka, lambda admin: partition_counts(admin, [topic]))[topic]

    def _busy_partition(self, name):
        subject = self._random.choice(self.feeder.sent).subject
        return TopicPartition(self.cluster.kafka.topic(name), home_of(subject.encode(), self._partitions()))

    def _interrupt(self, server, how):
        self._wait_for_a_busy_moment()
        server.stop(how)
        self._pause()
        server.start()
        self._wait_until_working()

    def _pause(self):
        """Mostly short, and now and then for longer than a worker's session."""
        time.sleep(min(15, 0.5 + self._random.expovariate(1 / 3)))

    def _take_worker(self):
        return self.workers.pop(self._random.randrange(len(self.workers)))

    def _wait_for_a_busy_moment(self):
        self.feeder.burst()
        time.sleep(self._random.uniform(0, 0.5))

    def _wait_until_working(self, members=None):
        self.cluster.wait_for_members(members or len(self.workers))
        requests = self.feeder.requests
        wait_for(
            lambda: self.feeder.requests > requests or self.feeder.failure, "the feeder", self.cluster.output
        )
        assert self.feeder.failure is None, repr(self.feeder.failure)
        wait_for(self._catches_up, "the workers to catch up", self.cluster.output)

    def _catches_up(self):
        assert all(worker.process.poll() is None for worker in self.workers), self.cluster.output()
        try:
            return wait_until_processed(self.cluster.kafka, PATIENCE_S / 5)
        except BrokerUnavailable:
            return False


class LiveFaults(ClusterFaults):
    """With the live path on. That takes only a day that has not ended, so the streams begin tomorrow."""

    def __init__(self, cluster, seed, kafka, postgres):
        tomorrow = datetime.now(UTC).replace(hour=8, minute=0, second=0, microsecond=0) + timedelta(days=1)
        super().__init__(cluster, seed, kafka, postgres, start=tomorrow)

    def _wait_for_a_busy_moment(self):
        wait_for(lambda: count_rows(self.cluster.database, journal), "a journal", self.cluster.output)
        super()._wait_for_a_busy_moment()

    def check(self):
        assert sum(worker.metric("actistream_epochs_live_total") for worker in self.workers) > 0
        expected = super().check()
        assert count_rows(self.cluster.database, journal) == 0
        return expected


class ReplicatedFaults(ClusterFaults):
    """Three brokers, and PgBouncer before the database."""

    def __init__(self, cluster, seed, brokers, pooler):
        super().__init__(cluster, seed)
        self._brokers, self._pooler = brokers, pooler

    def check(self):
        def advice():
            return [each.remedy for each in check_broker(self.cluster.kafka) if each.level != "ok"]

        expected = super().check()
        assert advice() == []
        lax = ConfigResource("TOPIC", self.cluster.kafka.topic("accel"), {"min.insync.replicas": "1"})
        patiently(self.cluster.kafka, lambda admin: admin.alter_configs([lax]))
        wait_for(lambda: advice() == ["Set min.insync.replicas=2 on each."], "the finding", advice)
        return expected

    def kill_leader(self):
        with self._without_leader(signal.SIGKILL):
            pass

    def restart_leader(self):
        with self._without_leader(signal.SIGTERM):
            pass

    def cut_leaders_power(self):
        """Its log loses a tail that the other replicas have, so nothing is lost."""
        with self._without_leader(signal.SIGKILL) as (leader, partition):
            cut_log(leader, *partition, read_progress(self.cluster.kafka)["signal"].done[partition] - 500)

    def restart_pooler(self):
        self._interrupt(self._pooler, signal.SIGKILL)

    @contextmanager
    def _without_leader(self, how):
        partition = self._busy_partition("accel")
        leader = self._brokers[self._describe()[partition]["leader_id"]]
        self._wait_for_a_busy_moment()
        leader.stop(how)
        with self._timed("the loss of a leader until all was caught up"):
            self._wait_until_working()
        yield leader, partition
        leader.start()
        wait_for(
            lambda: all(len(each["isr_nodes"]) == 3 for each in self._describe().values()), "replicas in sync"
        )

    def _describe(self):
        return {
            (topic["name"], partition["partition_index"]): partition
            for topic in patiently(self.cluster.kafka, lambda admin: admin.describe_topics())
            for partition in topic["partitions"]
        }


class NetworkFaults(ClusterFaults):
    """The first worker is in a network namespace of its own. A brief cut ends before anything times out."""

    def __init__(self, cluster, seed, far_side):
        self._far_side = far_side
        super().__init__(cluster, seed)

    def cut_from_kafka(self):
        with self._cut(KAFKA_HOST):
            self._wait_until_working(members=1)

    def cut_from_database(self):
        def complaints():
            return self.workers[0].log.read_text().count("waiting for the database")

        before = complaints()
        with self._cut(DATABASE_HOST):
            wait_for(lambda: complaints() > before, "the worker to give up its session", self.cluster.output)

    def cut_from_both(self):
        with self._cut(DATABASE_HOST), self._far_side.cut_from(KAFKA_HOST):
            self._wait_until_working(members=1)

    def cut_briefly_from_kafka(self):
        with self._cut(KAFKA_HOST):
            time.sleep(self._random.uniform(1, 4))

    def cut_briefly_from_database(self):
        with self._cut(DATABASE_HOST):
            time.sleep(self._random.uniform(1, 4))

    def _start_workers(self):
        return [
            self.cluster.start_worker(program=(*self._far_side.enter, *ACTISTREAM)),
            self.cluster.start_worker(),
        ]

    @contextmanager
    def _cut(self, host):
        self._wait_for_a_busy_moment()
        with self._far_side.cut_from(host):
            yield
        with self._timed("a network's healing until all was caught up"):
            self._wait_until_working()


class EmbeddedFaults:
    def __init__(self, embedded, seed):
        self._embedded, self._random = embedded, random.Random(seed)
        self.timings, self.tails_lost = {}, 0
        self._service = embedded.start_server().wait_until_ready()
        self.feeder = Feeder(self._service.url, embedded.key, seed)
        self.feeder.start()

    def kill_service(self):
        self.feeder.burst()
        time.sleep(self._random.uniform(0, 1))
        self._service.stop(signal.SIGKILL)
        self._service.start()
        self.feeder.burst()

    def fill_disk(self):
        """A limit on file size stands in for a full disk: it refuses writes too, and needs no root."""
        pid, unlimited = self._service.process.pid, resource.RLIM_INFINITY
        refused = self._refusals()
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (1024, unlimited))
        wait_for(lambda: self._refusals() > refused, "a refusal", self._embedded.output)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        self.feeder.burst()

    def check(self):
        expected = undisturbed(self.feeder.finish())
        assert any(outcome["alerts"] for outcome in expected.values())
        wait_for_outcome(self._embedded, expected)
        return expected

    def _refusals(self):
        return self._service.metric('actistream_http_responses_total{status="503"}')
