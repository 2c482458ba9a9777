"""What the stage shows an alert rule."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from actimodels.placement import Placement
from actistream.behaviour.history import local_time_of
from actistream.behaviour.labels import Labelled
from actistream.behaviour.learning import knows_zone
from actistream.behaviour.local_time import LocalTime
from actistream.behaviour.settings import BehaviourSettings
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import Measure, Series, series_of
from actistream.profile import Profile
from actistream.results.alert import Withheld
from actistream.results.day import Day
from actistream.store.progress import Devices
from actistream.store.raised import Raised, read_raised
from actistream.store.subjects import SubjectRow
from actistream.store.trials import Drawn, read_drawn

_RECENT = timedelta(days=28)


class Look:
    """One subject at one moment, for reading only."""

    __slots__ = ("_connection", "_row", "now_s", "profile", "settings", "subject")

    def __init__(
        self, connection: Connection, row: SubjectRow, settings: BehaviourSettings, now_s: float
    ) -> None:
        self._connection = connection
        self._row = row
        self.subject = row.id
        self.profile = row.profile
        self.settings = settings
        self.now_s = now_s

    @property
    def local_time(self) -> LocalTime:
        return local_time_of(self._row, self.settings)

    @property
    def knows_zone(self) -> bool:
        """Quiet hours and bedtime in a guessed zone would silence the day and leave the night unguarded."""
        return knows_zone(self._row, self.settings)

    @property
    def newest_movement(self) -> int:
        """The newest labelled minute whose movement is known."""
        return self._row.progress.labelling.newest_movement or 0

    @property
    def sat_minutes(self) -> int:
        """How long the subject had sat, at most, by the newest labelled minute."""
        return max(self._row.progress.labelling.sat_minutes, self._row.glance.sat_minutes or 0)

    @property
    def delay_minutes(self) -> float:
        """How late the source of the newest movement says that it usually is; 0 if it does not say."""
        devices = self._row.progress.part(Devices).devices.values()
        moving = [(-device.newest_minute, device.delay_s or 0) for device in devices if device.placement]
        return min(moving)[1] / 60 if moving else 0

    def raised(self, kind: str, first_minute: int = -(2**31), last_minute: int = 2**31 - 1) -> list[Raised]:
        return read_raised(self._connection, self.subject, kind, first_minute, last_minute)

    def drawn(self, minutes: range) -> list[Drawn]:
        """A trial's available decision points."""
        return read_drawn(self._connection, self.subject, minutes)

    def muted(self, kind: str, today: date) -> Withheld | None:
        if self.profile.programme.is_discharged(today):
            return "discharged"
        return "turned_off" if kind in self.profile.alerts.off else None


class Arrival(NamedTuple):
    """New data from a device. A pulse alone has no placement."""

    device: str
    placement: Placement | None
    minutes: range
    delay_s: float | None = None  # how late the source says that its data usually comes


class Window(NamedTuple):
    """Labels that are right throughout `valid`.

    For each labelled minute, `sat` is how long the wearer had sat, and `safe` whether they were surely awake.
    """

    labelled: Labelled
    valid: range
    sat: NDArray[np.int16]
    safe: NDArray[np.bool_]


class NewMinutes(NamedTuple):
    """Oldest first. `moving_now` says that the unfinished minute after them already holds a walk."""

    windows: list[Window]
    moving_now: bool


class Vigil(NamedTuple):
    """What a rule must be shown at once. In a large fleet, other minutes reach it with the day's refresh.

    That is a sit which reaches one of the `limits`; a minute that is safe to nudge, in a sit past one of the
    `doubted_limits`; and movement in one of the `watched` spans, or its end with none.
    """

    limits: tuple[int, ...] = ()
    doubted_limits: tuple[int, ...] = ()
    watched: tuple[range, ...] = ()


class ClosedDays:
    """A subject's days that ended before `before`, oldest first, and the rules as set for that patient.

    `newest` is the date of their newest data, which may be later. `timezone` serves while there is no day.
    """

    def __init__(
        self,
        days: Sequence[Day],
        before: date,
        rules: LongTermRules,
        profile: Profile | None = None,
        newest: date | None = None,
        timezone: str = "UTC",
        enrolment_entered: date = date.min,
    ) -> None:
        self.days = [day for day in days if day.date < before]
        self.before = before
        self.profile = profile or Profile()
        self.rules = rules.for_patient(self.profile.alerts)
        self.newest = newest or (days[-1].date if days else None)
        self.timezone = timezone
        self.enrolment_entered = enrolment_entered
        self._series: dict[Measure, list[Series]] = {}

    def date_of(self, index: int) -> date:
        """Days are numbered from the first, with or without data."""
        return (self.days[0].date if self.days else self.before) + timedelta(days=index)

    def by_index(self) -> dict[int, Day]:
        return {(day.date - self.days[0].date).days: day for day in self.days}

    def daily(self, read: Callable[[Day], float | None]) -> NDArray[np.float64]:
        """A value for each number, NaN where there is none."""
        by_index = self.by_index()
        values = np.full(max(by_index, default=-1) + 1, np.nan)
        values[list(by_index)] = np.array([read(day) for day in by_index.values()], np.float64)
        return values

    def in_programme(self, day: date) -> bool:
        return day >= (self.profile.programme.enrolled_on or date.min)

    def is_recent(self, day: date) -> bool:
        """Whether what was last seen on that day can be called the present state."""
        return self.before - day <= _RECENT

    def series(self, measure: Measure) -> list[Series]:
        if measure not in self._series:
            self._series[measure] = series_of(measure, self.days, self.rules)
        return self._series[measure]
