"""Each day's resting heart rate and zone, which depend on the days before it."""

from datetime import date, timedelta
from math import isnan

import msgspec
import numpy as np

from actimodels.daily.heart import RESTING_DAYS, lowest_mean, resting_rate, zone_floor
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.day_summary import is_compliant
from actistream.behaviour.history import History
from actistream.behaviour.local_time import DAY
from actistream.results.day import Heart
from actistream.store.hours import read_bodies

LOOK_BACK = timedelta(days=42)
LOWEST_MEAN_MINUTES = 30
# A watch worn only for a workout has a lowest mean too, but that is no resting rate.
OWN_RATE_MINUTES = 240


class _HeartOfDay(msgspec.Struct):
    date: date
    heart: Heart


def usable_low(heart: Heart) -> float | None:
    return heart.lowest_bpm if heart.compliant else None


class RestingRates:
    """Lives for one transaction, and must be given changed days in order."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._unsaved: dict[date, float | None] = {}

    def set_zone(self, log: DayLog) -> bool:
        """Bring the log's lowest rate, resting rate and zone up to date; return whether the zone moved."""
        profile, settings = self._history.subject.profile, self._history.settings
        if self._history.is_pruned(log.span):
            self._unsaved[log.date] = log.stored_low
            return False
        measured = int(np.count_nonzero(log.labels["bpm_measured"]))
        lowest = lowest_mean(log.labels["bpm"].copy(), LOWEST_MEAN_MINUTES) if measured else np.nan
        log.lowest_bpm = None if isnan(lowest) else round(lowest, 2)
        self._unsaved[log.date] = log.lowest_bpm if is_compliant(measured, log, settings) else None

        own = None
        if measured:
            if log.earlier_lows is None:
                log.earlier_lows = list(self._lows(log.date - LOOK_BACK, log.date - DAY).values())
            own = resting_rate(log.earlier_lows)
            if own is None and measured >= OWN_RATE_MINUTES:
                own = log.lowest_bpm
        log.measured_resting_bpm = None if own is None else round(own, 3)
        resting = own if profile.resting_hr is None else profile.resting_hr
        floor = None
        if resting is not None and measured:
            floor = zone_floor(resting, profile.age, profile.max_hr, settings.heart_reserve)

        before = log.zone_floor_bpm
        log.resting_bpm = None if resting is None else round(resting, 3)
        log.zone_floor_bpm = None if floor is None else round(floor, 3)
        return log.zone_floor_bpm != before

    def days_that_follow(self, log: DayLog) -> list[date]:
        """The later days whose resting rate is affected by how this day has changed."""
        history = self._history
        unchanged = self._unsaved[log.date] == log.stored_low
        if unchanged or log.span.stop >= history.extent.stop:
            return []
        affected, compliant = [], 0
        for day in self._stored(log.date + DAY, log.date + LOOK_BACK):
            affected.append(day.date)
            compliant += usable_low(day.heart) is not None
            if compliant == RESTING_DAYS:
                break
        return affected

    def _stored(self, first: date, last: date) -> list[_HeartOfDay]:
        history = self._history
        bodies = read_bodies(history.connection, "days", history.subject.id, first, last)
        return [msgspec.json.decode(body, type=_HeartOfDay) for body in bodies.values()]

    def _lows(self, first: date, last: date) -> dict[date, float]:
        lows = {day.date: usable_low(day.heart) for day in self._stored(first, last)}
        lows |= {day: low for day, low in self._unsaved.items() if first <= day <= last}
        return {day: low for day, low in sorted(lows.items()) if low is not None}
