"""What a wearable's day adds to an SQLite store, and the cost of writing and reading one of its hours."""

import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import select

from actistream.behaviour.hour import Hour
from actistream.records import Accel
from actistream.simulation.life import simulated_life
from actistream.store.database import Database
from actistream.store.schema import hours
from benchmarks.behaviour_stage import FIRST, MIDNIGHT, Day, Fleet, by_minute, ordinary_day, recorded_day
from validation.datasets import ichi14

SUBJECTS, DAYS = 10, 7


def nights_day() -> Day:
    """Real nights at the wrist (ICHI 2014), joined until they fill a day. Their coarse sensor flickers."""
    samples = np.concatenate([night.xyz for night in islice(ichi14.nights(), 4)])
    minutes = (samples * 1000).round().astype("<i2").reshape(-1, 60 * ichi14.RATE_HZ, 3)
    return by_minute(
        Accel(
            subject="s",
            start=MIDNIGHT + timedelta(minutes=number),
            rate_hz=ichi14.RATE_HZ,
            unit="mg",
            packed=minutes[number].tobytes(),
        )
        for number in range(1442)
    )


def report_raw(name: str, day: Day) -> None:
    """The growth of the database file over a week in which every day is this one."""
    with tempfile.TemporaryDirectory() as folder:
        fleet = Fleet(day, SUBJECTS, Database.in_folder(Path(folder)))
        before = _file_bytes(fleet.database)
        fleet.upload(range(DAYS * 1440))
        day_kb = (_file_bytes(fleet.database) - before) / SUBJECTS / DAYS / 1000
        with fleet.database.read() as connection:
            stored = connection.scalars(select(hours.c.data).order_by(hours.c.subject, hours.c.hour)).all()
    hours_kb = sum(map(len, stored)) / SUBJECTS / DAYS / 1000
    read_us = _each_us(Hour.from_bytes, stored[:24])
    write_us = _each_us(Hour.to_bytes, [Hour.from_bytes(data) for data in stored[:24]])
    print(
        f"{name}: {day_kb:.1f} kB stored, of which {hours_kb:.1f} kB are hours; "
        f"an hour is read in {read_us:.0f} µs and written in {write_us:.0f} µs"
    )


def stored_minutes_kb() -> float:
    """A day of a simulated tracker that reports steps, counts and heart rate by the minute."""
    fleet = Fleet([], 1)
    fleet.now_s = 60.0 * (FIRST + 70 * 1440)
    before = _file_bytes(fleet.database)
    fleet.process(list(simulated_life("s", MIDNIGHT.date(), 70)))
    return (_file_bytes(fleet.database) - before) / 70 / 1000


def _each_us(work: Callable[[Any], object], items: Sequence[object]) -> float:
    """CPU time, in the best of 50 rounds."""
    rounds = timeit.repeat(lambda: list(map(work, items)), timer=time.process_time, repeat=50, number=1)
    return 1e6 * min(rounds) / len(items)


def _file_bytes(database: Database) -> int:
    with database.read() as connection:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(connection.exec_driver_sql(query).scalar_one())


def main() -> None:
    report_raw("An ordinary simulated day", ordinary_day())
    report_raw("24 hours of real nights", nights_day())
    report_raw("24 hours of walking", recorded_day())
    print(f"A simulated day of reported minutes: {stored_minutes_kb():.1f} kB stored")


if __name__ == "__main__":
    main()
