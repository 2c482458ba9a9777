"""A cohort reduced to what its tables need, one subject at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from actistream.cohort.metrics import BOUT_METRICS, DAY_METRICS, EVA_METRICS, METRICS, RHYTHM_METRICS
from actistream.cohort.roster import Entry, Roster
from actistream.errors import UserError
from actistream.longterm.observed import is_finished, is_observed
from actistream.longterm.rhythm import rhythm_unit, summarise_rhythm
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import Measure
from actistream.longterm.trends import summarise_months
from actistream.longterm.weeks import summarise_bouts
from actistream.results.day import Day, Eva
from actistream.results.trend import MeasureTrend

MOST_GROUPS = 12
TREND = "trend"


@dataclass(frozen=True)
class Question:
    """What is asked of the cohort. Each field is an option of the command; columns are in lower case."""

    by: str | None = None
    against: Sequence[str] = ()
    adjust_for: Sequence[str] = ()
    repeated: Sequence[Sequence[str]] = ()
    metrics: Sequence[str] = METRICS
    stratum: str | None = None
    first: date = date.min
    last: date = date.max
    days: Literal["all", "weekdays", "weekends"] = "all"
    min_days: int = 1
    trend_measure: Measure = "mvpa"

    def check(self, roster: Roster) -> None:
        """Refuse now what would otherwise fail after every file has been read."""
        if self.first > self.last:
            raise UserError("--from must not be after --to")
        if self.by is not None and self.by != TREND:
            roster.require(self.by, "--by")
            groups = {entry.text(self.by) for entry in roster.entries} - {None}
            if len(groups) > MOST_GROUPS:
                raise UserError(
                    f"--by {self.by} gives {len(groups)} groups, and at most {MOST_GROUPS} are compared; "
                    "for a quantity use --against"
                )
        waves = [column for columns in self.repeated for column in columns]
        for option, columns in (
            ("--against", self.against),
            ("--adjust-for", self.adjust_for),
            ("--repeated", waves),
        ):
            for column in columns:
                roster.require(column, option)
                for entry in roster.entries:
                    entry.number(column)


@dataclass(frozen=True)
class Member:
    """`daily` has a row per day that counts and a column per metric; `means` is the subject's own summary."""

    entry: Entry
    group: str
    daily: pd.DataFrame
    weekend: NDArray[np.bool_]
    means: dict[str, float]
    eva_percent: NDArray[np.float64] | None
    bout_lengths: list[int]
    trend: MeasureTrend


@dataclass
class Study:
    question: Question
    rules: LongTermRules
    members: list[Member] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    eva_bins: list[int] = field(default_factory=list)
    cut_points: set[str] = field(default_factory=set)
    aggregation_measures: set[str] = field(default_factory=set)
    rhythm_measures: set[str] = field(default_factory=set)

    def add(self, entry: Entry, history: Sequence[Day]) -> None:
        question = self.question
        history = [day for day in history if question.first <= day.date <= question.last]
        days = [day for day in history if self._counts(day)]
        if len(days) < question.min_days:
            reason = f"{len(days)} of {len(history)} days count, {question.min_days} needed"
            self.left_out.append((entry.subject, reason if history else "no data"))
            return
        [latest] = summarise_months(entry.subject, history, history[-1].date, self.rules)
        trend = latest.steps if question.trend_measure == "steps" else latest.mvpa
        group = self._group_of(entry, trend)
        if group is None:
            self.left_out.append((entry.subject, f"no {question.by}"))
            return

        evas = [self._eva_of(entry, day) for day in days]
        columns = {name: [read(day) for day in days] for name, read in DAY_METRICS.items()}
        columns |= {name: [read(eva) for eva in evas] for name, read in EVA_METRICS.items()}
        daily = pd.DataFrame(columns, dtype=float).reindex(columns=METRICS)
        lengths = [length for day in days for length in day.sedentary.bout_lengths]
        bouts = summarise_bouts(lengths, self.rules)
        means = daily.mean().to_dict()
        for metric, name in BOUT_METRICS.items():
            means[metric] = np.nan if getattr(bouts, name) is None else getattr(bouts, name)
        rhythm, _ = summarise_rhythm(days, self.rules.week_min_days)
        for metric in RHYTHM_METRICS:
            means[metric] = np.nan if (value := getattr(rhythm, metric, None)) is None else value
        weekend = np.array([day.date.weekday() >= 5 for day in days])
        self.members.append(Member(entry, group, daily, weekend, means, self._mean_eva(evas), lengths, trend))
        self.cut_points.update(name for eva in evas for name in eva.cut_points)
        self.aggregation_measures.update(day.aggregation.measure for day in days if day.aggregation.measure)
        self.rhythm_measures.update(filter(None, map(rhythm_unit, days)))

    @property
    def metrics(self) -> list[str]:
        """Those asked for that someone has."""
        asked = dict.fromkeys(self.question.metrics)
        return [name for name in asked if any(np.isfinite(member.means[name]) for member in self.members)]

    @property
    def groups(self) -> dict[str, list[Member]]:
        names = sorted({member.group for member in self.members})
        return {name: [member for member in self.members if member.group == name] for name in names}

    @property
    def trend_groups(self) -> dict[str, list[Member]]:
        """By the PATX label; subjects with too few months are in none."""
        labels = sorted({member.trend.patx.label for member in self.members} - {"not_enough_data"})
        return {label: [m for m in self.members if m.trend.patx.label == label] for label in labels}

    def _counts(self, day: Day) -> bool:
        kind = "weekends" if day.date.weekday() >= 5 else "weekdays"
        return self.question.days in ("all", kind) and is_finished(day) and is_observed(day)

    def _group_of(self, entry: Entry, trend: MeasureTrend) -> str | None:
        if self.question.by is None:
            return "all"
        return trend.patx.label if self.question.by == TREND else entry.text(self.question.by)

    def _eva_of(self, entry: Entry, day: Day) -> Eva:
        stratum = self.question.stratum
        if stratum is not None and stratum not in day.eva_strata:
            known = ", ".join(day.eva_strata) or "none"
            raise UserError(f"--stratum: subject {entry.subject!r} has no stratum {stratum!r}, only {known}")
        eva = day.eva if stratum is None else day.eva_strata[stratum]
        self.eva_bins = self.eva_bins or eva.bins
        if eva.bins != self.eva_bins:
            raise UserError(
                f"subject {entry.subject!r} has other EVA bins on {day.date}; run recompute first"
            )
        return eva

    @staticmethod
    def _mean_eva(evas: Sequence[Eva]) -> NDArray[np.float64] | None:
        minutes = [np.array(list(eva.minutes.values()), np.float64) for eva in evas if eva.percent]
        return np.mean([100 * cells / cells.sum() for cells in minutes], axis=0) if minutes else None


def subject_means(members: Sequence[Member], metric: str) -> list[float]:
    return [member.means[metric] for member in members if np.isfinite(member.means[metric])]
