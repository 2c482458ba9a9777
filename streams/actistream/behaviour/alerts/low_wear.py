"""`wear.low`: data arrives but the device is not worn, or an enrolled patient has sent none."""

from collections.abc import Iterator
from datetime import timedelta
from types import MappingProxyType

import numpy as np

from actimodels.longterm.spells import find_spells
from actistream.behaviour.alerts.episodes import LEEWAY, EpisodeRule, Finding
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.behaviour.local_time import DAY
from actistream.longterm.observed import counts_only_steps, is_coarse, is_unworn
from actistream.longterm.rules import LongTermRules
from actistream.longterm.wording import count_of, day_name
from actistream.results.day import Day

_WORN_DAYS_TO_END = 2
# Less than this is no sign of a drawer: a device that sends only in the daytime has few minutes of any kind.
_UNWORN_MINUTES = 360


class LowWear(EpisodeRule):
    type = "wear.low"
    title = "Device not worn"
    tone = "caution"
    facts = MappingProxyType(
        {
            "measure": Fact("Problem", names={"wear": "Not worn", "first_data": "No data since enrolment"}),
            "since": Fact("Since", "date"),
            "days": Fact("Days when reported", "days"),
            "worn_hours": Fact("Worn a day", "hours"),
            "limit_hours": Fact("Limit", "hours"),
        }
    )

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        return {"wear": list(_unworn(days)), "first_data": list(_never_sent(days))}


def _worn_minutes(day: Day) -> int:
    return day.minutes.awake_worn + day.minutes.asleep


def _is_unworn(day: Day, rules: LongTermRules) -> float:
    """NaN for a day that cannot tell."""
    # Steps alone read a frail patient's still hours as lying on a table, so any real walking is wear.
    has_walked = (counts_only_steps(day) or is_coarse(day)) and (day.steps or 0) >= rules.trend_min_steps
    if has_walked or _worn_minutes(day) >= 60 * rules.wear_hours:
        return 0
    is_seen_off = day.minutes.not_worn >= _UNWORN_MINUTES or (is_coarse(day) and is_unworn(day))
    return 1 if is_seen_off else np.nan


def _unworn(days: ClosedDays) -> Iterator[Finding]:
    rules, by_index = days.rules, days.by_index()
    unworn = days.daily(lambda day: _is_unworn(day, rules) if days.in_programme(day.date) else None)
    for opening, end in find_spells(unworn, rules.unworn_days, _WORN_DAYS_TO_END):
        since, on = days.date_of(opening[0]), days.date_of(opening[-1] + 1)
        hours = round(float(np.mean([_worn_minutes(by_index[index]) for index in opening])) / 60, 1)
        worn = f"worn for only {count_of(hours, 'hour')} a day" if hours else "not worn"
        newest = int(np.flatnonzero(~np.isnan(unworn))[-1])
        still = None
        if end is None and unworn[newest] and days.is_recent(days.date_of(newest)):
            still = (
                f"The device has hardly been worn from {day_name(since)} to "
                f"{day_name(days.date_of(newest))}, though it sent data."
            )
        yield Finding(
            on,
            since - LEEWAY,
            days.before if end is None else days.date_of(end),
            f"The device sent data but was {worn} "
            f"for {count_of(len(opening), 'day')} from {day_name(since)}.",
            {
                "since": since.isoformat(),
                "days": len(opening),
                "worn_hours": hours,
                "limit_hours": rules.wear_hours,
            },
            since,
            still,
        )


def _never_sent(days: ClosedDays) -> Iterator[Finding]:
    enrolled, waited = days.profile.programme.enrolled_on, days.rules.unworn_days
    # A device is often set up, and tried, on the day before.
    if enrolled is None or (days.newest is not None and days.newest >= enrolled - DAY):
        return
    # A roster of earlier enrolments is imported before its patients' data.
    if (on := max(enrolled, days.enrolment_entered) + timedelta(days=waited)) <= days.before:
        message = f"No data has arrived since enrolment on {day_name(enrolled)}."
        evidence = {"since": enrolled.isoformat(), "days": (on - enrolled).days}
        yield Finding(on, enrolled, days.before, message, evidence, enrolled, message)
