"""SisFall (Sucerquia, López and Vargas-Bonilla, 2017): people aged 60 to 71 at the waist, no step labels."""

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording


def walks() -> list[Recording]:
    """A `slow` and a `quick` one for each person."""
    found = []
    for path in sorted((root() / "activity_sisfall_older_waist").glob("*.csv.gz")):
        (person, name), rows = path.name.split(".")[0].split("_"), pd.read_csv(path).to_numpy()
        found.append(Recording(name, person, "waist", 200, rows[:, 0], rows[:, 1:]))
    return found
