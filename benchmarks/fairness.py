"""How long a nudge waits in the embedded service while someone else's backlog is worked off.

Simulated patients who have sat for 31 minutes are sent over HTTP, one after another. Each is timed until the
acknowledgement, which comes once its nudge is stored. The senders share the machine with the service, so the
CPU time that the service used during each wait is given too.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import httpx
import msgspec
import numpy as np

from actistream.records import Accel, Record
from actistream.simulation.life import simulated_life
from actistream.store.database import Database
from support.service import eventually, make_key, serving_process, sitting_record

DAYS = 1100
_SITTERS = count()


def history(subject: str, days: int) -> list[Record]:
    return list(simulated_life(subject, datetime.now(UTC).date() - timedelta(days=days + 1), days))


def packets(subject: str, seconds: int) -> list[Record]:
    start = datetime.now(UTC) - timedelta(seconds=seconds + 3600)
    noise = np.random.default_rng(0).normal(0, 20, (25, 3)) + np.array([0, 1000, 0])
    packed = noise.astype("<i2").tobytes()
    return [
        Accel(subject=subject, start=start + timedelta(seconds=second), rate_hz=25, unit="mg", packed=packed)
        for second in range(seconds)
    ]


def in_requests(records: list[Record], size: int) -> list[list[Record]]:
    return [records[first : first + size] for first in range(0, len(records), size)]


BACKLOGS: dict[str, Callable[[], list[list[Record]]]] = {
    f"{DAYS:,} days in one request": lambda: [history("upload", DAYS)],
    "3 days of 1 s packets": lambda: in_requests(packets("stream", 3 * 86_400), 10_000),
    "a day of 500 subjects in one request": lambda: [
        [record for number in range(500) for record in history(f"study-{number}", 1)]
    ],
}


def cpu_s(client: httpx.Client) -> float:
    lines = client.get("/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith("process_cpu_seconds_total "))


def time_a_nudge(client: httpx.Client) -> tuple[float, float]:
    """By the clock, and in the service's CPU time."""
    subject = f"sitter-{next(_SITTERS)}"
    cpu_before_s, started = cpu_s(client), time.monotonic()
    client.post("/v1/records", json=sitting_record(subject, 31)).raise_for_status()
    waited = time.monotonic() - started, cpu_s(client) - cpu_before_s
    if not client.get("/v1/alerts", params={"subject": subject}).json()["items"]:
        raise RuntimeError("no nudge was stored")
    return waited


def measure(client: httpx.Client, name: str) -> None:
    bodies = [msgspec.msgpack.encode(request) for request in BACKLOGS[name]()]
    started, waits = time.monotonic(), []
    with ThreadPoolExecutor(4) as senders:
        answers = [senders.submit(client.post, "/v1/records", content=body) for body in bodies]
        # Reviews of the new days follow the last acknowledgement.
        finished = None
        while finished is None or time.monotonic() < finished + 10:
            waits.append(time_a_nudge(client))
            time.sleep(0.2)
            if finished is None and all(answer.done() for answer in answers):
                finished = time.monotonic()
    for answer in answers:
        answer.result().raise_for_status()
    waits_s, used_s = zip(*waits, strict=True)
    print(
        f"{name}: took {finished - started:.1f} s; {len(waits_s)} nudges waited "
        f"{statistics.median(waits_s):.2f} s at the median and {max(waits_s):.2f} s at most "
        f"({max(used_s):.2f} s of CPU)",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Database.in_folder(Path(scratch))) as database:
            headers = {"Authorization": f"Bearer {make_key(database, 'admin')}"}
        with (
            serving_process(Path(scratch)) as (_, url),
            httpx.Client(base_url=url, headers=headers, timeout=900, trust_env=False) as client,
        ):
            eventually(lambda: client.get("/readyz").is_success, 600)
            time_a_nudge(client)
            for name in BACKLOGS:
                measure(client, name)


if __name__ == "__main__":
    main()
