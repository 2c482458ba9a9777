"""`activity.low`: under the floor or the goal that the team set, for some days."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from actimodels.longterm.spells import find_spells
from actistream.behaviour.alerts.episodes import LEEWAY, EpisodeRule, Finding
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.series import Measure
from actistream.longterm.wording import amount, count_of, day_name

Bar = Literal["floor", "goal"]

_GOOD_DAYS_TO_END = 3
_WORDED_DAYS = 7


class LowActivity(EpisodeRule):
    type = "activity.low"
    title = "Under the target"
    tone = "caution"
    facts = MappingProxyType(
        {
            "measure": Fact("Measure", names={"steps": "Steps a day", "mvpa": "MVPA minutes a week"}),
            "against": Fact("Compared with", names={"floor": "The floor", "goal": "The goal"}),
            "limit": Fact("Set at", "number"),
            "since": Fact("Under it since", "date"),
            "recent": Fact("Average recently", "number"),
            "recent_days": Fact("“Recently” covers", "days"),
        }
    )

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        floor, programme = days.profile.alerts.step_floor, days.profile.programme
        found = {}
        # A floor says what worries the team, so a goal above it is then only something to aim at.
        if limit := floor or programme.step_goal:
            bar: Bar = "floor" if floor else "goal"
            found["steps"] = list(_under(days, "steps", bar, limit, *_levels(days, "steps")))
        if goal := programme.weekly_mvpa_goal:
            weekly = (_weekly(daily, days.rules.week_min_days) for daily in _levels(days, "mvpa"))
            found["mvpa"] = list(_under(days, "mvpa", "goal", goal, *weekly))
        return found


def _levels(days: ClosedDays, measure: Measure) -> NDArray[np.float64]:
    """Each day as recorded, and allowing for wear. Where there are two ways to measure, the kinder counts."""
    levels = np.full((2, len(days.daily(lambda day: None))), np.nan)
    for series in days.series(measure):
        first = (series.first - days.date_of(0)).days
        part = levels[:, first : first + len(series.recorded)]
        np.fmax(part, [series.recorded, series.adjusted], out=part)
    levels[:, [not days.in_programme(days.date_of(index)) for index in range(levels.shape[1])]] = np.nan
    return levels


def _weekly(daily: NDArray[np.float64], min_days: int) -> NDArray[np.float64]:
    """Seven times the mean of the week up to each day that counts."""
    weeks = sliding_window_view(np.concatenate([np.full(7, np.nan), daily]), 7)[1:]
    counted = np.isfinite(weeks).sum(axis=1)
    is_known = np.isfinite(daily) & (counted >= min_days)
    return np.where(is_known, 7 * np.nansum(weeks, axis=1) / np.maximum(counted, 1), np.nan)


def _under(
    days: ClosedDays,
    measure: Measure,
    bar: Bar,
    limit: int,
    recorded: NDArray[np.float64],
    adjusted: NDArray[np.float64],
) -> Iterator[Finding]:
    name, unit = ("Daily steps", "a day") if measure == "steps" else ("Active minutes", "a week")
    under = np.where(np.isnan(adjusted), np.nan, adjusted < limit)
    needed = days.rules.floor_days if bar == "floor" else days.rules.goal_days
    for opening, end in find_spells(under, needed, _GOOD_DAYS_TO_END):
        since, recent = days.date_of(opening[0]), float(recorded[opening].mean())
        latest = (opening[0] + np.flatnonzero(~np.isnan(under[opening[0] :])))[-_WORDED_DAYS:].tolist()
        still = None
        if end is None and adjusted[latest].mean() < limit and days.is_recent(days.date_of(latest[-1])):
            still = (
                f"{name} are under the {bar} of {limit:,}, "
                f"at {amount(measure, recorded[latest].mean())} {unit} "
                f"({day_name(days.date_of(latest[0]))} to {day_name(days.date_of(latest[-1]))})."
            )
        yield Finding(
            days.date_of(opening[-1] + 1),
            since - LEEWAY,
            days.before if end is None else days.date_of(end),
            f"{name} were under the {bar} of {limit:,} for {count_of(len(opening), 'day')} "
            f"from {day_name(since)}: {amount(measure, recent)} {unit}.",
            {
                "against": bar,
                "limit": limit,
                "since": since.isoformat(),
                "recent": round(recent, 1),
                "recent_days": len(opening),
            },
            since,
            still,
        )
