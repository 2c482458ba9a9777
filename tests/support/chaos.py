"""Faults at seeded random moments, under a stream that never pauses; then a comparison with no faults.

`make chaos` runs the long version: python -m support.chaos --help
"""

import argparse
import random
import resource
import signal
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path

from local.kafka_server import KafkaServer
from local.postgres_server import PostgresServer

from actistream.broker.lag import wait_until_processed
from actistream.broker.settings import KafkaSettings
from actistream.client import Client
from actistream.store import schema
from support.freezing import FreezingLink, before_sync
from support.outcomes import AS_LIVE, check_topics, count_rows, undisturbed, wait_for_outcome
from support.servers import running
from support.services import PATIENCE_S, Cluster, Embedded, wait_for
from support.wearables import packets, pulse_with

REBALANCES = ("kill_worker", "join_worker", "leave_worker", "join_worker")
OTHER_FAULTS = ("freeze_worker", "kill_gateway", "restart_broker", "stop_database", "kill_broker")
FREEZES = ("freeze_worker_in_a_statement", "freeze_worker")
EMBEDDED_FAULTS = ("kill_service", "kill_service", "fill_disk")


class Feeder(threading.Thread):
    """Sends through the HTTP client, which repeats a request until it is acknowledged.

    Packets are also swapped and repeated on purpose. `sent` holds each once, in its true order.
    """

    def __init__(self, url, key, seed, subjects=12):
        super().__init__(daemon=True)
        self.sent = []
        self.failure = None
        self._client = Client(url, key, patience_s=PATIENCE_S)
        self._random = random.Random(seed)
        self._streams = [packets(f"p{index}", minutes_into_walk=3 * index) for index in range(subjects)]
        self._burst, self._stopping = threading.Event(), threading.Event()

    def run(self):
        try:
            while not self._stopping.wait(0.2):
                bursting = self._burst.is_set()
                self._send(120 if bursting else 2)
                if bursting:
                    self._burst.clear()
        except Exception as error:
            self.failure = error

    def burst(self):
        """Return once a backlog has been acknowledged."""
        self._burst.set()
        while self._burst.is_set():
            assert self.is_alive(), repr(self.failure)
            time.sleep(0.01)

    def finish(self):
        self._stopping.set()
        self.join()
        self._client.close()
        assert self.failure is None, repr(self.failure)
        return self.sent

    def _send(self, count):
        request = []
        for number, stream in enumerate(self._streams):
            own = list(islice(stream, count))
            pulses = [pulse_with(packet) for packet in own] if number % 3 == 0 else []
            self.sent += own + pulses
            for first in range(0, count, 2):
                pair = own[first : first + 2]
                request += pair[::-1] if self._random.random() < 0.1 else pair
            request += pulses
        request += self._random.sample(self.sent, 2)
        assert not self._client.send(request).rejected


class ClusterFaults:
    """Each method is one fault, and returns when the cluster has been seen to work again."""

    def __init__(self, cluster, seed, kafka=None, postgres=None):
        self.cluster, self._kafka, self._postgres = cluster, kafka, postgres
        self.resumed_after_s = []
        self._random = random.Random(seed)
        self.workers = [cluster.start_worker(), cluster.start_worker()]
        self._gateway = cluster.start_server().wait_until_ready()
        cluster.wait_for_members(2)
        self.feeder = Feeder(self._gateway.url, cluster.key, seed)
        self.feeder.start()

    def kill_worker(self):
        self._wait_for_a_busy_moment()
        self._take_worker().stop(signal.SIGKILL)
        died_at = time.monotonic()
        self._wait_until_working()
        self.resumed_after_s.append(time.monotonic() - died_at)

    def leave_worker(self):
        self._wait_for_a_busy_moment()
        worker = self._take_worker()
        assert worker.stop() == 0, worker.output()
        self._wait_until_working()

    def join_worker(self):
        self.workers.append(worker := self.cluster.start_worker())
        wait_for(lambda: "joining its group" in worker.output(), "the worker to start", worker.output)
        for _ in range(2):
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

    def kill_gateway(self):
        time.sleep(self._random.uniform(0, 0.5))
        self._gateway.stop(signal.SIGKILL)
        self._gateway.start()
        self._wait_until_working()

    def restart_broker(self):
        self._interrupt(self._kafka, signal.SIGTERM)

    def kill_broker(self):
        self._interrupt(self._kafka, signal.SIGKILL)

    def stop_database(self):
        # SIGQUIT is PostgreSQL's immediate shutdown, after which it recovers as from a crash.
        self._interrupt(self._postgres, self._random.choice((signal.SIGINT, signal.SIGQUIT)))

    def check(self):
        expected = undisturbed(self.feeder.finish())
        assert any(outcome["alerts"] for outcome in expected.values())
        self.cluster.wait_until_drained()
        wait_for_outcome(self.cluster, expected)
        check_topics(self.cluster, expected)
        assert count_rows(self.cluster.database, schema.rejected) == 0
        return expected

    def _interrupt(self, server, how):
        self._wait_for_a_busy_moment()
        server.stop(how)
        time.sleep(self._random.uniform(1, 20))
        server.start()
        self._wait_until_working()

    def _take_worker(self):
        return self.workers.pop(self._random.randrange(len(self.workers)))

    def _wait_for_a_busy_moment(self):
        self.feeder.burst()
        time.sleep(self._random.uniform(0, 0.5))

    def _wait_until_working(self):
        self.cluster.wait_for_members(len(self.workers))
        sent = len(self.feeder.sent)
        wait_for(lambda: len(self.feeder.sent) > sent, "the feeder", self.cluster.output)
        assert wait_until_processed(self.cluster.kafka, PATIENCE_S), self.cluster.output()
        assert all(worker.process.poll() is None for worker in self.workers), self.cluster.output()


class EmbeddedFaults:
    def __init__(self, embedded, seed):
        self._embedded, self._random = embedded, random.Random(seed)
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


def inflict(faults, names):
    for name in names:
        started = time.monotonic()
        getattr(faults, name)()
        print(f"{name}: working again after {time.monotonic() - started:.0f} s", flush=True)
    expected = faults.check()
    totals = {
        kind: sum(len(outcome[kind]) for outcome in expected.values()) for kind in ("minutes", "alerts")
    }
    print(f"{len(names)} faults: {dict(Counter(names))}")
    print(
        f"{len(faults.feeder.sent):,} records gave {totals}, all as in a run with no faults",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rebalances", type=int, default=20, help="kills, joins and leaves of workers")
    parser.add_argument("--others", type=int, default=20, help="freezes, and outages of the other services")
    parser.add_argument(
        "--embedded", type=int, default=12, help="kills and full disks of the embedded service"
    )
    parser.add_argument("--freezes", type=int, default=4, help="more freezes, half of them in a statement")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="actistream-chaos-"))
    print(f"logs are in {folder}", flush=True)

    # A worker that goes is replaced next, so that every other fault meets two.
    rebalances = list(islice(cycle(REBALANCES), options.rebalances + options.rebalances % 2))
    turns = [rebalances[first : first + 2] for first in range(0, len(rebalances), 2)]
    turns += [[name] for name in islice(cycle(OTHER_FAULTS), options.others)]
    turns += [[name] for name in islice(cycle(FREEZES), options.freezes)]
    random.Random(options.seed).shuffle(turns)
    if turns:
        with ExitStack() as stack:
            kafka, postgres = (
                stack.enter_context(running(KafkaServer)),
                stack.enter_context(running(PostgresServer)),
            )
            settings = KafkaSettings(kafka.address, partitions=6)
            cluster = stack.enter_context(Cluster(folder / "cluster", settings, postgres.url, **AS_LIVE))
            faults = ClusterFaults(cluster, options.seed, kafka, postgres)
            inflict(faults, [name for turn in turns for name in turn])
            if faults.resumed_after_s:
                print(
                    "seconds from a worker's death until all was caught up:",
                    *(f"{seconds:.0f}" for seconds in faults.resumed_after_s),
                )
    if options.embedded:
        with Embedded(folder / "embedded", **AS_LIVE) as embedded:
            inflict(
                EmbeddedFaults(embedded, options.seed), list(islice(cycle(EMBEDDED_FAULTS), options.embedded))
            )


if __name__ == "__main__":
    main()
