"""`activity.drop`: daily steps have fallen sharply within days."""

from collections.abc import Iterator
from types import MappingProxyType

from actimodels.longterm.drop import RECOVERED, RECOVERY_DAYS, DropRule, find_drops
from actistream.behaviour.alerts.episodes import LEEWAY, LEVELS, MEASURE, EpisodeRule, Finding, still_low
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.series import Series
from actistream.longterm.wording import describe_move

_NOTICE_S = 14 * 86_400


class ActivityDrop(EpisodeRule):
    type = "activity.drop"
    title = "Sudden drop in activity"
    tone = "urgent"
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
        if days.rules.drop_policy == "off":
            return {}
        drops = [drop for series in days.series("steps") for drop in _drops(series, days)]
        return {"steps": sorted(drops, key=lambda drop: drop.on)}

    def is_stale(self, finding: Finding, age_s: float) -> bool:
        """An early notice is no use once it is old."""
        return age_s > _NOTICE_S


def _drops(series: Series, days: ClosedDays) -> Iterator[Finding]:
    rules = days.rules
    rule = DropRule(
        baseline_days=rules.drop_baseline_days,
        delta=rules.drop_delta,
        threshold=rules.drop_threshold,
        threshold_variances=rules.drop_threshold_variances,
        min_amount=series.min_fall,
        first_days=rules.drop_first_days,
        early_fall=rules.drop_early_fall,
        fall=rules.drop_fall,
    )
    for drop in find_drops(series.adjusted, rule):
        since, on = series.date_of(drop.recent[0]), series.date_of(drop.recent[-1] + 1)
        before, after = (float(series.recorded[part].mean()) for part in (drop.baseline, drop.recent))
        kept = float(series.adjusted[drop.recent].mean() / series.adjusted[drop.baseline].mean())
        evidence = {
            "since": since.isoformat(),
            "baseline": round(before, 1),
            "recent": round(after, 1),
            "baseline_days": len(drop.baseline),
            "recent_days": len(drop.recent),
            "percent": round(100 * (kept - 1), 1),
        }
        end = len(series.recorded) if drop.end is None else drop.end
        still = None if drop.end else still_low(days, series, since, before, RECOVERED, RECOVERY_DAYS)
        message = describe_move(series, before, after, f"the last {(on - since).days} days")
        yield Finding(on, since - LEEWAY, series.date_of(end), message, evidence, since, still)
