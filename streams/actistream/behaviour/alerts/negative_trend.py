"""`trend.negative`: activity has fallen and stayed low for weeks."""

from collections.abc import Iterator
from datetime import date, timedelta
from types import MappingProxyType
from typing import Any

import msgspec
import numpy as np

from actimodels.longterm.decline import SETTLING_WEEKS
from actimodels.longterm.lasting import find_lasting_falls
from actistream.behaviour.alerts.episodes import LEVELS, MEASURE, EpisodeRule, Finding, still_low
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.behaviour.local_time import DAY
from actistream.longterm.months import MonthlyMeans, months_between, next_month
from actistream.longterm.review import Review, review_months, rule_of
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import MEASURES, Measure, Series
from actistream.longterm.wording import describe, describe_move

# Late data can move a finding by this much, and the alert already stored must still fall in its episode.
TREND_LEEWAY = timedelta(weeks=13)

_SETTLING = timedelta(weeks=SETTLING_WEEKS)
_WORDED_DAYS = 28
_POLICIES = {
    "weekly": "Recent weeks against earlier ones",
    "lasting": "A deep fall that has lasted",
    "patx": "Trend of smoothed months",
}


class NegativeTrend(EpisodeRule):
    type = "trend.negative"
    title = "Declining activity"
    tone = "urgent"
    facts = MappingProxyType(
        {
            "measure": MEASURE,
            "source": Fact("Measured by", names={"heart": "Heart rate", "movement": "Movement"}),
            "month": Fact("Decided at the end of", "month"),
            **LEVELS,
            "baseline_weeks": Fact("“Before” covers", "weeks"),
            "recent_weeks": Fact("“Recently” covers", "weeks"),
            "seasonal": Fact("Matches a fall last year", "yes_no"),
            "policy": Fact("Rule", names=_POLICIES),
            "sen_slope": Fact("Change per month", "number", digits=1),
            "s": Fact("Mann-Kendall S", "number"),
            "z": Fact("Test statistic z", "number", digits=2),
            "p": Fact("p-value", "p_value"),
        }
    )

    def find(self, days: ClosedDays) -> dict[str, list[Finding]]:
        rules = days.rules
        if rules.trend_policy == "off" or not days.days:
            return {}
        months = months_between(days.days[0].date, days.days[-1].date)
        ended = [month for month in months if next_month(month) <= days.before]
        found: dict[str, list[Finding]] = {}
        for measure in MEASURES:
            reviews = review_months(days.series(measure), ended, rules)
            if rules.trend_policy == "patx":
                findings = _patx_declines(reviews, rules)
            else:
                monthly = _weekly_declines(reviews)
                findings = _one_for_each_decline([*monthly, *_lasting_falls(days, measure, monthly)], rules)
            if findings:
                findings[-1] = _as_it_stands(findings[-1], measure, days)
            found[measure] = findings
        return found

    def is_stale(self, finding: Finding, age_s: float) -> bool:
        """A decline found in an uploaded history is part of what the team should know."""
        return False


def _lasting_falls(days: ClosedDays, measure: Measure, monthly: list[Finding]) -> Iterator[Finding]:
    """Reported on the day that shows them: by the month's close they may be four months old."""
    for series in days.series(measure):
        announced = [series.days_before(finding.on) for finding in monthly]
        for fall in find_lasting_falls(series.adjusted, rule_of(series, days.rules), announced):
            before, after = (float(np.nanmean(series.recorded[span])) for span in fall)
            kept = np.nanmean(series.adjusted[fall.recent]) / np.nanmean(series.adjusted[fall.baseline])
            on, weeks = series.date_of(fall.recent.stop), len(fall.recent) // 7
            evidence = {
                "source": series.source,
                "month": f"{on - DAY:%Y-%m}",
                "policy": "lasting",
                "baseline": round(before, 1),
                "recent": round(after, 1),
                "baseline_weeks": len(fall.baseline) // 7,
                "recent_weeks": weeks,
                "percent": round(100 * (float(kept) - 1), 1),
            }
            message = describe_move(series, before, after, f"{weeks} weeks")
            yield Finding(on, on - TREND_LEEWAY, on, message, evidence)


def _one_for_each_decline(findings: list[Finding], rules: LongTermRules) -> list[Finding]:
    """A month's close confirms a lasting fall just told. A lasting fall ends the episode before it."""
    kept: list[Finding] = []
    for finding in sorted(findings, key=lambda finding: finding.on):
        if not kept:
            kept.append(finding)
        elif _confirms(finding, kept[-1], rules):
            kept[-1] = kept[-1]._replace(last=finding.last)
        else:
            earlier = kept.pop()
            last = min(earlier.last, max(earlier.on, finding.first - DAY))
            kept += [earlier._replace(last=last), finding._replace(last=max(earlier.last, finding.last))]
    return kept


def _confirms(finding: Finding, earlier: Finding, rules: LongTermRules) -> bool:
    if (earlier.evidence["policy"], finding.evidence["policy"]) != ("lasting", "weekly"):
        return False
    waited = finding.on - earlier.on
    is_no_lower: bool = finding.evidence["recent"] >= (1 - rules.trend_fall) * earlier.evidence["recent"]
    return waited <= TREND_LEEWAY or (waited <= _SETTLING and is_no_lower)


def _as_it_stands(finding: Finding, measure: Measure, days: ClosedDays) -> Finding:
    """After half a year, the lower level is the patient's usual one."""
    if days.before - finding.on > _SETTLING:
        return finding
    since: date = finding.on - timedelta(weeks=finding.evidence.get("recent_weeks", 4))

    def days_in_the_fall(series: Series) -> int:
        return int(
            np.isfinite(series.adjusted[series.days_before(since) : series.days_before(finding.on)]).sum()
        )

    # A later device's steps are not to be compared with this one's.
    alike = [series for series in days.series(measure) if series.source == finding.evidence["source"]]
    series = max(alike, key=days_in_the_fall)
    share = 1 - days.rules.trend_fall / 2
    still = still_low(days, series, since, finding.evidence["baseline"], share, _WORDED_DAYS)
    return finding._replace(since=since, still=still)


def _at_close(review: Review, message: str, evidence: dict[str, Any]) -> Finding:
    close = next_month(review.month)
    about = {"source": review.series.source, "month": f"{review.month:%Y-%m}"}
    return Finding(close, close - TREND_LEEWAY, close, message, about | evidence)


def _weekly_declines(reviews: list[Review]) -> list[Finding]:
    findings: list[Finding] = []
    announced: set[tuple[Series, int]] = set()
    last_series = None
    for review in reviews:
        if review.decline is None:
            continue
        close = next_month(review.month)
        decline = review.series, review.decline.found_at
        # The same decline shows in heart rate and in movement, and either may be this month's choice.
        seen_another_way = (
            last_series is not None
            and last_series is not review.series
            and close - findings[-1].last <= TREND_LEEWAY
        )
        if decline in announced or seen_another_way:
            findings[-1] = findings[-1]._replace(last=close)
        elif review.is_falling:
            evidence = {"policy": "weekly", **msgspec.to_builtins(review.change)}
            findings.append(_at_close(review, describe(review), evidence))
        else:
            continue
        announced.add(decline)
        last_series = review.series
    return findings


def _patx_declines(reviews: list[Review], rules: LongTermRules) -> list[Finding]:
    """The paper's label, which must also hold once wear time is allowed for."""
    findings: list[Finding] = []
    in_episode = False
    for review in reviews:
        series = review.series
        trend = MonthlyMeans(series, series.recorded, review.month, rules).trend() if review.days else None
        if trend is None:
            continue
        if trend.label != "negative":
            in_episode = False
        elif in_episode:
            findings[-1] = findings[-1]._replace(last=next_month(review.month))
        else:
            adjusted = MonthlyMeans(series, series.adjusted, review.month, rules).trend()
            levels = np.maximum(trend.smoothed[np.isfinite(trend.smoothed)], 0).round(1).tolist()
            in_episode = adjusted is not None and adjusted.label == "negative"
            if in_episode:
                message = describe_move(series, max(levels), levels[-1], f"{len(trend.smoothed)} months")
                figures = {"baseline": max(levels), "recent": levels[-1], **trend.test._asdict()}
                findings.append(_at_close(review, message, {"policy": "patx", **figures}))
    return findings
