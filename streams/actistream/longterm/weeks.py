"""A week's pattern, guidelines and sitting distribution, from its days."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.aggregation import Aggregation
from actimodels.daily.gini import gini
from actimodels.longterm.sedentary import BoutDistribution
from actistream.longterm.observed import is_coarse, is_finished, is_observed
from actistream.longterm.rhythm import summarise_rhythm
from actistream.longterm.rules import LongTermRules
from actistream.results.day import Day
from actistream.results.week import (
    MvpaSource,
    SedentaryDistribution,
    SevenDays,
    Week,
    WeekAggregation,
    WeekMvpa,
)

SIX_DAYS = timedelta(days=6)


class _Exercise(NamedTuple):
    """One day's MVPA by one source."""

    date: date
    observed: bool
    minutes: int
    vigorous: int
    bout_minutes: int
    has_session: bool


def summarise_week(
    subject: str, monday: date, days: Sequence[Day], spans: Mapping[date, NDArray[Any]], rules: LongTermRules
) -> Week:
    """`days` run from six days before Monday to Sunday; `spans` are their waking spans, by the minute."""
    own = [day for day in days if monday <= day.date <= monday + SIX_DAYS]
    observed = [day for day in own if is_finished(day) and is_observed(day)]
    steps = [day.steps for day in own if day.steps is not None]
    whole_days = [day.steps for day in observed if day.steps is not None]
    sitting = [length for day in own for length in day.sedentary.bout_lengths]
    can_tell_sitting = any(day.sedentary.minutes is not None for day in own)
    mvpa = _mvpa(monday, days, own, rules)
    unseen = _unseen_exercise(own, mvpa.source)
    pattern = _pattern(mvpa.total, rules)
    week = Week(
        subject=subject,
        start=monday,
        revision=0,
        days=len(own),
        observed_days=len(observed),
        steps=sum(steps) if steps else None,
        steps_per_day=round(sum(whole_days) / len(whole_days), 1) if whole_days else None,
        pattern=None if unseen and pattern != "regular" else pattern,
        aggregation=_aggregation(own, spans),
        mvpa=mvpa,
        sedentary=summarise_bouts(sitting, rules) if can_tell_sitting else SedentaryDistribution(0, None),
    )
    ended = max((day.date for day in own if day.closed), default=None)
    seven_days = [day for day in days if ended and ended - SIX_DAYS <= day.date <= ended]
    week.rhythm, reasons = summarise_rhythm(seven_days, rules.week_min_days)
    week.reasons = _reasons(week, own, bool(unseen)) | reasons
    return week


def _unseen_exercise(days: Sequence[Day], source: MvpaSource | None) -> list[date]:
    return [
        day.date for day in days if _hides_effort(day) and not (source == "heart" and day.heart.compliant)
    ]


def _hides_effort(day: Day) -> bool:
    """Totals show walking, or a wrist shows movement, and nothing shows how hard it was."""
    return bool(day.steps if is_coarse(day) else day.mvpa.minutes is None and day.mvpa.unconfirmed)


def _reasons(week: Week, days: Sequence[Day], has_unseen: bool) -> dict[str, str]:
    def of_days(measure: str, otherwise: str) -> str:
        given = [day.reasons[measure] for day in days if measure in day.reasons]
        return max(given, key=given.count) if given else otherwise

    verdict = "Too few days were observed to say."
    if has_unseen or week.mvpa.total.minutes is None:
        days = [day for day in days if _hides_effort(day)] or days
        verdict = of_days("mvpa", verdict)
    nothing = "Nothing measured it this week."
    measures = {
        "steps": (week.steps, of_days("steps", nothing)),
        "pattern": (week.pattern, verdict),
        "mvpa.total.meets_who": (week.mvpa.total.meets_who, verdict),
        "aggregation": (week.aggregation.value, of_days("aggregation", nothing)),
        "sedentary": (week.sedentary.minutes, of_days("sedentary", nothing)),
    }
    return {name: reason for name, (value, reason) in measures.items() if value is None}


def summarise_bouts(bout_lengths: Sequence[int], rules: LongTermRules) -> SedentaryDistribution:
    """The distribution of sitting bouts, given in whole minutes."""
    shortest = rules.distribution_shortest_bout
    lengths = [length for length in bout_lengths if length >= shortest]
    if len(lengths) < rules.distribution_min_bouts:
        return SedentaryDistribution(len(lengths), sum(lengths))
    # A length in whole minutes stands for anything from half a minute less.
    bouts = BoutDistribution(lengths, xmin=shortest - 0.5)
    return SedentaryDistribution(
        bouts=len(lengths),
        minutes=sum(lengths),
        alpha=bouts.alpha,
        alpha_se=bouts.alpha_se,
        gini=bouts.gini,
        median=bouts.median,
        w50=bouts.w50,
        share={str(length): bouts.share(length) for length in rules.distribution_long_bouts},
        lorenz=bouts.lorenz().round(4).tolist(),
    )


def _aggregation(days: Sequence[Day], spans: Mapping[date, NDArray[Any]]) -> WeekAggregation:
    awake = [day for day in days if len(spans.get(day.date, ()))]
    if not awake:
        return WeekAggregation()
    # Steps and counts cannot share one curve; the commoner measure is kept.
    measures = [day.aggregation.measure for day in awake]
    measure = max(reversed(measures), key=measures.count)
    joined = np.concatenate([spans[day.date] for day in awake if day.aggregation.measure == measure])
    aggregation = Aggregation()
    aggregation.extend(joined)
    return WeekAggregation(aggregation.value, aggregation.intensity, gini(joined), measure, len(joined))


def _pattern(
    week: SevenDays, rules: LongTermRules
) -> Literal["inactive", "weekend_warrior", "regular"] | None:
    if week.session_days is None:
        return None
    if week.session_days >= rules.regular_session_days:
        return "regular"
    if week.observed_days < rules.week_min_days:
        return None
    return "weekend_warrior" if week.session_days else "inactive"


def _mvpa(monday: date, days: Sequence[Day], own: Sequence[Day], rules: LongTermRules) -> WeekMvpa:
    """Of the sources that saw enough days, the one that saw more: steps miss cycling, a pulse easy walks."""
    by_source: dict[MvpaSource, list[_Exercise]] = {"movement": _by_movement(days), "heart": _by_heart(days)}

    def merit(source: MvpaSource) -> tuple[int, int]:
        week = _seven_days(monday + SIX_DAYS, by_source[source], rules)
        return min(
            week.observed_days, rules.week_min_days
        ), -1 if week.who_minutes is None else week.who_minutes

    source = max(by_source, key=merit)
    exercise = by_source[source]
    elapsed = (own[-1].date - monday).days + 1 if own else 0
    unseen = _unseen_exercise(days, source)
    return WeekMvpa(
        source=source if exercise else None,
        total=_seven_days(monday + SIX_DAYS, exercise, rules, unseen),
        rolling=[
            _seven_days(monday + timedelta(days=day), exercise, rules, unseen) for day in range(elapsed)
        ],
    )


def _by_movement(days: Sequence[Day]) -> list[_Exercise]:
    return [
        _Exercise(
            date=day.date,
            observed=is_observed(day),
            minutes=day.mvpa.minutes,
            vigorous=day.mvpa.vigorous or 0,
            bout_minutes=day.mvpa.bout_minutes or 0,
            has_session=bool(day.mvpa.bouts),
        )
        for day in days
        if day.mvpa.minutes is not None
    ]


def _by_heart(days: Sequence[Day]) -> list[_Exercise]:
    return [
        _Exercise(day.date, day.heart.compliant, minutes, 0, minutes, has_session=minutes > 0)
        for day in days
        if (minutes := day.heart.target_minutes) is not None
    ]


def _seven_days(
    last: date, exercise: Sequence[_Exercise], rules: LongTermRules, unseen: Sequence[date] = ()
) -> SevenDays:
    days = [day for day in exercise if last - SIX_DAYS <= day.date <= last]
    if not days:
        return SevenDays(last, 0, None, None, None, None, None, None)
    observed = sum(day.observed for day in days)
    who_minutes = sum(day.minutes + day.vigorous for day in days)
    bout_days = sum(day.bout_minutes >= rules.guideline_bout_minutes for day in days)
    saw_all = not any(last - SIX_DAYS <= day <= last for day in unseen)
    not_reached = False if saw_all and observed >= rules.week_min_days else None
    return SevenDays(
        date=last,
        observed_days=observed,
        minutes=sum(day.minutes for day in days),
        who_minutes=who_minutes,
        meets_who=who_minutes >= rules.who_weekly_minutes or not_reached,
        session_days=sum(day.has_session for day in days),
        bout_days=bout_days,
        meets_bouts=bout_days >= rules.guideline_bout_days or not_reached,
    )
