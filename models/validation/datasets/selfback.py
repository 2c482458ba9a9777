"""selfBACK (Sani, Wiratunga, Massie and Cooper): three minutes of an activity, with no step labels."""

from typing import Literal

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording


def thighs(activity: Literal["walk_slow", "sitting", "standing"]) -> list[Recording]:
    """The thigh stands in for a trouser pocket."""
    found = []
    for path in sorted((root() / "activity_selfback_wrist_thigh").glob(f"*_{activity}_thigh.csv.gz")):
        rows = pd.read_csv(path).to_numpy()
        found.append(Recording(activity, path.name.split("_")[0], "pocket", 100, rows[:, 0], rows[:, 1:]))
    return found
