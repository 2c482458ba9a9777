"""Days with data in each 30-day period. They are evidence for a care team, and say nothing about billing."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct, field

from actistream.longterm.observed import is_observed, is_unworn
from actistream.profile import Profile
from actistream.results.day import Day

PERIOD_DAYS = 30
_DAY = dt.timedelta(days=1)


class DayCount(Struct):
    """A day has data if the device was worn at all. A valid one was worn enough to stand for a whole day."""

    days_with_data: int = 0
    valid_days: int = 0


class MonitoringPeriod(Struct, kw_only=True):
    """Each day is counted once. One with both automatic and uploaded data is automatic.

    `unknown_origin` has days stored by 0.2.0 or earlier. All of a simulated patient's days are `simulated`.
    A discharge cuts the last period short.
    """

    subject: str
    name: str | None
    period: int
    first: dt.date
    last: dt.date
    complete: bool
    consented_on: dt.date | None
    automatic: DayCount = field(default_factory=DayCount)
    uploaded: DayCount = field(default_factory=DayCount)
    unknown_origin: DayCount = field(default_factory=DayCount)
    simulated: DayCount = field(default_factory=DayCount)


def monitoring_periods(
    subject: str, profile: Profile, days: Sequence[Day], today: dt.date
) -> list[MonitoringPeriod]:
    """From enrolment, or else the first day with data, until today or the day before discharge."""
    programme = profile.programme
    days = [day for day in days if not is_unworn(day)]
    start = programme.enrolled_on or (days[0].date if days else None)
    if start is None:
        return []
    final = programme.discharged_on - _DAY if programme.discharged_on else dt.date.max
    periods = []
    for index in range((min(today, final) - start).days // PERIOD_DAYS + 1):
        first = start + index * PERIOD_DAYS * _DAY
        last = min(first + (PERIOD_DAYS - 1) * _DAY, final)
        periods.append(
            MonitoringPeriod(
                subject=subject,
                name=profile.name,
                period=index + 1,
                first=first,
                last=last,
                complete=last < today,
                consented_on=programme.consented_on,
            )
        )
    for day in days:
        if start <= day.date <= min(today, final):
            period = periods[(day.date - start).days // PERIOD_DAYS]
            count: DayCount = period.simulated if profile.simulated else getattr(period, _origin(day))
            count.days_with_data += 1
            count.valid_days += is_observed(day)
    return periods


def _origin(day: Day) -> Literal["automatic", "uploaded", "unknown_origin"]:
    origins = day.basis.origins if day.basis else ()
    return "automatic" if "automatic" in origins else "uploaded" if "file" in origins else "unknown_origin"
