"""A day's peak cadence and walking bouts."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.daily.walking import peak_cadences
from actimodels.minutes import Mark
from actistream.behaviour.day_basis import WHOLLY_SAMPLED_SHARE
from actistream.behaviour.day_log import DayLog
from actistream.behaviour.labels import Labels
from actistream.results.day import Basis, Walking, WalkingBouts, rounded

_COARSE = int(Mark.COARSE)


def walking_of(log: DayLog, basis: Basis) -> tuple[Walking | None, dict[str, str]]:
    """Of a day with steps by the minute; with the reasons for what is null."""
    if basis.sampled_share < WHOLLY_SAMPLED_SHARE:
        return None, {
            "walking": "Samples in bursts cannot show the briskest minutes or the length of a walk."
        }
    reasons = {}
    peak_1, peak_30 = peak_cadences(_counted_steps(log.labels))
    if peak_1 is None:
        return None, {"walking": "No steps were counted by the minute."}
    if peak_30 is None:
        reasons["walking.peak_30_cadence"] = "Steps were counted for under 30 minutes."
    walking = Walking(peak_1, rounded(peak_30, 1), None)
    if basis.resolution != "samples":
        return walking, reasons | {"walking.bouts": "Walking bouts need raw samples."}

    found = log.walking_bouts()
    if not found.bouts:
        reasons["walking.bouts.median_s"] = "There was no walking bout."
    if not found.over_30_s:
        reasons["walking.bouts.cadence"] = "No walking bout lasted over 30 seconds."
    walking.bouts = WalkingBouts(
        count=found.bouts,
        over_10_s=found.over_10_s,
        over_30_s=found.over_30_s,
        over_60_s=found.over_60_s,
        minutes=round(found.seconds / 60, 2),
        median_s=found.median_s,
        p90_s=rounded(found.p90_s, 1),
        cadence=rounded(found.cadence, 1),
        p90_cadence=rounded(found.p90_cadence, 1),
    )
    return walking, reasons


@kernel
def _counted_steps(labels: Labels) -> NDArray[np.int32]:
    """Of the minutes whose steps are their own, and not a share of a total."""
    steps = np.empty(len(labels), np.int32)
    count = 0
    for label in labels:
        if label["steps_plus_one"] and not label["marks"] & _COARSE:
            steps[count] = label["steps_plus_one"] - 1
            count += 1
    return steps[:count]
