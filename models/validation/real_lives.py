"""The alerts that read days, on real people's days in their true order.

The rules are those of the service, with any ACTISTREAM_* settings. A fall or a rise is made by changing
a real life from a day on, and its delay is counted in days with data.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from actistream.behaviour.alerts.activity_drop import ActivityDrop
from actistream.behaviour.alerts.episodes import EpisodeRule
from actistream.behaviour.alerts.negative_trend import NegativeTrend
from actistream.behaviour.alerts.resting_pulse import RestingPulse
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.rules import LongTermRules
from actistream.results.day import Day, Heart
from actistream.settings import load
from validation.daily_totals import day_of
from validation.datasets.daily_lives import Life, pulse_lives, step_lives

YEAR_DAYS = 365.25
# A lasting fall: 12 weeks at 60% or less of the 16 before. It must be alerted within 13.
LOW_WEEKS, WEEKS_BEFORE, LOW_SHARE, WEEKS_ALLOWED = 12, 16, 0.6, 13

Daily = NDArray[np.float64]


def _day(rule: EpisodeRule, when: date, value: float) -> Day:
    if not isinstance(rule, RestingPulse):
        return day_of(when, round(value))
    day = day_of(when, None)
    day.heart = Heart(compliant=True, measured_minutes=1440, lowest_bpm=value)
    return day


def alert_days(rule: EpisodeRule, life: Life, rules: LongTermRules) -> list[int]:
    """The number of days of the life that had passed at each alert."""
    dated = [(life.first + timedelta(index), value) for index, value in enumerate(life.daily.tolist())]
    days = [_day(rule, when, value) for when, value in dated if not np.isnan(value)]
    episodes = rule.episodes("p", ClosedDays(days, life.first + timedelta(len(dated)), rules))
    return [(episode.alert.time.date() - life.first).days for episode in episodes]


def alerts_and_years(rule: EpisodeRule, lives: Sequence[Life], rules: LongTermRules) -> tuple[int, float]:
    """Only days with data count towards the years."""
    alerts = sum(len(alert_days(rule, life, rules)) for life in lives)
    return alerts, sum(int(np.isfinite(life.daily).sum()) for life in lives) / YEAR_DAYS


def changes_found(
    rule: EpisodeRule,
    lives: Sequence[Life],
    rules: LongTermRules,
    *,
    after: int,
    within: int,
    times: float = 1,
    plus: float = 0,
    starts: int = 1,
) -> list[bool]:
    """For each life that is long enough, whether the change is alerted. `starts` are 28 days apart."""
    found = []
    for life in lives:
        counted = np.flatnonzero(np.isfinite(life.daily))
        for start in range(0, len(counted) - after - within + 1, 28)[:starts]:
            first, onset, last = counted[[start, start + after, start + after + within - 1]].tolist()
            daily = life.daily[first : last + 1].copy()
            daily[onset - first :] = daily[onset - first :] * times + plus
            changed = life._replace(first=life.first + timedelta(first), daily=daily)
            found.append(any(day > onset - first for day in alert_days(rule, changed, rules)))
    return found


def lasting_falls(daily: Daily) -> list[range]:
    """For each, the weeks that could be called its first. Computed apart from the rule, in whole weeks."""
    weeks = daily[: len(daily) // 7 * 7].reshape(-1, 7)
    counts = np.isfinite(weeks).sum(axis=1)
    weekly = np.where(counts >= 3, np.nansum(weeks, axis=1) / np.maximum(counts, 1), np.nan)

    def level(values: Daily) -> float:
        return float(np.nanmean(values)) if np.isfinite(values).mean() >= 0.75 else np.nan

    falls: list[range] = []
    for week in range(WEEKS_BEFORE, len(weekly) - LOW_WEEKS + 1):
        if level(weekly[week : week + LOW_WEEKS]) <= LOW_SHARE * level(weekly[week - WEEKS_BEFORE : week]):
            is_the_same = falls and week - falls[-1].stop < 4
            falls.append(range(falls.pop().start if is_the_same else week, week + 1))
    return falls


def falls_and_others(lives: Sequence[Life], rules: LongTermRules) -> tuple[list[bool], int]:
    """Whether each lasting fall was alerted within 13 weeks of its earliest start; and the other alerts."""
    found, others = [], 0
    for life in lives:
        days = alert_days(NegativeTrend(), life, rules)
        for fall in lasting_falls(life.daily):
            told = [day for day in days if 7 * fall.start < day <= 7 * (fall.start + WEEKS_ALLOWED)]
            found.append(bool(told))
            days = [day for day in days if day not in told[:1]]
        others += len(days)
    return found, others


def _share(found: list[bool]) -> str:
    return f"{np.mean(found):.1%} ({sum(found)} of {len(found)})"


def _rate(alerts: int, years: float) -> str:
    return f"{alerts / years:.2f} a person-year ({alerts} in {years:.1f})"


def report(rules: LongTermRules) -> Iterator[str]:
    lives, drop = step_lives(), ActivityDrop()
    for name, after, within, times in (("85% fall", 7, 5, 0.15), ("halving", 14, 10, 0.5)):
        first, every = (
            changes_found(drop, lives, rules, after=after, within=within, times=times, starts=starts)
            for starts in (1, 1000)
        )
        yield f"{name} after {after} days, in {within}: {_share(first)}; from every 28th day {_share(every)}"
    alerts, years = alerts_and_years(drop, lives, rules)
    yield f"activity.drop on unchanged lives: {_rate(alerts, years)}"
    for source in dict.fromkeys(life.source for life in lives):
        some = [life for life in lives if life.source == source]
        yield f"  {source}, {len(some)} people: {_rate(*alerts_and_years(drop, some, rules))}"
    found, others = falls_and_others(lives, rules)
    yield f"lasting falls that raise trend.negative in time: {_share(found)}; others {_rate(others, years)}"
    for column in ("nremhr", "resting_hr"):
        pulses = pulse_lives(column)
        found = changes_found(RestingPulse(), pulses, rules, after=7, within=4, plus=15, starts=1000)
        unchanged = _rate(*alerts_and_years(RestingPulse(), pulses, rules))
        yield f"{column}, {len(pulses)} people: 15 higher, in 4 days: {_share(found)}; unchanged {unchanged}"


if __name__ == "__main__":
    print(*report(load(LongTermRules)), sep="\n")
