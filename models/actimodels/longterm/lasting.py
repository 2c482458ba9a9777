"""Falls so deep and so long that they are reported whatever a rank test makes of them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.longterm.shift import LASTING_BASELINE_WEEKS, LASTING_WEEKS, ShiftRule

# When a fall is announced, about this much of it has already passed.
_LEAD_DAYS = 42
_PLATEAU_DAYS = 56
_RECENT_DAYS, _BASELINE_DAYS = 7 * LASTING_WEEKS, 7 * LASTING_BASELINE_WEEKS


class LastingFall(NamedTuple):
    """The days compared. It was found once all of `recent` had ended."""

    baseline: range
    recent: range


def find_lasting_falls(
    daily: NDArray[np.float64], rule: ShiftRule, announced: Iterable[int] = ()
) -> list[LastingFall]:
    """Replay consecutive days (NaN where one does not count), comparing 12 weeks with the 16 before.

    `announced` are the numbers of days at which another rule told of a fall. After any fall, the baseline
    starts at its low level, so only a further fall from a plateau or a recovery is found.

    >>> falls = find_lasting_falls(np.repeat([8000.0, 4000.0, 2000.0], 140), ShiftRule(lasting_fall=0.38))
    >>> [fall.recent.stop for fall in falls]
    [204, 344]
    """
    counted = np.isfinite(daily)
    days, totals = ([0, *np.cumsum(values).tolist()] for values in (counted, np.where(counted, daily, 0)))

    def mean(span: range) -> float | None:
        count = days[span.stop] - days[span.start]
        enough = 7 * count >= rule.week_min_days * len(span)
        return (totals[span.stop] - totals[span.start]) / count if enough else None

    falls = []
    told, earliest = set(announced), 0
    for stop in range(_RECENT_DAYS + _BASELINE_DAYS, len(daily) + 1):
        earliest = max([earliest, *(day - _LEAD_DAYS for day in told if day <= stop)])
        recent = range(stop - _RECENT_DAYS, stop)
        baseline = range(max(earliest, recent.start - _BASELINE_DAYS), recent.start)
        if not counted[stop - 1] or len(baseline) < _PLATEAU_DAYS:
            continue
        before, after = mean(baseline), mean(recent)
        if before is not None and after is not None and rule.is_lasting_fall(before, after):
            falls.append(LastingFall(baseline, recent))
            earliest = stop - _LEAD_DAYS
    return falls
