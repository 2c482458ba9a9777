"""`activity.drop`: daily steps have fallen sharply within days."""

from collections.abc import Iterator
from datetime import date, timedelta
from types import MappingProxyType

from actimodels.longterm.drop import DropRule, find_drops
from actistream.behaviour.alerts.episodes import LEVELS, MEASURE, EpisodeRule, Finding
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import Series
from actistream.longterm.wording import describe_move

# Late data can move a finding by this much, and the alert already stored must still fall in its episode.
DROP_LEEWAY = timedelta(weeks=1)


class ActivityDrop(EpisodeRule):
    type = "activity.drop"
    title = "Sudden drop in activity"
    tone = "urgent"
    useful_for_s = 14 * 86_400
    facts = MappingProxyType(
        {
            "measure": MEASURE,
            "since": Fact("Lower since", "date"),
            **LEVELS,
            "baseline_days": Fact("“Before” covers", "days"),
            "recent_days": Fact("“Recently” covers", "days"),
        }
    )

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        if days.rules.drop_policy == "off" or not (choices := days.series("steps")):
            return {}
        return {"steps": list(_drops(choices[0], days.before, days.rules))}


def _drops(series: Series, decided_before: date, rules: LongTermRules) -> Iterator[Finding]:
    rule = DropRule(
        baseline_days=rules.drop_baseline_days,
        delta=rules.drop_delta,
        threshold=rules.drop_threshold,
        threshold_variances=rules.drop_threshold_variances,
        min_amount=series.min_fall,
    )
    for drop in find_drops(series.adjusted, rule):
        since, on = series.date_of(drop.recent[0]), series.date_of(drop.recent[-1] + 1)
        before, after = (float(series.recorded[days].mean()) for days in (drop.baseline, drop.recent))
        kept = float(series.adjusted[drop.recent].mean() / series.adjusted[drop.baseline].mean())
        evidence = {
            "since": since.isoformat(),
            "baseline": round(before, 1),
            "recent": round(after, 1),
            "baseline_days": len(drop.baseline),
            "recent_days": len(drop.recent),
            "percent": round(100 * (kept - 1), 1),
        }
        last = decided_before if drop.end is None else max(series.date_of(drop.end), on)
        message = describe_move(series, before, after, f"the last {(on - since).days} days")
        yield Finding(on, since - DROP_LEEWAY, last, message, evidence)
