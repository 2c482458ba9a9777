"""Spells of days on which something is wrong, such as too few steps or a device left off."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Spell(NamedTuple):
    """Indices of days. It was found on the last of `opening`; `end` is the day that showed it to be over."""

    opening: list[int]
    end: int | None


def find_spells(wrong: NDArray[np.float64], days_to_open: int, days_to_close: int) -> list[Spell]:
    """`wrong` is 1 or 0 for consecutive days. A NaN day neither counts towards a run nor breaks it.

    >>> find_spells(np.array([1, 0, 1, np.nan, 1, 0, 1, 0, 0, 1, 1]), days_to_open=2, days_to_close=2)
    [Spell(opening=[2, 4], end=8), Spell(opening=[9, 10], end=None)]
    """
    spells: list[Spell] = []
    run: list[int] = []
    is_open = False
    for day in np.flatnonzero(~np.isnan(wrong)).tolist():
        run = [] if bool(wrong[day]) == is_open else [*run, day]
        if len(run) == (days_to_close if is_open else days_to_open):
            spells.append(spells.pop()._replace(end=day) if is_open else Spell(run, None))
            run, is_open = [], not is_open
    return spells
