"""When a wrist moves too little, for the hour and for what came before, to show that its wearer is up.

A bad sleeper tosses in half their minutes, which at noon would be proof enough of being awake.
"""

import numpy as np

from actimodels.minutes import Minutes
from actimodels.rest import CONTEXT_MINUTES
from actimodels.rest.compilation import subroutine
from actimodels.rest.signs import Signs, wrist_moved
from actimodels.rest.windows import Flags, run_lengths, trailing_sum

BUSY_SHARE = 0.85  # of the minutes, with movement
NEAR_SLEEP_BUSY_MINUTES = 60
PAUSE_MINUTES, AFTER_PAUSE_MINUTES = 10, 120
NAP_STILL_SHARE, AFTER_NAP_MINUTES = 0.8, 60


@subroutine
def drowsy_wrist(minutes: Minutes, signs: Signs, recent_minutes: int, least_fidgets: int) -> Flags:
    """From the past alone. A wrist that never shows small movements says nothing by their absence."""
    count = len(minutes)
    moved, still, fidget = np.empty(count, np.bool_), np.empty(count, np.bool_), np.empty(count, np.bool_)
    for minute in range(count):
        moved[minute] = wrist_moved(signs, minute, minutes[minute])
        still[minute] = signs.wrist_movement[minute] and not moved[minute]
        fidget[minute] = moved[minute] and minutes[minute]["sedentary"]
    still_for, lately_still = run_lengths(still), trailing_sum(still, recent_minutes)
    paused, napped = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for minute in range(count):
        paused[minute] = still_for[minute] >= PAUSE_MINUTES
        at_an_odd_hour = still[minute] and not signs.usual_sleep[minute]
        napped[minute] = at_an_odd_hour and lately_still[minute] >= NAP_STILL_SHARE * recent_minutes
    pauses, naps = trailing_sum(paused, AFTER_PAUSE_MINUTES), trailing_sum(napped, AFTER_NAP_MINUTES)
    busy, busy_for_long = _busy(moved, signs, recent_minutes), _busy(moved, signs, NEAR_SLEEP_BUSY_MINUTES)
    fidgets = trailing_sum(fidget, CONTEXT_MINUTES)

    drowsy = np.zeros(count, np.bool_)
    for minute in range(count):
        if not signs.wrist_movement[minute] or fidgets[minute] < least_fidgets:
            continue
        if minutes[minute]["near_sleep"]:
            drowsy[minute] = not (busy[minute] and busy_for_long[minute])
        else:
            drowsy[minute] = naps[minute] > 0 or (pauses[minute] > 0 and not busy[minute])
    return drowsy


@subroutine
def _busy(moved: Flags, signs: Signs, length: int) -> Flags:
    moves, seen = trailing_sum(moved, length), trailing_sum(signs.wrist_movement, length)
    busy = np.empty(len(moved), np.bool_)
    for minute in range(len(moved)):
        busy[minute] = moved[minute] and moves[minute] >= BUSY_SHARE * seen[minute]
    return busy
