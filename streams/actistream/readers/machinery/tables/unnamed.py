"""Which columns of a table with no names hold time and acceleration, told from their values."""

import re

import numpy as np
from numpy.typing import NDArray

from actistream.readers.machinery.gravity import measure_gravity, unit_of_gravity
from actistream.readers.machinery.tables.cells import parse_number
from actistream.readers.machinery.tables.columns import RAW

_ROWS = 500
_DATE = re.compile(r"\W*\d+[-/.]\w+[-/.]\d+\W*")
_CLOCK = re.compile(r"\d:\d\d")
_ROWS_AVERAGED = 25


def guess_roles(sample: list[list[str]]) -> dict[str, int] | None:
    """The first column that runs like a clock, and the first three after it that are 1 g long.

    >>> guess_roles([["7", "walk", f"{row / 50}", "0.1", f"-0.9{row % 7}", "0.2", "25"] for row in range(9)])
    {'time': 2, 'x': 3, 'y': 4, 'z': 5}
    """
    columns = [list(cells) for cells in zip(*sample[:_ROWS], strict=True)]
    values = [np.array([parse_number(cell, "point") for cell in cells], np.float64) for cells in columns]
    stamped = [number for number, cells in enumerate(columns) if _CLOCK.search(cells[0])]
    running = [number for number, series in enumerate(values) if _runs_on(series)]
    # A column that numbers the rows is the time only for want of another.
    running.sort(key=lambda number: bool((np.diff(values[number]) == 1).all()))
    if not stamped and not running:
        return None
    time = (stamped or running)[0]
    roles = {"time": time}
    if stamped and time and _DATE.fullmatch(columns[time - 1][0]):
        roles["date"] = time - 1

    units = {}
    for first in range(time + 1, len(columns) - 2):
        axes = np.array(values[first : first + 3])
        axes = axes[:, np.isfinite(axes).all(axis=0)]
        if axes.size and not set(range(first, first + 3)) & set(running):
            units[first] = unit_of_gravity(measure_gravity(axes, _ROWS_AVERAGED))
    # Sensors put out whole triples, so one that starts within another is no candidate.
    start = min(units, default=0)
    found = [first for first, unit in units.items() if unit and (first - start) % 3 == 0]
    return roles | {axis: found[0] + place for place, axis in enumerate(RAW)} if found else None


def _runs_on(series: NDArray[np.float64]) -> bool:
    changes = np.diff(series[np.isfinite(series)])
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    return bool(rises >= 3 and falls <= rises / 50)
