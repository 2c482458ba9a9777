"""One phone at 10 Hz, recorded by students of a machine-learning course (2024); placement not stated."""

from typing import Literal

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording


def rides(vehicle: Literal["bike", "train"]) -> list[Recording]:
    """By its gravity the phone was in a pocket on the bicycle, and lay flat in the train."""
    found = []
    for path in sorted((root() / "activity_commute_phone").glob(f"{vehicle}_*.csv.gz")):
        rows = pd.read_csv(path).to_numpy()
        found.append(Recording(vehicle, path.name.split(".")[0], "pocket", 10, rows[:, 0], rows[:, 1:], 0))
    return found
