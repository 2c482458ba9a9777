"""How long a row of steps or counts lasts, told from the rows' times."""

import numpy as np

from actimodels.plausibility import MOST_STEPS_A_MINUTE
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, Times

_FEWEST_TO_SHOW_A_GRID = 20
_USUAL_GRIDS = tuple(minutes * MINUTE for minutes in (60, 30, 20, 15, 10, 5))
# Single minutes with gaps are taken for a grid only against such odds.
_ODDS = 500


def find_row_length(times: Times, most_steps: float) -> int:
    """Longer than a minute only if rows keep to such a grid; otherwise they are minutes with gaps.

    >>> find_row_length(np.array([9, 10, 12]) * HOUR, 80) // MINUTE
    60
    >>> find_row_length(np.array([540, 550, 557]) * MINUTE, 80) // MINUTE
    1
    """
    times = np.unique(times)
    gaps = np.diff(times)
    is_beyond_a_minute = most_steps > MOST_STEPS_A_MINUTE
    if not len(gaps):
        return HOUR if is_beyond_a_minute and len(times) and not times[0] % HOUR else MINUTE
    usual = int(np.median(gaps))
    if usual < 0.9 * MINUTE:
        return usual
    steady = len(gaps) >= 5 and gaps.min() >= usual - HOUR * (usual > HOUR) and (gaps == usual).mean() >= 0.8
    if steady and usual >= 2 * MINUTE:
        return usual
    # A day's total may be stamped whenever it was read.
    if np.quantile(gaps, 0.1) > DAY / 2 and (is_beyond_a_minute or not (gaps % HOUR).any()):
        return DAY
    # Some exports leave out the epochs without steps, or stamp each a few seconds late.
    grid = int(np.gcd.reduce((gaps + MINUTE // 2) // MINUTE)) * MINUTE
    if len(gaps) >= _FEWEST_TO_SHOW_A_GRID and MINUTE < grid <= HOUR:
        return grid
    length = next((length for length in _USUAL_GRIDS if grid and not grid % length), MINUTE)
    # Every zone's offset is a whole number of quarters.
    mark = int(np.gcd(length, 15 * MINUTE))
    odds = (length // MINUTE) ** min(len(gaps), 10) * (1 if times[0] % mark else mark // MINUTE)
    return length if odds >= _ODDS or is_beyond_a_minute else MINUTE
