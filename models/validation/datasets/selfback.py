"""selfBACK (Sani, Wiratunga, Massie and Cooper): three minutes of an activity, with no step labels."""

from typing import Literal

import pandas as pd

from actimodels.placement import Placement
from validation.datasets import root
from validation.datasets.recording import Recording


def recordings(
    placement: Placement, activity: Literal["walk_slow", "sitting", "standing", "lying"]
) -> list[Recording]:
    """At the wrist or the thigh, which also stands in for a trouser pocket."""
    found, sensor = [], "wrist" if placement == "wrist" else "thigh"
    for path in sorted((root() / "activity_selfback_wrist_thigh").glob(f"*_{activity}_{sensor}.csv.gz")):
        rows = pd.read_csv(path).to_numpy()
        found.append(Recording(activity, path.name.split("_")[0], placement, 100, rows[:, 0], rows[:, 1:]))
    return found
