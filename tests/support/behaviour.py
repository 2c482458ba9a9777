"""The behaviour stage on an in-memory store, with a clock that the test moves."""

from datetime import datetime, timedelta

import msgspec
from sqlalchemy import select

from actimodels.signal.seconds import ACTIVE_BIT, STEPS_SHIFT, Activity
from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import minute_of
from actistream.epochs import MotionPiece
from actistream.records import Minutes
from actistream.results.week import Week
from actistream.store import schema
from actistream.store.database import IN_MEMORY, Database
from actistream.store.results import read_alerts, read_bouts, read_dated, read_days
from actistream.store.subjects import read_subject_row, update_profile

MINUTE = timedelta(minutes=1)
WALKING_SECOND = ACTIVE_BIT | Activity.WALKING | 2 << STEPS_SHIFT


def at(text):
    """An instant, in UTC unless the text has an offset."""
    return datetime.fromisoformat(text if len(text) > 16 else f"{text}Z")


def minutes(start, device="tracker", subject="p1", **series):
    return Minutes(
        subject=subject, device=device, start=at(start) if isinstance(start, str) else start, **series
    )


def sitting(start, count, **fields):
    return minutes(start, steps=[0] * count, bpm=[72] * count, **fields)


def walking(start, count, **fields):
    return minutes(start, steps=[100] * count, bpm=[105] * count, **fields)


def motion(start, seconds, device="watch", placement="wrist", **fields):
    """A raw minute. With any active second it is a brisk walk, otherwise fidgeting in a chair."""
    brisk = any(second & ACTIVE_BIT for second in seconds)
    values = {
        "final": True,
        "first_second": 0,
        "counts": (900, 3000, 900) if brisk else (10, 20, 10),
        "vertical_axis": 1,
        "enmo_mg": 200.0 if brisk else 8.0,
        "mean_mg": (0.0, 990.0, 100.0),
        "sd_mg": (200.0, 300.0, 200.0) if brisk else (30.0, 20.0, 30.0),
        "moving_seconds": len(seconds) if brisk else len(seconds) // 3,
        "upright_seconds": 0,
        "lying_seconds": 0,
    }
    minute = minute_of(at(start) if isinstance(start, str) else start)
    return MotionPiece("p1", device, placement, minute=minute, seconds=bytes(seconds), **values | fields)


class Rig:
    def __init__(self, now="2027-01-01T12:00", profile=None, url=IN_MEMORY, latest=False, **settings):
        self.now, self.latest = at(now), latest
        self.settings = BehaviourSettings(**settings)
        self.database = Database(url)
        self.restart()
        if profile is not None:
            self.set_profile(**profile)

    def restart(self):
        self.stage = BehaviourStage(
            self.settings, lambda: self.now.timestamp(), publish=True, publish_latest=self.latest
        )

    def set_profile(self, **changes):
        with self.database.write() as connection:
            update_profile(connection, "p1", changes, self.now.timestamp())
        self.wait(seconds=0)

    def send(self, *epochs):
        with self.database.write() as connection:
            assert self.stage.process(connection, epochs) == []

    def live(self, *records):
        """Send each minute of the records just after it ends."""
        for record in records:
            series = {
                name: getattr(record, name) for name in ("steps", "counts", "bpm") if getattr(record, name)
            }
            for index in range(max(record.lengths)):
                start = record.start + index * MINUTE
                self.now = start + MINUTE + timedelta(seconds=5)
                one = {name: values[index : index + 1] for name, values in series.items()}
                self.send(msgspec.structs.replace(record, start=start, **one))

    def wait(self, **duration):
        self.now += timedelta(**duration)
        for _ in range(100):
            with self.database.write() as connection:
                if not self.stage.tick(connection):
                    return
        raise AssertionError("a subject stays due although the clock stands still")

    def _read(self, reader, *arguments):
        with self.database.read() as connection:
            return reader(connection, *arguments)

    def days(self, subject="p1"):
        return self._read(read_days, subject)

    def bouts(self, kind=None):
        return [bout for bout in self._read(read_bouts, "p1") if kind in (None, bout.type)]

    def alerts(self, kind="sedentary.prolonged"):
        return [alert for alert in self._read(read_alerts, "p1") if alert.type == kind]

    def minutes(self):
        return self._read(read_minutes, "p1", 0, 2**31 - 1, self.settings)

    def dated(self, table):
        return self._read(read_dated, table, dict, "p1")

    def dated_weeks(self):
        return self._read(read_dated, schema.weeks, Week, "p1")

    def glance(self):
        return self._read(read_subject_row, "p1").glance

    def rows(self, table):
        return self._read(lambda connection: connection.execute(select(table)).all())

    def withheld(self):
        return [
            row.withheld
            for row in sorted(self.rows(schema.alerts), key=lambda row: row.minute)
            if row.withheld
        ]

    def published(self, topic):
        return [msgspec.json.decode(row.body) for row in self.rows(schema.outbox) if row.topic == topic]

    def results(self):
        """All that must not depend on how the data arrived."""
        tables = (schema.days, schema.weeks, schema.trends)
        return [
            [result | {"revision": None} for result in self.dated(table)] for table in tables
        ], self.bouts()
