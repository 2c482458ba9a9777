"""One simulated life, minute by minute, for writing in every format that can carry it."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

MINUTE = timedelta(minutes=1)
BORN = date(1958, 3, 1)


class Life:
    """Whole local days, asleep from 23:30 to 06:30, with a walk in every waking hour.

    `minutes` are in UTC, and `steps`, `bpm` and `asleep` have a value for each.
    """

    def __init__(self, zone, first_date, days=3, seed=0):
        self.zone = ZoneInfo(zone)
        self.dates = [first_date + timedelta(days=number) for number in range(days)]
        start, end = (
            datetime.combine(day, time(), self.zone).astimezone(UTC)
            for day in (first_date, first_date + timedelta(days=days))
        )
        self.minutes = [start + number * MINUTE for number in range((end - start) // MINUTE)]
        self.local = [minute.astimezone(self.zone) for minute in self.minutes]
        self.asleep = [not time(6, 30) <= local.time() < time(23, 30) for local in self.local]
        random = np.random.default_rng(seed)
        self.steps = [0] * len(self.minutes)
        for hour, local in enumerate(self.local):
            if local.minute == 0 and 7 <= local.hour <= 22:
                first = hour + int(random.integers(0, 45))
                for minute in range(first, first + int(random.integers(2, 9))):
                    self.steps[minute] = int(random.integers(60, 125))
        states = zip(self.steps, self.asleep, strict=True)
        self.bpm = [55 if asleep else 70 + steps // 4 for steps, asleep in states]
        self.daily_steps = dict.fromkeys(self.dates, 0)
        for local, steps in zip(self.local, self.steps, strict=True):
            self.daily_steps[local.date()] += steps

    def walked(self):
        """Each minute that has steps, in the zone, with its steps."""
        return [(local, steps) for local, steps in zip(self.local, self.steps, strict=True) if steps]

    def pulses(self):
        return list(zip(self.local, self.bpm, strict=True))[::5]

    def totals(self, length):
        """The start, end and steps of each run of that many minutes."""
        return [
            (
                self.local[first],
                (self.minutes[first] + length * MINUTE).astimezone(self.zone),
                sum(self.steps[first : first + length]),
            )
            for first in range(0, len(self.minutes), length)
        ]

    def nights(self):
        edges = np.flatnonzero(np.diff([0, *self.asleep, 0])).reshape(-1, 2)
        return [
            (self.local[first], (self.minutes[stop - 1] + MINUTE).astimezone(self.zone))
            for first, stop in edges
        ]


class Writer(NamedTuple):
    """`write(life, folder)` gives the path to read. `resolution` is samples, minutes, totals or daily."""

    name: str
    write: Callable
    resolution: str = "minutes"
    states_zone: bool = False
    has_pulse: bool = False
    has_sleep: bool = False
