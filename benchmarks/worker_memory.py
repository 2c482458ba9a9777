"""Resident memory of a worker with both stages, over the simulated month of `benchmarks.memory`.

The month's records are sent a day at a time. The worker's own clock is not moved.
"""

import argparse
import statistics
import sys

from actistream.store.outbox import count_waiting
from benchmarks.deployment import deployed
from benchmarks.memory import FIRST_MINUTE, FLAT_PERCENT, SETTLED_DAY, Fleet
from benchmarks.meters import cpu_s, resident_kb
from support.services import wait_for

# A worker imports it when it first learns a pulse or tests for a drop, and its 50 MB are not growth.
_WITH_RIVER = (sys.executable, "-c", "import river.drift, actistream.cli.main as cli; cli.main()")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=50)
    fleet, by_day = Fleet(parser.parse_args().subjects), []
    with deployed(settle_s=0) as cluster:
        pid = cluster.start_worker(program=_WITH_RIVER).wait_until_ready().process.pid

        def is_published() -> bool:
            with cluster.database.read() as connection:
                return not count_waiting(connection)[0]

        print("day  resident MB")
        for day in range(30):
            midnight = FIRST_MINUTE + day * 1440
            cluster.send(fleet.uploads(midnight, midnight + 1440))
            cluster.wait_until_drained()
            wait_for(is_published, "an empty outbox")
            by_day.append(resident_kb(pid) / 1000)
            print(f"{day + 1:3}{by_day[-1]:13.1f}", flush=True)
        used_s = cpu_s(pid)
    settled = by_day[SETTLED_DAY - 1 :]
    growth = 100 * (settled[-1] / settled[0] - 1)
    slope = statistics.linear_regression(range(len(settled)), settled).slope
    print(f"From day {SETTLED_DAY}: {growth:+.1f}%, {slope:+.2f} MB a day; {used_s:.0f} s of CPU")
    if growth > FLAT_PERCENT:
        raise SystemExit(f"Memory grew by more than {FLAT_PERCENT}%")


if __name__ == "__main__":
    main()
