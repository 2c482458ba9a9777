"""Signs that a series of steps is not what it was taken for. Files and live streams are held to the same."""

import numpy as np
from numpy.typing import ArrayLike

# Only a day of ultra-distance racing comes near this.
MOST_DAILY_STEPS = 100_000
# A sprinter's cadence, which nobody keeps up for a whole minute.
MOST_STEPS_A_MINUTE = 300

SMALL_HOURS = slice(1, 5)
_FEWEST_DAYS = 2
_FEWEST_STEPS_A_DAY = 500


def is_running_total(steps: ArrayLike, minutes_each: float = 1, resets: ArrayLike | None = None) -> bool:
    """Whether values in order of time are the readings of a counter. Zeros and NaN are no reading.

    The steps of separate intervals fall about as often as they rise. A counter hardly ever falls, except
    at the values that `resets` marks, such as the first of each day.

    >>> is_running_total([14, 14, 23, 0, 54, 54, 54, 61, 90]), is_running_total([14, 0, 9, 31, 9, 0, 7, 29])
    (True, False)
    """
    values = np.asarray(steps, np.float64)
    read = values > 0
    changes = np.diff(values[read])
    if resets is not None:
        changes = changes[np.diff(np.cumsum(resets)[read]) == 0]
    rises, falls = changes[changes > 0], np.count_nonzero(changes < 0)
    if len(rises) < 2 or falls > len(rises) / 10:
        return False
    if values[read].max() > min(MOST_STEPS_A_MINUTE * max(minutes_each, 1), MOST_DAILY_STEPS):
        return True
    # Someone who is recovering may well walk more on each of many days.
    if minutes_each >= 6 * 60:
        return False
    # A treadmill or a simulation rises too, but in even stages.
    sizes, pauses = len(np.unique(rises)), np.count_nonzero(changes == 0)
    return bool((len(rises) >= 8 and sizes >= 4) or (len(rises) >= 4 and sizes >= 3 and pauses >= 2))


def peaks_in_small_hours(steps_by_hour: ArrayLike, days: int) -> bool:
    """Whether 01:00 to 05:00 is busier than the day as a whole, as when times are in another zone.

    `steps_by_hour` has the 24 local hours, summed over `days` days.

    >>> office = [0] * 7 + [900] * 15 + [0] * 2
    >>> peaks_in_small_hours(office, 3), peaks_in_small_hours(np.roll(office, 7), 3)
    (False, True)
    """
    steps = np.asarray(steps_by_hour, np.float64)
    if days < _FEWEST_DAYS or steps.sum() < _FEWEST_STEPS_A_DAY * days:
        return False
    return bool(steps[SMALL_HOURS].mean() > 1.1 * steps.mean())
