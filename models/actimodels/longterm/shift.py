"""Whether recent weeks lie above or below earlier ones."""

from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HORIZON_WEEKS = 104
YEAR_WEEKS = 52
LASTING_WEEKS, LASTING_BASELINE_WEEKS = 12, 16

Weeks = NDArray[np.intp]


class ShiftRule(NamedTuple):
    """Each span of `recent_weeks` is compared with each number of `baseline_weeks` before it.

    With a `lasting_fall`, 12 weeks that far under the 16 before are a fall whatever their z.
    """

    recent_weeks: tuple[int, ...] = (6, 8, 10, 12)
    baseline_weeks: tuple[int, ...] = (26, 52)
    min_baseline_weeks: int = 9
    week_min_days: int = 3
    z: float = 3.25
    fall: float = 0.25
    min_amount: float = 0.0
    lasting_fall: float | None = None

    def is_lasting_fall(self, before: float, after: float) -> bool:
        if self.lasting_fall is None:
            return False
        return before - after >= max(max(self.lasting_fall, self.fall) * before, self.min_amount, 1e-9)


class Shift(NamedTuple):
    """`recent` and `baseline` number the weeks compared, from 0 for the latest; z is negative for a fall."""

    recent: Weeks
    baseline: Weeks
    recent_mean: float
    baseline_mean: float
    z: float
    is_lasting: bool = False

    def is_fall(self, rule: ShiftRule) -> bool:
        if self.is_lasting:
            return True
        needed = max(rule.fall * self.baseline_mean, rule.min_amount)
        return self.z <= -rule.z and self.baseline_mean - self.recent_mean >= needed

    def is_rise(self, rule: ShiftRule) -> bool:
        needed = max(rule.fall * self.recent_mean, rule.min_amount)
        return self.z >= rule.z and self.recent_mean - self.baseline_mean >= needed


def weekly_means(daily: NDArray[np.float64], min_days: int) -> NDArray[np.float64]:
    """Means of seven days at a time, latest first; NaN for a week with under `min_days` numbers.

    >>> weekly_means(np.arange(10.0), min_days=3)[:3].tolist()
    [6.0, 1.0, nan]
    """
    latest_first = daily[::-1][: HORIZON_WEEKS * 7]
    weeks = np.full((HORIZON_WEEKS, 7), np.nan)
    weeks.flat[: len(latest_first)] = latest_first
    days = np.isfinite(weeks).sum(axis=1)
    return np.where(days >= min_days, np.nansum(weeks, axis=1) / np.maximum(days, 1), np.nan)


def rank_sum_z(recent: NDArray[np.float64], baseline: NDArray[np.float64]) -> float:
    """Wilcoxon's rank-sum statistic as a normal deviate, corrected for ties."""
    lead = float(np.sign(recent[:, None] - baseline).sum()) / 2
    if not lead:
        return 0.0
    both = np.concatenate([recent, baseline])
    n = len(both)
    equals = (both[:, None] == both).sum(axis=1)
    ties = float((equals**2 - 1).sum()) / (n * (n - 1))
    return lead / sqrt(len(recent) * len(baseline) * (n + 1 - ties) / 12)


def find_shift(weekly: NDArray[np.float64], rule: ShiftRule) -> Shift | None:
    """The clearest fall, else the clearest rise, else the longest recent span; None with too few weeks.

    >>> steps = np.repeat([7400.0, 4100.0], [20 * 7, 8 * 7])
    >>> shift = find_shift(weekly_means(steps, 3), ShiftRule())
    >>> shift.is_fall(ShiftRule()), shift.baseline_mean, shift.recent_mean, len(shift.recent)
    (True, 7400.0, 4100.0, 8)
    """
    shifts = []
    for recent, baseline in _comparisons(np.flatnonzero(np.isfinite(weekly)), rule):
        now, before = weekly[recent], weekly[baseline]
        shifts.append(
            Shift(recent, baseline, float(now.mean()), float(before.mean()), rank_sum_z(now, before))
        )
    falls = [shift for shift in shifts if shift.is_fall(rule)]
    if not falls and shifts and (lasting := _lasting_fall(weekly, rule)):
        return lasting
    rises = [shift for shift in shifts if shift.is_rise(rule)]
    if falls or rises:
        return max(falls or rises, key=_contrast)
    return max(shifts, key=lambda shift: len(shift.recent), default=None)


def _lasting_fall(weekly: NDArray[np.float64], rule: ShiftRule) -> Shift | None:
    stop = LASTING_WEEKS + LASTING_BASELINE_WEEKS
    after, before = mean_of_most(weekly[:LASTING_WEEKS]), mean_of_most(weekly[LASTING_WEEKS:stop])
    if before is None or after is None or not rule.is_lasting_fall(before, after):
        return None
    present = np.flatnonzero(np.isfinite(weekly[:stop]))
    recent, baseline = present[present < LASTING_WEEKS], present[present >= LASTING_WEEKS]
    return Shift(recent, baseline, after, before, rank_sum_z(weekly[recent], weekly[baseline]), True)


def weeks_missing(weekly: NDArray[np.float64], rule: ShiftRule) -> int:
    """How many more weeks of wear it takes until `find_shift` has an answer."""
    present = np.flatnonzero(np.isfinite(weekly))
    for extra in range(HORIZON_WEEKS):
        weeks = np.concatenate([np.arange(extra), present + extra])
        if any(_comparisons(weeks[weeks < HORIZON_WEEKS], rule)):
            return extra
    return HORIZON_WEEKS


def is_seasonal(weekly: NDArray[np.float64], shift: Shift, rule: ShiftRule) -> bool:
    """Whether the same weeks a year ago were as low, and, if it is known, lower than those before them."""
    span = int(shift.recent[-1]) + 1
    last_year = mean_of_most(weekly[YEAR_WEEKS : YEAR_WEEKS + span])
    before_that = mean_of_most(weekly[YEAR_WEEKS + span : YEAR_WEEKS + 2 * span])
    margin = 1 - rule.fall / 2
    if last_year is None or not margin * last_year <= shift.recent_mean <= last_year / margin:
        return False
    return before_that is None or last_year <= margin * before_that


def mean_of_most(weekly: NDArray[np.float64]) -> float | None:
    """The mean of some weeks, if at least half of them have a value."""
    present = weekly[np.isfinite(weekly)]
    return float(present.mean()) if 2 * len(present) >= max(len(weekly), 1) else None


def _contrast(shift: Shift) -> float:
    """Greatest for the split nearest the true change, which is the one to describe."""
    return abs(shift.recent_mean - shift.baseline_mean) * sqrt(len(shift.recent))


def _comparisons(present: Weeks, rule: ShiftRule) -> Iterator[tuple[Weeks, Weeks]]:
    for span in rule.recent_weeks:
        recent, earlier = present[present < span], present[present >= span]
        if 2 * len(recent) < span or len(earlier) < rule.min_baseline_weeks:
            continue
        lengths = sorted({min(weeks, len(earlier)) for weeks in rule.baseline_weeks})
        baselines = [earlier[:weeks] for weeks in lengths]
        if span == max(rule.recent_weeks) and len(present) > YEAR_WEEKS:
            # A slow decline drags the weeks just before down with it, so look at the oldest too.
            baselines.append(earlier[-min(rule.baseline_weeks) :])
        for baseline in baselines:
            # With too few weeks even a complete separation stays under z, and would pass for stable.
            greatest_z = sqrt(3 * len(recent) * len(baseline) / (len(recent) + len(baseline) + 1))
            if greatest_z >= rule.z:
                yield recent, baseline
