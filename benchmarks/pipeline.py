"""A live fleet through Kafka, one worker with both stages, and PostgreSQL.

Each wearable has most of a day stored and sends 100 Hz in ten-second packets, in real time. A whole minute
is measured. The signal is a real recording, except for a few simulated sitters whose thirtieth minute ends
within that minute.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from kafka import KafkaConsumer, TopicPartition
from local.kafka_server import KafkaServer
from local.postgres_server import PostgresServer
from sqlalchemy import select

from actistream.broker.lag import read_lag
from actistream.broker.producer import RecordProducer
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import create_topics
from actistream.records import Accel
from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal
from actistream.store.schema import subjects
from benchmarks.history import store_history
from benchmarks.recordings import RATE_HZ, wrist_mg
from support.servers import running
from support.services import Cluster

PACKET_S = 10
# The stream pauses once, for the worker to read everyone's history, and a minute passes before measuring.
# Minutes end early in the measured time, so that their work is done before the stream stops and is flushed.
PAUSE_AT_S, WARM_UP_S = 50, 110
SITTERS = 200
# Seconds from the live stream's start to the end of the sitters' thirtieth minute.
_LIMIT_AT_S = 120
_SITTERS_PAST_S = 120 + 1800 - _LIMIT_AT_S
_SENDS_PER_PACKET = 100


class Fleet:
    def __init__(self, size: int) -> None:
        self.size = size
        self.start = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=1)
        walk = raw_signal(Activity.WALKING, 120, placement="waist", rate_hz=RATE_HZ)
        rest = raw_signal(Activity.SITTING, 2200, placement="waist", rate_hz=RATE_HZ)
        self._sitting_mg = (1000 * np.concatenate([walk, rest])).round().astype("<i2")

    def is_sitter(self, number: int) -> bool:
        return number % max(1, self.size // SITTERS) == 0

    def records(self, number: int, second: int) -> list[Accel]:
        """Before second 0, enough history that every stream is running and the sitters have sat."""
        if second >= 0:
            return [self.packet(number, second)]
        if not self.is_sitter(number):
            return [self.packet(number, -40, 40)]
        half_s = _SITTERS_PAST_S // 2
        return [self.packet(number, -2 * half_s, half_s), self.packet(number, -half_s, half_s)]

    def packet(self, number: int, second: int, length_s: int = PACKET_S) -> Accel:
        sits = self.is_sitter(number)
        samples = self._sitting_mg if sits else wrist_mg()
        first = RATE_HZ * (second + (_SITTERS_PAST_S if sits else 40 + number % 1300))
        return Accel(
            subject=f"p{number}",
            placement="waist" if sits else "wrist",
            start=self.start + timedelta(seconds=second),
            rate_hz=RATE_HZ,
            unit="mg",
            packed=samples[first : first + length_s * RATE_HZ].tobytes(),
        )


class AlertWatch(threading.Thread):
    def __init__(self, kafka: KafkaSettings) -> None:
        super().__init__(daemon=True)
        self._kafka = kafka
        self.received: dict[str, tuple[datetime, float]] = {}
        self.stopping = threading.Event()

    def run(self) -> None:
        topic = self._kafka.topic("alerts")
        with closing(KafkaConsumer(**self._kafka.client_options(), auto_offset_reset="earliest")) as consumer:
            consumer.assign([TopicPartition(topic, index) for index in range(self._kafka.partitions)])
            while not self.stopping.is_set():
                for messages in consumer.poll(500).values():
                    for alert in (json.loads(message.value) for message in messages):
                        self.received[alert["subject"]] = (
                            datetime.fromisoformat(alert["time"]),
                            time.monotonic(),
                        )


def cpu_s(pid: int) -> float:
    """Of a process and its children, living or ended."""
    ticks = 0
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(FileNotFoundError, ProcessLookupError):
            fields = stat.read_text().rpartition(")")[2].split()
            if str(pid) in (stat.parent.name, fields[1]):
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def event_loop_cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:13])) / os.sysconf("SC_CLK_TCK")


def resident_kb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1000


def stream(fleet: Fleet, producer: RecordProducer, seconds: range) -> dict[tuple[str, datetime], float]:
    """Send the packets that start at those seconds, spread evenly in time. Returns when each was sent."""
    sent_at, began = {}, time.monotonic() - seconds.start
    for second in seconds:
        for turn, numbers in enumerate(np.array_split(range(fleet.size), _SENDS_PER_PACKET)):
            records = [record for number in numbers.tolist() for record in fleet.records(number, second)]
            time.sleep(max(0, began + second + PACKET_S * turn / _SENDS_PER_PACKET - time.monotonic()))
            sent_at |= dict.fromkeys(((record.subject, record.start) for record in records), time.monotonic())
            producer.send(records)
    return sent_at


def wait_until_quiet(cluster: Cluster, pid: int) -> None:
    """What is done once for a subject is no part of the cost of streaming."""
    time.sleep(2 * PACKET_S)
    while True:
        cluster.wait_until_drained()
        before_s = cpu_s(pid)
        time.sleep(2)
        if cpu_s(pid) - before_s < 0.15 and not any(read_lag(cluster.kafka).values()):
            return


def has_waiting_minutes(cluster: Cluster) -> bool:
    query = select(subjects.c.id).where(subjects.c.progress.contains('"waiting"')).limit(1)
    with cluster.database.read() as connection:
        return connection.scalar(query) is not None


def measure(cluster: Cluster, pids: dict[str, int], size: int, measured_s: int) -> float:
    """Returns the worker's records per CPU second."""
    store_history(cluster.database, size, stop_minute=int(time.time() - _SITTERS_PAST_S) // 60 - 2)
    worker, fleet, watch = cluster.start_worker(), Fleet(size), AlertWatch(cluster.kafka)
    pids = {"worker": worker.process.pid} | pids
    with RecordProducer(cluster.kafka) as producer:
        worker.wait_until_ready()
        empty_kb = resident_kb(worker.process.pid)
        stream(fleet, producer, range(-PACKET_S, PAUSE_AT_S, PACKET_S))
        wait_until_quiet(cluster, worker.process.pid)
        watch.start()
        stream(fleet, producer, range(PAUSE_AT_S, WARM_UP_S, PACKET_S))
        began, loop_s = time.monotonic(), event_loop_cpu_s(worker.process.pid)
        before = {name: cpu_s(pid) for name, pid in pids.items()}
        counted = worker.metric("actistream_records_total")
        sent_at = stream(fleet, producer, range(WARM_UP_S, WARM_UP_S + measured_s, PACKET_S))
        overrun_s = time.monotonic() - began - measured_s
        lag = sum(read_lag(cluster.kafka).values())
        cluster.wait_until_drained()
        # Days that a burst has put off are part of the cost.
        while cluster.settings["refresh_minutes"] == 1 and has_waiting_minutes(cluster):
            time.sleep(0.5)
    used_s = {name: cpu_s(pid) - before[name] for name, pid in pids.items()}
    loop_share = (event_loop_cpu_s(worker.process.pid) - loop_s) / used_s["worker"]
    rate = (worker.metric("actistream_records_total") - counted) / used_s["worker"]
    grown_kb = resident_kb(worker.process.pid) - empty_kb
    watch.stopping.set()
    watch.join()
    worker.stop()

    print(f"{size:,} wearables, {size / PACKET_S:,.0f} records a second; at the end {lag:,} were waiting")
    if overrun_s > 1:
        print(f"  the machine was too busy to send in real time, by {overrun_s:.0f} s")
    print(f"  {rate * PACKET_S:,.0f} wearables per core of worker CPU time ({1e6 / rate:.0f} µs a record)")
    print(f"  {loop_share:.0%} of that on the event loop (the signal stage, and sending)")
    print("  cores used:", ", ".join(f"{name} {used / measured_s:.2f}" for name, used in used_s.items()))
    print(f"  resident memory: {empty_kb / 1000:.0f} MB, and {grown_kb / size:.0f} kB for each wearable")
    # A minute is final a few seconds into the next, so that packet begins at the time of the alert.
    delays_s = [
        at - sent_at[subject, start]
        for subject, (start, at) in watch.received.items()
        if (subject, start) in sent_at
    ]
    sitters = sum(map(fleet.is_sitter, range(size)))
    median_s, p99_s = np.percentile(delays_s or [np.nan], (50, 99))
    print(f"  {len(delays_s)} alerts for {sitters} sitters; from the packet that makes the 30th minute final")
    print(f"  to the alert on its topic: median {median_s:.2f} s, p99 {p99_s:.2f} s")
    print(f"  (the packet that holds that minute's last sample comes {PACKET_S} s earlier)", flush=True)
    return rate


def floor_rates(kafka: KafkaSettings, size: int) -> tuple[float, float]:
    """On the live stream that the worker had, and then flat out on the same packets as a backlog."""
    fleet, own = Fleet(size), KafkaSettings(kafka.kafka, topic_prefix="floor")
    create_topics(own)
    command = [sys.executable, "-m", "benchmarks.faust_floor", kafka.kafka, own.topic("accel"), str(size)]
    with (
        subprocess.Popen([*command, "live"], stdout=subprocess.PIPE) as live,
        RecordProducer(own) as producer,
    ):
        stream(fleet, producer, range(0, 7 * PACKET_S, PACKET_S))
        live_rate = float(live.communicate(timeout=600)[0])
    backlog = subprocess.run([*command, "backlog"], check=True, stdout=subprocess.PIPE, timeout=600)
    return live_rate, float(backlog.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wearables", type=int, default=10_000)
    parser.add_argument(
        "--refresh-minutes", type=int, choices=range(1, 6), default=1, help="also the minutes measured"
    )
    options = parser.parse_args()
    size, minutes = options.wearables, options.refresh_minutes
    with (
        tempfile.TemporaryDirectory() as folder,
        running(KafkaServer, java_options=()) as broker,
        running(PostgresServer) as postgres,
        Cluster(
            Path(folder), KafkaSettings(broker.address), postgres.url, refresh_minutes=minutes
        ) as cluster,
    ):
        rate = measure(
            cluster, {"broker": broker.process.pid, "database": postgres.process.pid}, size, 60 * minutes
        )
        floors = floor_rates(cluster.kafka, size)
    print(f"{rate:,.0f} records per CPU second, which is")
    for feed, floor in zip(("the same live stream", "a backlog"), floors, strict=True):
        print(f"  {rate / floor:.2f} of the floor's {floor:,.0f} on {feed}")


if __name__ == "__main__":
    main()
