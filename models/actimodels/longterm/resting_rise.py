"""A resting pulse that stays well above the wearer's own baseline, as with a fever or failing heart."""

from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MIN_BASELINE_DAYS = 4
BASELINE_DAYS = 28
NEW_NORMAL_DAYS = 28


class Rise(NamedTuple):
    """It was found on the last of the days in `recent`, and lasted until the day `end`."""

    baseline_bpm: float
    baseline_days: int
    recent: list[int]
    end: int | None


def find_rises(daily_bpm: NDArray[np.float64], rise_bpm: float = 10, days: int = 3) -> list[Rise]:
    """Replay consecutive days (NaN where one does not count); no day is judged with a later one.

    The median of `days` days must be `rise_bpm` over the baseline's, and each of them half as much.

    >>> find_rises(np.repeat([58.0, 73.0, 58.0], [7, 5, 5]))
    [Rise(baseline_bpm=58.0, baseline_days=7, recent=[7, 8, 9], end=13)]
    """
    bpm = daily_bpm.tolist()
    rises: list[Rise] = []
    baseline: list[int] = []
    recent: list[int] = []
    for day in np.flatnonzero(np.isfinite(daily_bpm)).tolist():
        recent.append(day)
        latest = [bpm[index] for index in recent[-days:]]
        if rises and rises[-1].end is None:
            is_back = median(latest) < rises[-1].baseline_bpm + rise_bpm / 2
            if is_back or len(recent) >= NEW_NORMAL_DAYS + days:
                rises[-1] = rises[-1]._replace(end=day)
                baseline, recent = baseline if is_back else recent[-BASELINE_DAYS:], []
            continue
        if len(recent) > days:
            baseline = [*baseline, recent.pop(0)][-BASELINE_DAYS:]
        if len(baseline) >= MIN_BASELINE_DAYS and len(recent) == days:
            usual = median(bpm[index] for index in baseline)
            if median(latest) >= usual + rise_bpm and min(latest) >= usual + rise_bpm / 2:
                rises.append(Rise(usual, len(baseline), recent.copy(), None))
    return rises
