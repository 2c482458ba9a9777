"""A trial's available decision points as columns of numbers, whatever their source."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Scale = Literal["break", "log_steps", "other"]


@dataclass(frozen=True)
class Points:
    """NaN is missing. `controls` and `moderators` are by name, and `unavailable` counts the other points."""

    subject: NDArray[np.str_]
    probability: Floats
    sent: Floats
    outcome: Floats
    outcome_name: str
    scale: Scale = "other"
    controls: dict[str, Floats] = field(default_factory=dict)
    moderators: dict[str, Floats] = field(default_factory=dict)
    unavailable: int = 0
    simulated_people: int = 0
