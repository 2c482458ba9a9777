"""Pebble's firmware tests (released by Google, Apache-2.0): short recordings at the wrist, at 25 Hz."""

import re

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording


def recordings() -> list[Recording]:
    """Named for the activity, with the stated total. With no wearer ids, `person` is the file number."""
    found = []
    for path in sorted((root() / "steps_pebble_wrist").glob("*.csv.gz")):
        ((number, name, steps),) = re.findall(r"(\d+)_(.+)_(\d+)steps", path.name)
        rows = pd.read_csv(path).to_numpy()
        found.append(Recording(name, number, "wrist", 25, rows[:, 0], rows[:, 1:], int(steps)))
    return found
