"""Walks after a stroke. The steps of both sets are model-labelled, from gyroscopes on the feet."""

from typing import Literal

import numpy as np
import pandas as pd

from actimodels.placement import Placement
from validation.datasets import root
from validation.datasets.recording import Recording

SENSORS: dict[str, Placement] = {"lumbar": "waist", "leftshank": "ankle", "rightshank": "ankle"}


def treadmill(placement: Literal["waist", "ankle"]) -> list[Recording]:
    """Ensink, Hofstad, Theunissen and Keijsers (Sint Maartenskliniek, MIT): seven people."""
    found = []
    for path in sorted((root() / "steps_stroke_treadmill").glob("*.csv.gz")):
        table, person = pd.read_csv(path), path.name.split(".")[0]
        times_s = table["seconds"].to_numpy()
        marks_s = np.sort(np.concatenate([times_s[table[foot] == 1] for foot in ("left_step", "right_step")]))
        found += [
            Recording(
                sensor,
                person,
                placement,
                100,
                times_s,
                table.filter(like=sensor).to_numpy(),
                len(marks_s),
                marks_s,
            )
            for sensor, worn_at in SENSORS.items()
            if worn_at == placement
        ]
    return found


def rehabilitation() -> list[Recording]:
    """Felius and colleagues (2022): a `slow` and a `brisk` person, at the lower back and on each foot."""
    found = []
    for path in sorted((root() / "steps_stroke_rehab").glob("*.csv.gz")):
        person, total, sensor = path.name.split(".")[0].split("_")
        rows = pd.read_csv(path).to_numpy()
        placement: Placement = "waist" if sensor == "lowback" else "ankle"
        steps = int(total.removesuffix("steps"))
        found.append(Recording(sensor, person, placement, 104, rows[:, 0], rows[:, 1:4], steps))
    return found
