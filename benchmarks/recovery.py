"""How long a new worker takes to recover the signal state of a large simulated fleet.

Each subject has one sensor in mid-stream. The state's topic holds what the first worker wrote, uncompacted.
"""

import argparse
import time

from kafka import TopicPartition
from msgspec.structs import replace

from actistream.broker.lag import read_unsaved
from benchmarks.deployment import deployed
from benchmarks.meters import cpu_s, resident_kb
from support.services import wait_for
from support.topics import end_of
from support.wearables import recording


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=20_000)
    subjects = parser.parse_args().subjects
    packets = recording("", 4 / 6)
    with deployed() as cluster:
        for first in range(0, subjects, 1000):
            numbers = range(first, min(first + 1000, subjects))
            cluster.send([replace(packet, subject=f"p{number}") for number in numbers for packet in packets])
        worker = cluster.start_worker("--stage", "signal")
        state = [
            TopicPartition(cluster.kafka.topic("signal-state"), n) for n in range(cluster.kafka.partitions)
        ]

        def states_written() -> int:
            return sum(end_of(cluster.kafka, partition) for partition in state)

        cluster.wait_until_drained()
        wait_for(lambda: not read_unsaved(cluster.kafka), "every state", cluster.output)
        worker.stop()

        worker = cluster.start_worker("--stage", "signal")
        wait_for(lambda: "joining its group" in worker.output(), "the worker to start", worker.output)
        pid = worker.process.pid
        began_at, began_cpu_s, began_kb = time.monotonic(), cpu_s(pid), resident_kb(pid)
        wait_for(lambda: "is serving" in worker.output(), "recovery", worker.output)
        print(f"{subjects:,} subjects, {states_written():,} states in the topic")
        print(f"  from joining the group to serving: {time.monotonic() - began_at:.1f} s")
        print(
            f"  {cpu_s(pid) - began_cpu_s:.1f} s of CPU, {(resident_kb(pid) - began_kb) / 1000:.0f} MB more"
        )


if __name__ == "__main__":
    main()
