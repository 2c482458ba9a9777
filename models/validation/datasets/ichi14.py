"""Nights in a sleep laboratory (Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven, ICHI 2014).

Raw acceleration at the wrist beside polysomnography. `sleep_ichi14_wrist` has a file for each night.
"""

import gzip
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from validation.datasets import root

RATE_HZ = 100
_SLEEP_STAGES, _AWAKE = (1, 2, 3, 5), 6


@dataclass(frozen=True)
class Night:
    """It starts at `first_minute` after midnight, on the wearer's clock, and `xyz` is in g.

    `asleep` and `awake` mark the minutes of which polysomnography scored more than half so.
    """

    name: str
    person: int
    first_minute: int
    xyz: NDArray[np.float32]
    asleep: NDArray[np.bool_]
    awake: NDArray[np.bool_]


def nights() -> Iterator[Night]:
    for path in sorted((root() / "sleep_ichi14_wrist").glob("p*.npy.gz")):
        with gzip.open(path) as file:
            rows = np.load(file)
        minutes = (rows["t"] - np.floor(rows["t"][0])) * 1440
        first, stop = int(np.ceil(minutes[0])), int(minutes[-1])
        # A row holds until the next one begins.
        starts = np.rint((np.maximum.accumulate(minutes) - first) * 60 * RATE_HZ)
        repeats = np.diff(np.clip(starts, 0, (stop - first) * 60 * RATE_HZ)).astype(int)
        values = np.column_stack([rows[axis][:-1] for axis in "xyz"]).astype(np.float32)
        stages = np.repeat(rows["gt"][:-1].astype(np.int8), repeats)[::RATE_HZ].reshape(-1, 60)
        name = path.name.split(".")[0]
        yield Night(
            name,
            int(name.strip("pab")),
            first,
            np.repeat((values - 128) / 32, repeats, axis=0),
            np.isin(stages, _SLEEP_STAGES).mean(axis=1) > 0.5,
            (stages == _AWAKE).mean(axis=1) > 0.5,
        )
