"""How new flags change today's bouts."""

import numpy as np
from numpy.typing import NDArray

from actimodels.rest.compilation import subroutine
from actimodels.signal.compilation import Record
from actistream.behaviour.days import OPEN_MINUTES
from actistream.behaviour.live.flags import IN_ZONE, SITTING, Flags
from actistream.behaviour.live.tables import EVE, OPEN, RETRACTED, Records, Rules

Runs = NDArray[np.int64]

_HEART = 2


@subroutine
def _runs(flags: Flags, bit: int, start: int, dip: int) -> Runs:
    """Joined across dips. The first reaches back before `start` as far as it goes on."""
    clear = 0
    while start > 0 and clear <= dip:
        start -= 1
        clear = 0 if flags[start] & bit else clear + 1
    runs, count = np.empty(((len(flags) - start) // 2 + 1, 2), np.int64), 0
    for index in range(start, len(flags)):
        if flags[index] & bit:
            if not count or index - runs[count - 1, 1] > dip:
                runs[count, 0] = index
                count += 1
            runs[count - 1, 1] = index + 1
    return runs[:count]


@subroutine
def _stop_of(runs: Runs, start: int) -> int:
    """Of the run that begins there, or else `start` itself."""
    for index in range(len(runs)):
        if runs[index, 0] == start:
            return int(runs[index, 1])
    return start


@subroutine
def _note(changes: Records, count: int, kind: int, start: int, stop: int, status: int) -> int:
    if count < len(changes):
        change = changes[count]
        change["type"], change["start"], change["stop"], change["status"] = kind, start, stop, status
    return count + 1


@subroutine
def revise_bouts(
    day: Record,
    kind: int,
    flags: tuple[Flags, Flags],
    newest: tuple[int, int],
    first_change: int,
    rules: Rules,
    now_s: float,
    changes: Records,
) -> int:
    """Returns how many changes it wrote, or -1 if one does not fit or concerns the day before.

    `flags`, and the `newest` minute that could have ended such a bout, are each as before and as now.
    """
    origin, least, dip = day["start"] - EVE, rules.bout_minutes[kind], rules.dip_minutes[kind]
    was_open, is_fresh = day["open_from"][kind] >= 0, now_s < 60 * (newest[1] + 1 + OPEN_MINUTES)
    if was_open and day["open_from"][kind] < day["start"]:
        return -1
    start = min(first_change, max(newest[0] - origin, 0)) if was_open or is_fresh else first_change
    old, new = _runs(flags[0], SITTING << kind, start, dip), _runs(flags[1], SITTING << kind, start, dip)
    count, day["open_from"][kind] = 0, -1
    for index in range(len(old)):
        start, stop = old[index, 0], old[index, 1]
        if start < EVE and _stop_of(new, start) != stop:
            return -1
        if start >= EVE and stop - start >= least > _stop_of(new, start) - start:
            status = RETRACTED + OPEN * (was_open and origin + stop > newest[0] - dip)
            count = _note(changes, count, kind, origin + start, origin + stop, status)
    for index in range(len(new)):
        start, stop = new[index, 0], new[index, 1]
        is_open, old_stop = is_fresh and origin + stop > newest[1] - dip, _stop_of(old, start)
        if start < EVE and (is_open or old_stop != stop):
            return -1
        if start < EVE or stop - start < least:
            continue
        if is_open:
            day["open_from"][kind] = origin + start
        if old_stop != stop or is_open != (was_open and origin + stop > newest[0] - dip):
            count = _note(changes, count, kind, origin + start, origin + stop, OPEN * is_open)
    return count if count <= len(changes) else -1


@subroutine
def minutes_in_zone(flags: Flags, rules: Rules) -> int:
    """Today's minutes in bouts of heart rate, or -1 if one may have begun the day before."""
    runs = _runs(flags, IN_ZONE, EVE, rules.dip_minutes[_HEART])
    minutes = 0
    for index in range(len(runs)):
        start, stop = runs[index, 0], runs[index, 1]
        if start < EVE < stop:
            return -1
        if start >= EVE and stop - start >= rules.bout_minutes[_HEART]:
            minutes += stop - start
    return minutes
