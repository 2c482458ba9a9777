"""How long a nudge takes through Kafka behind a neighbour's backlog, on one worker and the same partition.

The worker is stopped while a backlog is queued, so that all of it lies ahead of the first nudge. The data is
simulated. Further nudges are sent one after another for as long as the backlog lasts.
"""

import statistics
import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import count

from actistream.broker.lag import read_lag
from actistream.broker.producer import RecordProducer
from actistream.operations.topics import home_of
from actistream.records import Minutes, Record
from actistream.store.results import read_alerts
from benchmarks.deployment import deployed
from support.outcomes import AS_LIVE
from support.services import Cluster, frozen
from support.wearables import LONG_AGO, recording, seconds_of_sitting

_MOST_NUDGES = 10


def history(subject: str, days: int) -> list[Record]:
    first = LONG_AGO - timedelta(days=days)
    return [
        Minutes(subject=subject, start=first + timedelta(days=day), steps=[40, 0, 0, 0] * 360 * 55)
        for day in range(0, days, 55)
    ]


def neighbours(subject: str, partitions: int) -> Iterator[str]:
    home = home_of(subject.encode(), partitions)
    names = (f"beside-{subject}-{number}" for number in count())
    return (name for name in names if home_of(name.encode(), partitions) == home)


def wait_for_nudge(cluster: Cluster, subject: str) -> float:
    began_at = time.monotonic()
    while True:
        with cluster.database.read() as connection:
            if read_alerts(connection, subject):
                return time.monotonic() - began_at
        time.sleep(0.05)


def measure(name: str, backlog: list[Record]) -> None:
    # A session that outlasts the queueing.
    with deployed(**AS_LIVE, session_timeout_s=300) as cluster, RecordProducer(cluster.kafka) as producer:
        worker = cluster.start_worker().wait_until_ready()
        names = neighbours("heavy", cluster.kafka.partitions)

        def sit() -> str:
            producer.send(recording(subject := next(names), 32, minutes_into_walk=11))
            return subject

        alone_s = min(wait_for_nudge(cluster, sit()) for _ in range(2))
        with frozen(worker):
            for first in range(0, len(backlog), 10_000):
                producer.send(backlog[first : first + 10_000])
            subject = sit()
        first_s, later_s = wait_for_nudge(cluster, subject), [wait_for_nudge(cluster, sit())]
        while len(later_s) < _MOST_NUDGES and any(read_lag(cluster.kafka).values()):
            later_s.append(wait_for_nudge(cluster, sit()))
        print(f"{name}: a nudge takes {alone_s:.1f} s alone, and {first_s:.1f} s behind all of it")
        median_s, most_s = statistics.median(later_s), max(later_s)
        print(f"  {len(later_s)} more while it lasts: median {median_s:.1f} s, most {most_s:.1f} s")
        print(f"  still waiting then: {read_lag(cluster.kafka)}", flush=True)


def main() -> None:
    measure("3 days of one-second packets", seconds_of_sitting("heavy", 3 * 86_400))
    measure("1,100 days of minutes", history("heavy", 1100))


if __name__ == "__main__":
    main()
