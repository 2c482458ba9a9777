"""`trend.negative`: at the close of a month, activity has fallen and stayed low for weeks."""

from datetime import timedelta
from types import MappingProxyType
from typing import Any

import msgspec
import numpy as np

from actistream.behaviour.alerts.episodes import LEVELS, MEASURE, EpisodeRule, Finding
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.months import MonthlyMeans, months_between, next_month
from actistream.longterm.review import Review, review_months
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import MEASURES, Series
from actistream.longterm.wording import describe, describe_move

# Late data can move a finding by this much, and the alert already stored must still fall in its episode.
TREND_LEEWAY = timedelta(weeks=13)

_POLICIES = {"weekly": "Recent weeks against earlier ones", "patx": "Trend of smoothed months"}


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
        if rules.trend_policy == "off":
            return {}
        months = months_between(days.days[0].date, days.days[-1].date)
        ended = [month for month in months if next_month(month) <= days.before]
        found: dict[str, list[Finding]] = {}
        for measure in MEASURES:
            reviews = review_months(days.series(measure), ended, rules)
            is_weekly = rules.trend_policy == "weekly"
            found[measure] = _weekly_declines(reviews) if is_weekly else _patx_declines(reviews, rules)
        return found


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
