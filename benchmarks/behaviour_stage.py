"""The behaviour stage on SQLite: the cost of a minute by each path, and of a year; and memory."""

import gc
import time
import tracemalloc
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta

import msgspec

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.clock import minute_of
from actistream.epochs import Epoch, MotionPiece, PulsePiece
from actistream.profile import Profile
from actistream.records import Record
from actistream.runners.batch import analyze
from actistream.signal.stage import SubjectSignals
from actistream.simulation.fleet import fleet as fleet_of_patients
from actistream.simulation.life import simulated_life
from actistream.store.database import IN_MEMORY, Database
from benchmarks.recordings import packets

MIDNIGHT = datetime(2026, 3, 4, tzinfo=UTC)
FIRST = minute_of(MIDNIGHT)
BATCH = 100


Day = list[list[MotionPiece | PulsePiece]]


def by_minute(records: Iterable[Record]) -> Day:
    signals, day = SubjectSignals(), Day([] for _ in range(1440))
    for record in records:
        for epoch in signals.update(record, 0.0):
            if isinstance(epoch, MotionPiece | PulsePiece) and epoch.minute < FIRST + 1440:
                day[epoch.minute - FIRST].append(epoch)
    return day


def recorded_day() -> Day:
    """The real recording for 24 hours. It never rests, which is the worst case for cost and size."""
    return by_minute(packets("s", MIDNIGHT, 86_460, 60))


def ordinary_day() -> Day:
    """A simulated day and night of raw wrist movement and heart rate."""
    return by_minute(fleet_of_patients(MIDNIGHT)[2].live(MIDNIGHT, MIDNIGHT + timedelta(minutes=1442)))


class Fleet:
    def __init__(self, day: Day, subjects: int, database: Database | None = None, live: bool = False) -> None:
        self.day = day
        self.subjects = [f"s{index}" for index in range(subjects)]
        self.database = database or Database(IN_MEMORY)
        self.now_s = 0.0
        settings = BehaviourSettings(timezone="UTC", large_fleet=1 if live else subjects + 1)
        self.stage = BehaviourStage(settings, lambda: self.now_s)

    def epochs(self, subject: str, minutes: range) -> list[Epoch]:
        return [
            msgspec.structs.replace(piece, subject=subject, minute=FIRST + minute)
            for minute in minutes
            for piece in self.day[minute % 1440]
        ]

    def process(self, epochs: Sequence[Epoch]) -> None:
        with self.database.write() as connection:
            self.stage.process(connection, epochs)
            while self.stage.tick(connection):
                pass

    def upload(self, minutes: range) -> None:
        self.now_s = 60.0 * (FIRST + minutes.stop)
        for subject in self.subjects:
            self.process(self.epochs(subject, minutes))

    def stream(self, minutes: range) -> float:
        """CPU microseconds for each subject's minute."""
        spent = 0.0
        for minute in minutes:
            self.now_s = 60.0 * (FIRST + minute + 1) + 15
            epochs = [
                epoch for name in self.subjects for epoch in self.epochs(name, range(minute, minute + 1))
            ]
            began = time.process_time()
            for first in range(0, len(epochs), BATCH):
                self.process(epochs[first : first + BATCH])
            spent += time.process_time() - began
        return 1e6 * spent / len(minutes) / len(self.subjects)


def minute_cost_us(day: Day, subjects: int, hour: int, minutes: int = 60, live: bool = False) -> float:
    fleet = Fleet(day, subjects, live=live)
    fleet.upload(range(hour * 60 - 420 if hour < 7 else 0, hour * 60))
    return fleet.stream(range(hour * 60, hour * 60 + minutes))


def memory_kb(day: Day, live: bool) -> float:
    """Of as many subjects as fill the live path's tables."""
    fleet = Fleet(day, 64, live=live)
    gc.collect()
    tracemalloc.start()
    fleet.upload(range(1425))
    fleet.stream(range(1425, 1430))
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held / len(fleet.subjects) / 1000


def year_s() -> float:
    records = list(simulated_life("s", date(2025, 1, 1), 365))
    began = time.process_time()
    analyze(records, Profile(age=60), BehaviourSettings())
    return time.process_time() - began


def main() -> None:
    days = {"24 hours of walking": recorded_day(), "an ordinary simulated day": ordinary_day()}
    for path, live in (("the reference", False), ("the live path, with its refreshes", True)):
        for name, day in days.items():
            minute_cost_us(day, 2, 12, 20, live)
            early, late = (minute_cost_us(day, BATCH, hour, 30, live) for hour in (4, 22))
            print(f"By {path}, on {name}: a minute costs {early:.0f} µs at 04:00 and {late:.0f} µs at 22:00,")
            print(f"  and {memory_kb(day, live):.0f} kB are held at the day's end", flush=True)
    print(f"A simulated year of minutes is analysed in {year_s():.1f} s")


if __name__ == "__main__":
    main()
