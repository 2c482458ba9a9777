"""Whether new minutes hold what an alert rule's `Vigil` waits for."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Minutes
from actimodels.rest.compilation import subroutine
from actimodels.signal.compilation import Record
from actistream.behaviour.labels import Labels
from actistream.behaviour.live.tables import MOST_LIMITS, MOST_WATCHED, NEVER, TAIL, Records
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS


@subroutine
def reaches_a_limit(vigil: Record, sat: NDArray[np.int16], safe: NDArray[np.bool_]) -> bool:
    reaches = False
    for index in range(len(sat)):
        reaches |= safe[index] and sat[index] >= vigil["doubted_limit"]
        for place in range(MOST_LIMITS):
            reaches |= sat[index] == vigil["limits"][place]
    return reaches


@subroutine
def shows_an_outcome(vigil: Record, minutes: Minutes, labels: Labels, first_minute: int) -> bool:
    for place in range(MOST_WATCHED):
        start, stop = vigil["watched"][place, 0] - first_minute, vigil["watched"][place, 1] - first_minute
        observed = 0
        for index in range(max(start, 0), min(stop, len(labels))):
            if labels[index]["class_plus_one"] and minutes[index]["seconds"] >= WHOLE_ENOUGH_SECONDS:
                observed += 1
                if observed == stop - start or not labels[index]["sitting"]:
                    return True
    return False


@subroutine
def first_to_alert(vigil: Record, sat: NDArray[np.int16], newest: int) -> int:
    """No data for an earlier minute can make a sit reach a limit. `sat` ends with the newest minute."""
    if vigil["doubted_limit"] != NEVER:
        return 0
    first = NEVER
    for back in range(min(TAIL + 1, len(sat))):
        # A break within the tail may yet prove to be none.
        length = sat[len(sat) - 1 - back]
        if back and sat[-1] >= length + back:
            continue
        for place in range(MOST_LIMITS):
            limit = vigil["limits"][place]
            first = min(first, newest - back + (limit - length if length < limit else limit))
    return first


@kernel
def first_to_alert_of(states: Records, slot: int, sat: NDArray[np.int16]) -> int:
    return first_to_alert(states[slot]["vigil"], sat, states[slot]["newest"])
