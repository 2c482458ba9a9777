"""The counts that a device gives when nothing moves it."""

import numpy as np

from actimodels.compiled import kernel
from actimodels.minutes import Minutes
from actimodels.rest.signs import is_raw

STEADY_MINUTES = 180
STEADY_COUNTS = 2  # between the highest and the lowest
MOST_NOISE_COUNTS = 50
REMEMBERED_DAYS = 3


@kernel
def noise_floor(minutes: Minutes) -> int:
    """The highest count that one device held for hours with no sign of a body, which no body could; or 0.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(200)
    >>> minutes["seconds"], minutes["counts"] = 60, [26, 27] * 100
    >>> noise_floor(minutes), noise_floor(minutes[:170])
    (27, 0)
    """
    floor, length, low, high = 0, 0, np.inf, -np.inf
    for minute in minutes:
        counts = np.float64(minute["counts"])
        on_body = minute["bpm"] > 0 or minute["contact"] == 1 or minute["steps"] > 0
        if on_body or is_raw(minute) or not counts <= MOST_NOISE_COUNTS:
            length, low, high = 0, np.inf, -np.inf
            continue
        length, low, high = length + 1, min(low, counts), max(high, counts)
        if high - low > STEADY_COUNTS:
            length, low, high = 1, counts, counts
        if length >= STEADY_MINUTES and low > 0:
            floor = max(floor, int(np.ceil(high)))
    return floor
