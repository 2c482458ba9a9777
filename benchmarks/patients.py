"""How fast the dashboard's lists answer with 10,000 subjects.

The store is filled directly: a million nudges over 25 days, an open clinical alert for every tenth, a
problem that goes on for every fifth, and two weeks of simulated days and a goal for all. Half are in a panel.
Each page is fetched whole over HTTP. Give a URL to measure an empty PostgreSQL database in place of SQLite.
"""

import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import Future
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import httpx
import msgspec
from sqlalchemy import Connection, func, select

from actistream.access.keys import create_key
from actistream.app.server import Server
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import time_of
from actistream.longterm.recent import SHOWN_DAYS, standings_from
from actistream.profile import Profile, Programme
from actistream.results.alert import Alert
from actistream.results.concern import Concern
from actistream.simulation.life import simulated_life
from actistream.store.changes import Changes
from actistream.store.concerns import replace_concerns
from actistream.store.database import IN_MEMORY, Database
from actistream.store.panels import place_subjects, save_panel
from actistream.store.results import read_days
from actistream.store.schema import alerts, subjects
from actistream.store.standings import put_standings
from actistream.web.service import Service
from actistream.web.settings import WebSettings

SUBJECTS = 10_000
NUDGES_EACH = 100
NUDGE_PERIOD_MINUTES = 360
REPEATS = 15
STEP_GOAL = 6000
PAGES = {
    "patients, attention first": "/",
    "patients, last page": "/?page=200",
    "patients, by name": "/?order=name",
    "patients, largest fall": "/?order=change",
    "those who got worse": "/?show=worse&order=change",
    "those under their goal": "/?show=under_goal",
    "ongoing problems": "/?show=ongoing",
    "a panel, largest fall": "/?whose={panel}&order=change",
    "morning list, as JSON": "/v1/morning-list?order=change",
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


def alert_row(subject: str, kind: str, minute: int) -> dict[str, object]:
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
    profile = Profile(
        name=name, timezone="UTC", age=60, simulated=True, programme=Programme(step_goal=STEP_GOAL)
    )
    return {
        "id": subject,
        "name": name,
        "profile": msgspec.json.encode(profile).decode(),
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
        "step_goal": STEP_GOAL,
    }


def fill_days(connection: Connection, ids: list[str], now_s: float, chance: random.Random) -> None:
    """One simulated life goes through the stage, and each subject gets its days with steps of their own."""
    today = datetime.fromtimestamp(now_s, UTC).date()
    with closing(Database(IN_MEMORY)) as scratch, scratch.write() as other:
        life = list(simulated_life("model", today - timedelta(days=SHOWN_DAYS), SHOWN_DAYS))
        BehaviourStage(BehaviourSettings(), lambda: now_s).process(other, life)
        days = read_days(other, "model")
    for number, subject in enumerate(ids):
        changes = Changes()
        for day in days:
            day.subject, day.steps = subject, chance.randrange(500, 12_000)
            changes.put_dated("days", subject, day.date, day, span=b"")
        put_standings(changes, subject, standings_from(days, today, first_minute))
        changes.write(connection, now_s, publish=False)
        if number % 5 == 0:
            problem = Concern(
                subject=subject,
                type="activity.low",
                measure="steps",
                since=today,
                message="Simulated.",
                alert_id="",
            )
            replace_concerns(connection, subject, [problem])


def first_minute(day: date) -> int:
    return 1440 * (day - date(1970, 1, 1)).days


def fill(database: Database, now_s: float) -> str:
    """Gives the panel's id."""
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
        fill_days(connection, ids, now_s, chance)
        panel = save_panel(connection, "Half", now_s)
        place_subjects(connection, panel, ids[::2])
        if connection.dialect.name == "postgresql":
            # A running PostgreSQL does this by itself.
            connection.exec_driver_sql("ANALYZE")
    return panel


def measure(database: Database, now_s: float, panel: str) -> None:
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
                client.get(path.format(panel=panel)).raise_for_status()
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
        measure(database, now_s, fill(database, now_s))


if __name__ == "__main__":
    main(*sys.argv[1:])
