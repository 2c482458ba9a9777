"""How fast the dashboard's lists answer with 10,000 subjects.

The store is filled directly: a million nudges over 25 days, and an open clinical alert for every tenth.
Each page is fetched whole over HTTP. Give a URL to measure an empty PostgreSQL database in place of SQLite.
"""

import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import Future
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import httpx
import msgspec
from sqlalchemy import func, select

from actistream.access.keys import create_key
from actistream.app.server import Server
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import time_of
from actistream.profile import Profile
from actistream.results.alert import Alert, AlertType
from actistream.store.database import Database
from actistream.store.schema import alerts, subjects
from actistream.web.service import Service
from actistream.web.settings import WebSettings

SUBJECTS = 10_000
NUDGES_EACH = 100
NUDGE_PERIOD_MINUTES = 360
REPEATS = 15
PAGES = {
    "patients, attention first": "/",
    "patients, last page": "/?page=200",
    "patients, by name": "/?order=name",
    "search that finds one": "/?search=09876",
    "search that finds all": "/?search=simulated",
    "open alerts": "/alerts",
    "nudge history": "/alerts?view=nudges",
    "one patient's alerts": "/patients/s-00007/alerts?view=nudges",
}


class NoIngest:
    """Only pages are measured, so no runner is started."""

    def submit(self, records: object) -> Future[dict[int, str]]:
        raise NotImplementedError

    def problem(self) -> None:
        return None

    def lag(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        pass


def alert_row(subject: str, kind: AlertType, minute: int) -> dict[str, object]:
    name = f"{subject}-{kind}-{minute}"
    alert = Alert(
        id=name, subject=subject, type=kind, time=time_of(minute), message="Simulated.", evidence={}
    )
    body = msgspec.json.encode(alert).decode()
    return {
        "id": name,
        "subject": subject,
        "type": kind,
        "minute": minute,
        "body": body,
        "raised_at": 60 * minute,
    }


def subject_row(subject: str, name: str, now_s: float, chance: random.Random) -> dict[str, object]:
    return {
        "id": subject,
        "name": name,
        "profile": msgspec.json.encode(Profile(name=name, timezone="UTC", age=60, simulated=True)).decode(),
        # Padded to the size that a real subject's has.
        "progress": "{}".ljust(600),
        "token": 0,
        "heard_at": now_s,
        "newest_minute": int(now_s // 60),
        "state": chance.choice(["sitting", "sitting", "active", "asleep"]),
        "sat_minutes": chance.randrange(90),
        "date": datetime.fromtimestamp(now_s, UTC).date(),
        "steps": chance.randrange(12_000),
        "mvpa_minutes": chance.randrange(60),
        "trend": "stable",
    }


def fill(database: Database, now_s: float) -> None:
    chance = random.Random(0)
    ids = [f"s-{number:05d}" for number in range(SUBJECTS)]
    latest = {subject: int(now_s // 60) - chance.randrange(NUDGE_PERIOD_MINUTES) for subject in ids}
    with database.write() as connection:
        if connection.scalar(select(func.count()).select_from(subjects)):
            raise SystemExit("the database must be empty")
        rows = [
            subject_row(subject, f"Simulated {chance.getrandbits(32):x}", now_s, chance) for subject in ids
        ]
        connection.execute(subjects.insert(), rows)
        for earlier in reversed(range(0, NUDGES_EACH * NUDGE_PERIOD_MINUTES, NUDGE_PERIOD_MINUTES)):
            rows = [alert_row(subject, "sedentary.prolonged", latest[subject] - earlier) for subject in ids]
            connection.execute(alerts.insert(), rows)
        connection.execute(
            alerts.insert(), [alert_row(each, "trend.negative", latest[each]) for each in ids[::10]]
        )
        if connection.dialect.name == "postgresql":
            # A running PostgreSQL does this by itself.
            connection.exec_driver_sql("ANALYZE")


def measure(database: Database, now_s: float) -> None:
    with database.write() as connection:
        key = create_key(connection, "read", now_s).secret
    service = Service(database, NoIngest(), "embedded", BehaviourSettings(), WebSettings(), lambda: now_s)
    print(f"{SUBJECTS:,} subjects on {database.engine.name}; ms, median of {REPEATS}")
    print(f"{'':28}{'elapsed':>8}{'fastest':>8}{'our CPU':>8}")
    with (
        Server(service, port=0) as server,
        httpx.Client(base_url=server.url, headers={"Authorization": f"Bearer {key}"}, timeout=60) as client,
    ):
        for name, path in PAGES.items():
            elapsed, used = [], []
            for _ in range(REPEATS):
                started, started_cpu = time.perf_counter(), time.process_time()
                client.get(path).raise_for_status()
                elapsed.append(1000 * (time.perf_counter() - started))
                used.append(1000 * (time.process_time() - started_cpu))
            print(
                f"{name:28}{statistics.median(elapsed):8.0f}{min(elapsed):8.0f}{statistics.median(used):8.0f}"
            )


def main(url: str | None = None) -> None:
    now_s = time.time()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(url) if url else Database.in_folder(Path(folder))) as database,
    ):
        fill(database, now_s)
        measure(database, now_s)


if __name__ == "__main__":
    main(*sys.argv[1:])
