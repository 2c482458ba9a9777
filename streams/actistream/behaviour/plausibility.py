"""Checks that a subject's days could be true, so that a sender's fault is not taken for a way of life."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from actimodels.minutes import Mark
from actimodels.plausibility import MOST_DAILY_STEPS, is_running_total, peaks_in_small_hours
from actistream.behaviour.day_basis import TOO_SPARSE
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.history import History
from actistream.behaviour.labels import amounts_of
from actistream.behaviour.learning import knows_zone
from actistream.behaviour.thresholds import SETTLED_NIGHTS, days_of
from actistream.results.day import Day
from actistream.store.hours import read_days_with_spans
from actistream.store.notices import put_notice, withdraw_notice

IMPOSSIBLE_TOTAL, RUNNING_TOTAL, SMALL_HOURS, SPARSE_SAMPLES = (
    "impossible_total",
    "running_total",
    "small_hours",
    "sparse_samples",
)
NO_ZONE = "no_timezone"

_HABIT = timedelta(days=13)
_ALL_TIME = range(-(2**31), 2**31)
_RAW, _COARSE = int(Mark.RAW), int(Mark.COARSE)
# A morning's first few values rise by chance far too often.
_FEWEST_STEPS = 3000


def check_day(history: History, day: Day, log: DayLog, now_s: float) -> None:
    """Note what is wrong with a day that has been revised, and withdraw what is wrong no more."""
    steps, faults = day.steps or 0, {}
    if steps > MOST_DAILY_STEPS:
        faults[IMPOSSIBLE_TOTAL] = (
            f"{steps:,} steps in a day, on {day.date}, is impossible. Check that the values are steps and "
            "not a running total or counts, then send the day again, corrected."
        )
    if steps >= _FEWEST_STEPS and _runs_on(log):
        faults[RUNNING_TOTAL] = (
            f"The steps of {day.date} hardly ever fall from one value to the next, like a running total, so "
            f"{steps:,} is probably far too many. Send each interval's own steps; for a file, give "
            "--steps-are running-total."
        )
    if day.reasons.get("steps") == TOO_SPARSE:
        faults[SPARSE_SAMPLES] = (
            f"The samples of {day.date} come in bursts too short, rare or irregular to stand for the time "
            "between them. Have the sensor run steadily, for at least 10 seconds in every 5 minutes."
        )
    progress = history.subject.progress
    for kind in (IMPOSSIBLE_TOTAL, RUNNING_TOTAL, SPARSE_SAMPLES):
        if kind in faults:
            put_notice(progress, kind, None, log.span.start + len(log.span) // 2, faults[kind], now_s)
        else:
            withdraw_notice(progress, kind, log.span)


def _runs_on(log: DayLog) -> bool:
    marks = log.labels["marks"]
    steps = np.where(marks & _RAW, 0, amounts_of(log.labels, "steps")[0])
    if not (marks & _COARSE).any():
        return is_running_total(steps)
    # The even shares of one total are one reading.
    return is_running_total(steps[np.diff(steps, prepend=0) != 0])


def check_hours(history: History, revised: Sequence[Day], now_s: float) -> None:
    """Look at the fortnight up to the subject's newest closed day. `revised` are not yet in the store."""
    last = history.local_time.date_of(history.extent.stop - 1)
    if not any(day.closed and day.date >= last - _HABIT for day in revised):
        return
    stored = read_days_with_spans(history.connection, history.subject.id, last - _HABIT, last)
    by_date = {day.date: day for day in (*(day for day, _ in stored), *revised)}
    # Only whole days, since one that was recorded for a night has nothing else to show.
    days = [
        day
        for day in by_date.values()
        if day.date >= last - _HABIT and day.closed and _is_whole(day) and any(day.hourly.steps)
    ]
    by_hour = np.nansum(np.array([day.hourly.steps for day in days], float).reshape(-1, 24), axis=0)
    progress, profile = history.subject.progress, history.subject.profile
    sleeps_by_day = "05:00" <= profile.sleep_start < "19:00"
    withdraw_notice(progress, SMALL_HOURS, _ALL_TIME)
    if peaks_in_small_hours(by_hour, len(days)) and not sleeps_by_day:
        message = (
            f"Steps peak in the small hours, 01:00 to 05:00 in {days[-1].timezone}. The time zone or the "
            "device's clock is probably wrong: set the subject's timezone (--timezone for a file), or the "
            "hours of sleep of someone who works nights."
        )
        put_notice(progress, SMALL_HOURS, None, history.extent.stop - 1, message, now_s)


def check_zone(history: History, now_s: float) -> None:
    """Nudges follow the sleep that is learned with no zone, but days and quiet hours cannot."""
    progress, newest = history.subject.progress, history.extent[-1:]
    if knows_zone(history.subject, history.settings):
        withdraw_notice(progress, NO_ZONE, _ALL_TIME)
    elif newest and not history.settings.as_live:
        [today] = days_of(newest)
        if history.learning.thresholds(today).habits.nights >= SETTLED_NIGHTS:
            message = (
                "No time zone is set, so days run from midnight UTC and quiet hours hold back no nudge. "
                "Nudges avoid the hours of sleep that have been learned. Set the subject's timezone."
            )
            put_notice(progress, NO_ZONE, None, newest.start, message, now_s)


def _is_whole(day: Day) -> bool:
    hours = [hour for hour, steps in enumerate(day.hourly.steps) if steps is not None]
    return len(day.hourly.steps) == 24 and bool(hours) and hours[-1] - hours[0] >= 10
