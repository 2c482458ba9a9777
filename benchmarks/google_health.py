"""One gateway, on Kafka and PostgreSQL, keeping simulated Google accounts current from the stand-in.

The accounts start as they would stand after days of running, with their syncs, polls, re-reads and tokens'
expiries spread evenly. Each tracker syncs every 15 minutes and Google then notifies twice. A sync is timed
from its first notification until Kafka has its minutes. Some accounts take 15 s over every answer.
"""

import argparse
import os
import random
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import httpx

from actistream.connectors.google_health.changes import Reading
from actistream.connectors.google_health.oauth import SCOPES, Grant
from actistream.connectors.google_health.progress import Progress, Sent, Want
from actistream.connectors.google_health.settings import NAME
from actistream.connectors.google_health.turn import REREAD_INTERVAL_S
from actistream.connectors.sealing import Seal
from actistream.store.connections import Link, read_link, save_link
from actistream.store.database import Database
from actistream.store.grants import add_grant
from benchmarks.deployment import deployed
from support.google_health.accounts import Account, simulated_account
from support.google_health.stand_in import USER_LIMIT, StandIn

SYNC_MINUTES = 15
HOURS = 50
SLOW_S = 15
PROJECT_LIMIT = 120_000
PATIENCE_S = 30


@cache
def synced_to(minute: int) -> tuple[Account, dict[str, Sent]]:
    """An account's data up to that minute, and what the gateway remembers of having passed it on."""
    account = simulated_account("", minute, HOURS)
    span = range((minute - 60 * HOURS) // 60 * 60, minute)
    kinds = {"steps": account.steps, "heart-rate": account.pulse, "sleep": {}}
    return account, {
        kind: Reading(kind, span, values, Sent(), Want(span.start, span.stop)).sent_after(minute)
        for kind, values in kinds.items()
    }


def connect(
    database: Database, google: StandIn, syncs_s: list[float], start_s: float, cycle_s: float
) -> list[Account]:
    seal, accounts = Seal([google.variables["ACTISTREAM_TOKEN_KEYS"]]), []
    with database.write() as connection:
        for number, sync_s in enumerate(syncs_s):
            reach = int(sync_s // 60) - SYNC_MINUTES
            model, sent = synced_to(reach)
            account = replace(model, id=f"p{number}", faults=[], requests=[])
            tokens = google.authority.grant(account)
            # A token that has run out is refreshed only when it is next needed.
            expires_at = start_s + 120 + random.uniform(-cycle_s / 3, 4 * cycle_s)
            grant = Grant(tokens["refresh_token"], tokens["access_token"], expires_at, account.id)
            add_grant(connection, account.id, NAME, seal.close(grant))
            progress = Progress((reach // 60 - HOURS) * 60, list(SCOPES), sent=sent, zone=account.zone)
            progress.poll_at_s = start_s + random.uniform(0, cycle_s)
            progress.reread_at_s = start_s + random.uniform(0, REREAD_INTERVAL_S)
            kept = {"newest_at": 60 * reach, "due_at": progress.poll_at_s, "progress": progress.written()}
            save_link(connection, Link(account.id, NAME, "connected", start_s, account.id, **kept))
            accounts.append(account)
    return accounts


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def busiest_minute(times: list[float]) -> int:
    times.sort()
    first = most = 0
    for last, at in enumerate(times):
        while times[first] <= at - 60:
            first += 1
        most = max(most, last - first + 1)
    return most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connections", type=int, default=2000)
    parser.add_argument("--slow", type=int, default=20, help="of those that sync during the run")
    parser.add_argument("--seconds", type=float, default=60, help="at most one cycle of syncs")
    parser.add_argument("--speed", type=float, default=1, help="how many times faster the cycle runs")
    options = parser.parse_args()
    cycle_s = 60 * SYNC_MINUTES / options.speed
    random.seed(0)

    with StandIn() as google:
        settings = {name.removeprefix("ACTISTREAM_"): value for name, value in google.variables.items()}
        with deployed(**settings, public_url=google.url, google_poll_s=cycle_s) as cluster:
            gateway = cluster.start_server().wait_until_ready()
            google.delay_s = 0.1
            start_s = time.time() + 10
            syncs_s = [
                start_s + cycle_s * number / options.connections for number in range(options.connections)
            ]
            accounts = connect(cluster.database, google, syncs_s, start_s, cycle_s)
            syncs = [
                pair for pair in zip(accounts, syncs_s, strict=True) if pair[1] < start_s + options.seconds
            ]
            slow = {account.id for account, _ in syncs[: 2 * options.slow : 2]}
            for account in accounts:
                account.faults = [lambda: time.sleep(SLOW_S)] * 100 * (account.id in slow)

            def sync(account: Account, at_s: float) -> float | None:
                time.sleep(max(0, at_s - time.time()))
                minute, began_s = int(at_s // 60), time.time()
                account.wear(minute - SYNC_MINUTES, [40] * SYNC_MINUTES, bpm=80)
                for kind in ("steps", "heart-rate"):
                    notification = account.notification(minute - SYNC_MINUTES, minute, kind)
                    google.notify(client, notification).raise_for_status()
                while account.id not in slow and time.time() < began_s + PATIENCE_S:
                    time.sleep(2)
                    with cluster.database.read() as connection:
                        link = read_link(connection, account.id, NAME)
                    if link.newest_at >= 60 * minute:
                        return link.heard_at - began_s
                return None

            time.sleep(max(0, start_s - time.time()))
            began_s, cpu_before_s = time.time(), cpu_s(gateway.process.pid)
            with (
                httpx.Client(base_url=gateway.url, trust_env=False, timeout=60) as client,
                ThreadPoolExecutor(200) as pool,
            ):
                delays = [delay for delay in pool.map(sync, *zip(*syncs, strict=True)) if delay is not None]
            took_s, used_s = time.time() - began_s, cpu_s(gateway.process.pid) - cpu_before_s
            with cluster.database.read() as connection:
                links = [
                    read_link(connection, account.id, NAME) for account in accounts if account.id not in slow
                ]
            overdue_s = max(0, began_s + took_s - min(link.due_at for link in links))

    times = [[at for at, _, _ in account.requests] for account in accounts]
    everyones = [at for own in times for at in own]
    print(f"{options.connections:,} simulated connections for {took_s:.0f} s, at speed {options.speed:g}")
    print(f"load average {os.getloadavg()[0]:.0f} on {os.cpu_count()} cores")
    print(f"syncs that arrived: {len(delays)} of {len(syncs) - len(slow)}, beside {len(slow)} slow accounts")
    print(
        f"from notification to Kafka: median {statistics.median(delays):.1f} s, longest {max(delays):.1f} s"
    )
    print(
        f"states {dict(Counter(link.state for link in links))}; longest overdue at the end {overdue_s:.1f} s"
    )
    print(f"gateway: {used_s:.1f} CPU-s, or {used_s / took_s:.2f} cores")
    print(f"requests in the busiest minute: {busiest_minute(everyones):,} of {PROJECT_LIMIT:,} allowed")
    print(f"for one account: {max(map(busiest_minute, times))} of {USER_LIMIT} allowed")
    print(f"tokens refreshed: {sum(account.refreshes for account in accounts)}")


if __name__ == "__main__":
    main()
