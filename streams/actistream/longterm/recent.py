"""The last seven days against the seven before, as the morning list shows them."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from statistics import fmean

from msgspec import Struct

from actistream.longterm.observed import is_observed
from actistream.results.day import Day
from actistream.store.standings import DAYS_AHEAD, Standing

WINDOW_DAYS = 7
SHOWN_DAYS = 2 * WINDOW_DAYS
# Two days can both be a weekend, which says little of a week.
FEWEST_DAYS = 3


class Recent(Struct, kw_only=True):
    """Up to the patient's yesterday. Means are over the days that were worn enough to stand for a day.

    `daily_steps` are those of 14 days, oldest first, and null for a day that does not count. `steps` and
    `steps_before` are the means of their two halves; `change_percent` needs 3 days in each.
    `yesterday_steps` is given even if that day was worn only in part. `mvpa_minutes` is the 7 days' sum.
    """

    yesterday_steps: int | None
    daily_steps: list[int | None]
    steps: int | None
    steps_before: int | None
    change_percent: float | None
    days_worn: int
    mvpa_minutes: int | None


def mvpa_of(day: Day) -> int | None:
    """By movement, or by heart rate for a device that measures nothing else."""
    return day.heart.target_minutes if day.mvpa.minutes is None else day.mvpa.minutes


def summarise_recent(days: Sequence[Day], today: date) -> Recent:
    dates = [today - timedelta(days=ago) for ago in range(SHOWN_DAYS, 0, -1)]
    known = {day.date: day for day in days if dates[0] <= day.date < today}
    worn = {when: day for when, day in known.items() if is_observed(day)}
    daily = [worn[when].steps if when in worn else None for when in dates]
    before = [steps for steps in daily[:WINDOW_DAYS] if steps is not None]
    lately = [steps for steps in daily[WINDOW_DAYS:] if steps is not None]
    is_comparable = min(len(before), len(lately)) >= FEWEST_DAYS and any(before)
    last_week = [worn[when] for when in dates[WINDOW_DAYS:] if when in worn]
    mvpa = [minutes for day in last_week if (minutes := mvpa_of(day)) is not None]
    return Recent(
        yesterday_steps=known[dates[-1]].steps if dates[-1] in known else None,
        daily_steps=daily,
        steps=round(fmean(lately)) if lately else None,
        steps_before=round(fmean(before)) if before else None,
        change_percent=round(100 * (fmean(lately) / fmean(before) - 1), 1) if is_comparable else None,
        days_worn=len(last_week),
        mvpa_minutes=sum(mvpa) if mvpa else None,
    )


def standings_from(days: Sequence[Day], today: date, start_of: Callable[[date], int]) -> Iterator[Standing]:
    """For today and each day ahead that still has a figure. `start_of` gives a date's first minute."""
    days = [day for day in days if day.date >= today - timedelta(days=SHOWN_DAYS)]
    for ahead in range(DAYS_AHEAD):
        day = today + timedelta(days=ahead)
        recent = summarise_recent(days, day)
        from_at, until_at = 60.0 * start_of(day), 60.0 * start_of(day + timedelta(days=1))
        yield Standing(day, from_at, until_at, recent.steps, recent.change_percent, recent.days_worn)
