"""An early notice of a sudden drop against the subject's own recent days.

With three weeks of them it is the Page-Hinkley test. Before that a variance cannot be trusted, so the first
weeks compare means, and ask for a larger fall the fewer days there are.
"""

from collections import deque
from math import exp, log, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

BASELINE_MEMORY_DAYS = 112
LAG_DAYS = 7
RECOVERY_DAYS = 7
RECOVERED = 0.8
NEW_NORMAL_DAYS = 56
LONGEST_GAP_DAYS = 56
HALVING = log(2)
CLIP_SD = 2.0
# A long weekend in bed is no drop.
SHORTEST_EARLY_DAYS, LONGEST_EARLY_DAYS = 4, 10
SETTLED_BASELINE_DAYS = 14
_USUAL_DAY_KEPT = 0.85


class DropRule(NamedTuple):
    """On the logarithm of the daily value. The threshold is the greater of the two that are given.

    From `first_days` of baseline until there are `baseline_days`, `early_fall` is the fall that ten days
    must show against two weeks. `fall` is the least that is ever reported.
    """

    baseline_days: int = 21
    delta: float = 0.3
    threshold: float = 1.5
    threshold_variances: float = 11.0
    min_amount: float = 0.0
    first_days: int = 7
    early_fall: float = 0.3
    fall: float = 1 - RECOVERED


class Drop(NamedTuple):
    """Indices of the days compared. The drop was found on the last of `recent` and lasted until `end`."""

    baseline: list[int]
    recent: list[int]
    end: int | None


def find_drops(daily: NDArray[np.float64], rule: DropRule) -> list[Drop]:
    """Replay consecutive days (NaN where one does not count); no day is judged with a later one.

    >>> (drop,) = find_drops(np.repeat([8000.0, 4000.0, 8000.0], [60, 20, 20]), DropRule())
    >>> drop.recent
    [60, 61, 62, 63]
    """
    counted = np.flatnonzero(np.isfinite(daily))
    drops = []
    # After a long absence the old level says little about what is sudden.
    for stretch in np.split(counted, np.flatnonzero(np.diff(counted) > LONGEST_GAP_DAYS) + 1):
        baseline: list[int] = []
        ahead = stretch.tolist()
        while ahead and (found := _first_drop(daily, baseline, ahead, rule)):
            baseline, recent = found
            after = ahead[ahead.index(recent[-1]) + 1 :]
            lasted = _days_until_recovery(daily[after], float(daily[baseline].mean()))
            ahead = after[lasted:]
            drops.append(Drop(baseline, recent, after[lasted - 1] if lasted <= len(after) else None))
            if lasted == NEW_NORMAL_DAYS:
                baseline = after[:lasted]
    return drops


def early_fall_needed(baseline_days: int, recent_days: int, rule: DropRule) -> float:
    """
    >>> [round(early_fall_needed(*days, DropRule()), 2) for days in ((7, 5), (7, 10), (14, 5), (14, 10))]
    [0.64, 0.4, 0.51, 0.3]
    """
    shortness = sqrt(max(SETTLED_BASELINE_DAYS / baseline_days, 1)) * LONGEST_EARLY_DAYS / recent_days
    return max(1 - exp(log(1 - rule.early_fall) * shortness), rule.fall)


def _first_drop(
    daily: NDArray[np.float64], baseline: list[int], ahead: list[int], rule: DropRule
) -> tuple[list[int], list[int]] | None:
    lacking = max(rule.baseline_days - len(baseline), 0)
    found = [_early_drop(daily, baseline + ahead, len(baseline), rule) if lacking else None]
    if ahead[lacking:]:
        found.append(_next_drop(daily, baseline + ahead[:lacking], ahead[lacking:], rule))
    return min(filter(None, found), key=lambda drop: drop[1][-1], default=None)


def _early_drop(
    daily: NDArray[np.float64], days: list[int], earliest_onset: int, rule: DropRule
) -> tuple[list[int], list[int]] | None:
    """A drop that begins too soon for the baseline of the Page-Hinkley test to be clear of it."""
    onsets = range(max(rule.first_days, earliest_onset), rule.baseline_days - SHORTEST_EARLY_DAYS + 1)
    values = daily[days[: onsets.stop + LONGEST_EARLY_DAYS]].tolist()
    for stop in range(onsets.start + SHORTEST_EARLY_DAYS, len(values) + 1):
        for onset in onsets:
            recent = values[onset:stop]
            if not SHORTEST_EARLY_DAYS <= len(recent) <= LONGEST_EARLY_DAYS:
                continue
            # One long hike must not make an ordinary week look like a drop.
            *others, _ = sorted(values[:onset])
            level = (sum(others) + others[-1]) / onset
            needed = max(early_fall_needed(onset, len(recent), rule) * level, rule.min_amount)
            ends_are_low = max(recent[0], recent[-1]) < RECOVERED * level
            # A weekend warrior's mean swings with the number of weekends that it holds.
            usual_day_fell = median(recent) < _USUAL_DAY_KEPT * median(values[:onset])
            if ends_are_low and usual_day_fell and level - sum(recent) / len(recent) >= needed:
                return days[:onset], days[onset:stop]
    return None


def _days_until_recovery(values: NDArray[np.float64], level: float) -> int:
    for days in range(RECOVERY_DAYS, min(len(values) + 1, NEW_NORMAL_DAYS)):
        if np.median(values[days - RECOVERY_DAYS : days]) >= RECOVERED * level:
            return days
    return NEW_NORMAL_DAYS


def _next_drop(
    daily: NDArray[np.float64], baseline: list[int], ahead: list[int], rule: DropRule
) -> tuple[list[int], list[int]] | None:
    from river import drift, stats, utils

    logs = np.log(np.maximum(daily, 1)).tolist()
    usual = utils.Rolling(stats.Var, window_size=BASELINE_MEMORY_DAYS)
    detector = drift.PageHinkley(min_instances=1, delta=rule.delta, alpha=1, mode="down")
    # One day in bed must not make every later day look ordinary.
    lowest = float(np.median([logs[day] for day in baseline])) - 2 * HALVING
    for day in baseline:
        usual.update(max(logs[day], lowest))
    # The detector subtracts its own running mean, which these hold at the baseline.
    for _ in range(BASELINE_MEMORY_DAYS):
        detector.update(0.0)

    # Days join the baseline a week late, or the start of a drop would lower the bar for the rest.
    waiting: deque[float] = deque()
    for position, day in enumerate(ahead):
        mean, variance = usual.obj.mean.get(), max(usual.obj.get(), 0)
        limit = max(CLIP_SD * sqrt(variance), HALVING)
        departure = min(max(logs[day] - mean, -limit), limit)
        detector.threshold = max(rule.threshold, rule.threshold_variances * variance)
        detector.update(departure)
        if detector.drift_detected:
            seen = ahead[: position + 1]
            length = _days_since_onset([logs[day] - mean + rule.delta for day in seen])
            before, recent = (baseline + seen[:-length])[-BASELINE_MEMORY_DAYS:], seen[-length:]
            level = daily[before].mean()
            if level - daily[recent].mean() >= max(rule.min_amount, rule.fall * level):
                return before, recent
            for _ in range(BASELINE_MEMORY_DAYS):
                detector.update(0.0)
        waiting.append(mean + departure)
        if len(waiting) > LAG_DAYS:
            usual.update(waiting.popleft())
    return None


def _days_since_onset(excess: list[float]) -> int:
    return int(np.argmin(np.cumsum(excess[::-1]))) + 1
