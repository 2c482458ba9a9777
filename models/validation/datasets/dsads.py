"""Daily and Sports Activities (Altun, Barshan and Tunçel, 2010): three minutes each, no step labels."""

from typing import Literal

import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording

SENSORS = {"chest": "chest", "wrist": "wrist", "thigh": "leg", "pocket": "leg"}


def recordings(placement: Literal["chest", "wrist", "thigh", "pocket"], *activities: str) -> list[Recording]:
    """Of those activities, or of all. A sensor at the side of the knee stands in for a thigh and a pocket."""
    found = []
    for path in sorted((root() / "activity_dsads_cycling").glob("*.csv.gz")):
        person, name = path.name.split(".")[0].split("_", 1)
        if name in activities or not activities:
            table = pd.read_csv(path)
            xyz = table.filter(like=SENSORS[placement]).to_numpy()
            found.append(Recording(name, person, placement, 25, table["seconds"].to_numpy(), xyz))
    return found
