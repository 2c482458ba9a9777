"""Daphnet (Bächlin and colleagues, 2010): people with Parkinson's, with freezes of gait marked from video."""

from typing import Literal

import numpy as np
import pandas as pd

from validation.datasets import root
from validation.datasets.recording import Recording, Span


def recordings(placement: Literal["ankle", "thigh", "waist"]) -> list[Recording]:
    """The spans are the freezes. Steps are not marked. A sensor that reads zero throughout is left out."""
    found = []
    for path in sorted((root() / "activity_daphnet_parkinson").glob("*.csv.gz")):
        table, name = pd.read_csv(path), path.name.split(".")[0]
        times_s, xyz = table["seconds"].to_numpy(), table.filter(like=placement).to_numpy()
        edges = np.flatnonzero(np.diff(table["freeze"], prepend=0, append=0)).reshape(-1, 2)
        spans = tuple(Span("freeze", times_s[first], times_s[stop - 1]) for first, stop in edges)
        if xyz.any():
            found.append(Recording(name, name[:3], placement, 64, times_s, xyz, spans=spans))
    return found
