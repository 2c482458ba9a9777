"""Faults at seeded random moments, under a stream of records; then a comparison with no faults.

`make chaos` runs six deployments, each in a process of its own: python -m support.chaos --help
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from local.kafka_cluster import KafkaCluster
from local.kafka_server import KafkaServer
from local.pgbouncer_server import PgBouncerServer
from local.postgres_server import PostgresServer

from actistream.broker.settings import KafkaSettings
from support.faults import ClusterFaults, EmbeddedFaults, LiveFaults, NetworkFaults, ReplicatedFaults
from support.network import DATABASE_HOST, KAFKA_HOST, FarSide
from support.outcomes import AS_LIVE
from support.servers import running
from support.services import Cluster, Embedded

# The least that brokers allow.
QUICK = AS_LIVE | {"session_timeout_s": 6}

# How often each turn of faults comes. A worker that goes is replaced within its turn.
TURNS = {
    "one-broker": {
        "kill_worker join_worker": 3,
        "leave_worker join_worker": 2,
        "kill_worker_in_a_burst join_worker": 2,
        "freeze_worker": 4,
        "freeze_worker_in_a_statement": 1,
        "kill_gateway": 3,
        "stop_database": 7,
        "end_database_sessions": 11,
        "restart_broker": 1,
        "kill_broker": 1,
        "freeze_broker": 6,
    },
    "large-fleet": {
        "kill_worker join_worker": 3,
        "leave_worker join_worker": 1,
        "freeze_worker": 2,
        "stop_database": 3,
        "end_database_sessions": 4,
        "kill_broker": 1,
        "restore": 1,
    },
    "lost-logs": {
        "lose_processed_inputs": 2,
        "lose_unread_inputs": 1,
        "lose_epochs": 2,
        "leave_worker lose_states join_worker": 1,
        "delete_topic": 2,
        "add_partitions": 2,
        "restore": 2,
    },
    "three-brokers": {
        "kill_leader": 2,
        "restart_leader": 1,
        "cut_leaders_power": 2,
        "restart_pooler": 8,
        "freeze_worker": 2,
    },
    "network": {
        "cut_from_kafka": 2,
        "cut_from_database": 1,
        "cut_from_both": 1,
        "cut_briefly_from_kafka": 9,
        "cut_briefly_from_database": 9,
    },
    "embedded": {"kill_service": 20, "fill_disk": 34},
}
_SIDE_BY_SIDE = 3


@contextmanager
def one_broker(folder, seed):
    with (
        running(KafkaServer) as kafka,
        running(PostgresServer) as postgres,
        Cluster(folder, KafkaSettings(kafka.address, partitions=4), postgres.url, **QUICK) as cluster,
    ):
        yield ClusterFaults(cluster, seed, kafka, postgres)


@contextmanager
def large_fleet(folder, seed):
    settings = QUICK | {"large_fleet": 1, "max_clock_skew_s": 30 * 86_400}
    with (
        running(KafkaServer) as kafka,
        running(PostgresServer) as postgres,
        Cluster(folder, KafkaSettings(kafka.address, partitions=4), postgres.url, **settings) as cluster,
    ):
        yield LiveFaults(cluster, seed, kafka, postgres)


@contextmanager
def three_brokers(folder, seed):
    with (
        running(KafkaCluster) as kafka,
        running(PostgresServer) as postgres,
        running(PgBouncerServer, database_url=postgres.url) as pooler,
        Cluster(folder, KafkaSettings(kafka.address, partitions=3), pooler.url, **QUICK) as cluster,
    ):
        yield ReplicatedFaults(cluster, seed, kafka.brokers, pooler)


@contextmanager
def network(folder, seed):
    with (
        FarSide() as far_side,
        running(KafkaServer, host=KAFKA_HOST) as kafka,
        running(PostgresServer, host=DATABASE_HOST) as postgres,
        Cluster(folder, KafkaSettings(kafka.address, partitions=4), postgres.url, **QUICK) as cluster,
    ):
        yield NetworkFaults(cluster, seed, far_side)


@contextmanager
def embedded(folder, seed):
    with Embedded(folder, **AS_LIVE) as service:
        yield EmbeddedFaults(service, seed)


DEPLOYMENTS = {
    "one-broker": one_broker,
    "large-fleet": large_fleet,
    "lost-logs": one_broker,
    "three-brokers": three_brokers,
    "network": network,
    "embedded": embedded,
}


def inflict(faults, names):
    """Returns the figures for the summary. Any difference from a run with no faults raises."""
    for name in names:
        started = time.monotonic()
        getattr(faults, name)()
        print(f"{name}: working again after {time.monotonic() - started:.0f} s", flush=True)
    expected = faults.check()
    totals = {
        kind: sum(len(outcome[kind]) for outcome in expected.values()) for kind in ("minutes", "alerts")
    }
    counts = {"faults": Counter(names), "records": len(faults.feeder.sent), "tails": faults.tails_lost}
    return totals | counts | {"timings": faults.timings}


def run_here(deployment, options):
    turns = [turn for turn, times in TURNS[deployment].items() for _ in range(1 if options.once else times)]
    random.Random(options.seed).shuffle(turns)
    with DEPLOYMENTS[deployment](options.folder / deployment, options.seed) as faults:
        figures = inflict(faults, options.faults or " ".join(turns).split())
    (options.folder / f"{deployment}.json").write_text(json.dumps(figures))


def run_apart(deployment, options):
    """Its figures, or None if it failed."""
    command = [sys.executable, "-m", "support.chaos", deployment, "--here", "--folder", str(options.folder)]
    command += ["--seed", str(options.seed), *(["--once"] if options.once else [])]
    command += ["--faults", *options.faults] if options.faults else []
    isolation = ["unshare", "--net"] if deployment == "network" else []
    log, began_at = options.folder / f"{deployment}.log", time.monotonic()
    with log.open("w") as output:
        status = subprocess.run([*isolation, *command], stdout=output, stderr=output).returncode
    verdict = "FAILED" if status else "passed"
    print(f"{deployment}: {verdict} after {time.monotonic() - began_at:.0f} s, see {log}", flush=True)
    return None if status else json.loads((options.folder / f"{deployment}.json").read_text())


def print_summary(results):
    print("\n| Deployment | Faults | Records | Minutes | Alerts | Losses reported | Differences |")
    print("|---|---|---|---|---|---|---|")
    total, timings = 0, {}
    for deployment, figures in results.items():
        if figures is None:
            print(f"| `{deployment}` | FAILED | | | | | |")
            continue
        total += (count := sum(figures["faults"].values()))
        kinds = ", ".join(
            f"{name.replace('_', ' ')} ({times})" for name, times in sorted(figures["faults"].items())
        )
        numbers = " | ".join(f"{figures[name]:,}" for name in ("records", "minutes", "alerts", "tails"))
        print(f"| `{deployment}` | {count}: {kinds} | {numbers} | 0 |")
        for what, seconds in figures["timings"].items():
            timings.setdefault(what, []).extend(seconds)
    print(f"\n{total} faults passed.")
    for what, seconds in timings.items():
        print(f"From {what}: {min(seconds):.0f} to {max(seconds):.0f} s ({len(seconds)} times)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deployments", nargs="*", help=f"of {', '.join(TURNS)}; `network` needs root")
    parser.add_argument("--once", action="store_true", help="each kind of fault once")
    parser.add_argument("--faults", nargs="+", metavar="NAME", help="only these, in this order")
    parser.add_argument("--side-by-side", type=int, default=_SIDE_BY_SIDE, help="deployments at a time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, help="for the logs")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.deployments) - set(TURNS):
        parser.error(f"there is no deployment {unknown.pop()}")
    if options.here:
        return run_here(options.deployments[0], options)
    options.folder = (options.folder or Path(tempfile.mkdtemp(prefix="actistream-chaos-"))).resolve()
    options.folder.mkdir(parents=True, exist_ok=True)
    print(f"logs are in {options.folder}", flush=True)
    chosen = options.deployments or list(TURNS)
    with ThreadPoolExecutor(options.side_by_side) as threads:
        results = dict(zip(chosen, threads.map(lambda name: run_apart(name, options), chosen), strict=True))
    print_summary(results)
    return 1 if None in results.values() else 0


if __name__ == "__main__":
    sys.exit(main())
