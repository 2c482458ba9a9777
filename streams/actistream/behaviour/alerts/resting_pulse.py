"""`heart.resting_rise`: the measured resting pulse is well above the patient's own baseline, for days."""

from collections.abc import Iterator
from functools import partial
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from actimodels.longterm.resting_rise import find_rises
from actistream.behaviour.alerts.episodes import LEEWAY, EpisodeRule, Finding
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.behaviour.resting import OWN_RATE_MINUTES
from actistream.longterm.wording import count_of, day_name
from actistream.results.day import Day

_NIGHT_MINUTES = 180


class RestingPulse(EpisodeRule):
    type = "heart.resting_rise"
    title = "Resting pulse raised"
    tone = "urgent"
    facts = MappingProxyType(
        {
            "measure": Fact("Measure", names={"resting_bpm": "Lowest half hour's pulse of each day"}),
            "since": Fact("Higher since", "date"),
            "baseline": Fact("Usual pulse", "number"),
            "recent": Fact("Pulse recently", "number"),
            "baseline_days": Fact("“Usual” covers", "days"),
            "recent_days": Fact("“Recently” covers", "days"),
            "with_night": Fact("Worn at night", "yes_no"),
        }
    )

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        # A pulse is lowest in sleep, so a watch that spends its nights on the charger is no rise.
        found = [
            finding
            for with_night in (True, False)
            for finding in _rises(days, days.daily(partial(_lowest_bpm, with_night=with_night)), with_night)
        ]
        apart: list[Finding] = []
        for finding in sorted(found, key=lambda finding: finding.on):
            if not apart or finding.on > apart[-1].last:
                apart.append(finding)
        return {"resting_bpm": apart}


def _lowest_bpm(day: Day, with_night: bool) -> float | None:
    heart = day.heart
    has_night = (
        heart.compliant
        or min(day.minutes.asleep, heart.measured_minutes - day.minutes.awake_worn / 2) >= _NIGHT_MINUTES
    )
    return (
        heart.lowest_bpm if heart.measured_minutes >= OWN_RATE_MINUTES and has_night == with_night else None
    )


def _rises(days: ClosedDays, daily: NDArray[np.float64], with_night: bool) -> Iterator[Finding]:
    rules = days.rules
    for usual, baseline_days, recent, end in find_rises(
        daily, rules.resting_rise_bpm, rules.resting_rise_days
    ):
        since, bpm = days.date_of(recent[0]), float(np.median(daily[recent]))
        latest = np.flatnonzero(np.isfinite(daily))[-len(recent) :].tolist()
        newest, still = days.date_of(latest[-1]), None
        if end is None and days.is_recent(newest):
            still = (
                f"The resting pulse has been raised since {day_name(since)}: "
                f"{np.median(daily[latest]):.0f} by {day_name(newest)}, where {usual:.0f} was usual."
            )
        yield Finding(
            days.date_of(recent[-1] + 1),
            since - LEEWAY,
            min(days.before, newest + LEEWAY) if end is None else days.date_of(end),
            f"The resting pulse rose from {usual:.0f} to {bpm:.0f} for {count_of(len(recent), 'day')} "
            f"from {day_name(since)}.",
            {
                "since": since.isoformat(),
                "baseline": round(usual, 1),
                "recent": round(bpm, 1),
                "baseline_days": baseline_days,
                "recent_days": len(recent),
                "with_night": with_night,
            },
            since,
            still,
        )
