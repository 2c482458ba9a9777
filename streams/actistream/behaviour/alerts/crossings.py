"""The moments at which a stretch of sitting passes a limit, found from the past alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.rest import CONTEXT_MINUTES
from actistream.behaviour.alerts.views import Window
from actistream.behaviour.labels import Labelled
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS

# Beyond this the count of minutes sat no longer tells where the stretch began.
_LONGEST_EXACT = 120


class Crossing(NamedTuple):
    """In minutes since the epoch: the stretch is [start, stop), and `minute` completed the limit.

    `safe` says whether the wearer was known to be awake and wearing the device then; `safe_until` is the last
    minute of the stretch at which that was so.
    """

    start: int
    limit: int
    stop: int
    minute: int
    safe: bool
    safe_until: int


@kernel
def _stretches(sat: NDArray[np.int16], shortest: int, found: NDArray[np.int64]) -> int:
    """Fill rows with the first index seen, the one after the last, and that at which sitting began."""
    count = first = 0
    for index in range(1, len(sat) + 1):
        if (
            index < len(sat)
            and sat[index - 1]
            and (sat[index] > sat[index - 1] or sat[index] == CONTEXT_MINUTES)
        ):
            continue
        if sat[index - 1] >= shortest and sat[first] <= _LONGEST_EXACT:
            found[count, 0], found[count, 1], found[count, 2] = first, index, first + 1 - sat[first]
            count += 1
        first = index
    return count


def find_crossings(
    sat: NDArray[np.int16], safe: NDArray[np.bool_], first_minute: int, limits: tuple[int, ...]
) -> list[Crossing]:
    """A limit is crossed at the first safe minute at or past it or, failing that, when it is reached."""
    crossings = []
    found = np.empty((len(sat), 3), np.int64)
    count = _stretches(sat, min(limits, default=CONTEXT_MINUTES + 1), found)
    for first, stop, began in found[:count].tolist():
        for limit in limits:
            reached = began + limit - 1
            if first <= reached < stop:
                safe_minutes = safe[reached:stop].nonzero()[0] + reached + first_minute
                is_safe = len(safe_minutes) > 0
                minute = int(safe_minutes[0]) if is_safe else reached + first_minute
                until = int(safe_minutes[-1]) if is_safe else 0
                crossings.append(
                    Crossing(began + first_minute, limit, stop + first_minute, minute, is_safe, until)
                )
    return crossings


def crossings_in(window: Window, limits: tuple[int, ...]) -> list[Crossing]:
    labelled, valid, sat, safe = window
    part = labelled.part(valid)
    crossings = find_crossings(sat[part], safe[part], valid.start, limits)
    return [crossing for crossing in crossings if not _is_premature(crossing, labelled)]


def _is_premature(crossing: Crossing, labelled: Labelled) -> bool:
    """Whether the newest minute, still unfinished, reaches the limit only by being rounded up."""
    seconds = labelled.fused.minutes["seconds"]
    if crossing.minute != labelled.span.stop - 1 or seconds[-1] == 60:
        return False
    first = crossing.start - labelled.span.start
    sliver = first > 0 and seconds[first - 1] < WHOLE_ENOUGH_SECONDS
    return int(seconds[max(0, first - sliver) :].sum()) < crossing.limit * 60 - 1
