"""What the files of one call held, in outline, for the checks that look across files."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actistream.readers.report import FileReport


class DayValues(NamedTuple):
    """Values at even intervals through one UTC day, and the file that gave the last of them."""

    file: FileReport
    values: NDArray[np.float32]


@dataclass
class Overview:
    # By device, measure and UTC day: sums by the quarter of an hour, and the latest days' minutes.
    quarters: dict[tuple[str, str, int], DayValues] = field(default_factory=dict)
    minutes: dict[tuple[str, str, int], DayValues] = field(default_factory=dict)
    # By device and date: the steps, and their file's name.
    daily: dict[tuple[str, date], tuple[float, str]] = field(default_factory=dict)
    # By device and type of record: when each file begins and ends in seconds since 1970, and its name.
    spans: dict[tuple[str, type], list[tuple[float, float, str]]] = field(default_factory=dict)
