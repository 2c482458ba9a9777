"""What the files of one call held, in outline, for the checks that look across files."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray


@dataclass
class Claim:
    """The minutes of one UTC day for which a file gave a measure, as a bit for each.

    `moving` has those above zero, and `digests` a checksum of each hour's values.
    """

    file: str
    known: int
    moving: int
    digests: bytes


@dataclass
class Overview:
    """`steps` and `counts` are summed by the quarter of an hour, for each UTC day, at 800 bytes a day."""

    steps: dict[int, NDArray[np.float32]] = field(default_factory=dict)
    counts: dict[int, NDArray[np.float32]] = field(default_factory=dict)
    # By device, measure and UTC day.
    claims: dict[tuple[str, str, int], Claim] = field(default_factory=dict)
    # By device and date: the steps, and the file that gave them.
    daily: dict[tuple[str, date], tuple[float, str]] = field(default_factory=dict)
    # By device: when each file's samples begin and end in seconds since 1970, and its name.
    spans: dict[str, list[tuple[float, float, str]]] = field(default_factory=dict)
