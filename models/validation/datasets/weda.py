"""WEDA-FALL (Marques, Técnico Lisboa): people aged 80 to 95 with a watch that stamps samples in bunches."""

from typing import Literal

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording


def recordings(activity: Literal["walk", "chair", "clap", "door"]) -> list[Recording]:
    """With the watch's own stamps, and no step labels."""
    found = []
    for path in sorted((root() / "activity_weda_older_wrist").glob(f"*_{activity}.csv.gz")):
        rows, name = pd.read_csv(path).to_numpy(), path.name.split(".")[0]
        found.append(Recording(name, name.split("_")[0], "wrist", None, rows[:, 0], rows[:, 1:]))
    return found
