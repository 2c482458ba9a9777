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
GOT_UP_MINUTES = 2  # in a row that are not sedentary: they end the doubt that a pause leaves


@subroutine
def drowsy_wrist(minutes: Minutes, signs: Signs, recent_minutes: int, least_fidgets: int) -> Flags:
    """From the past alone. A wrist that never shows small movements says nothing by their absence."""
    count = len(minutes)
    moved, still = np.empty(count, np.bool_), np.empty(count, np.bool_)
    fidget, active = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for minute in range(count):
        moved[minute] = wrist_moved(signs, minute, minutes[minute])
        still[minute] = signs.wrist_movement[minute] and not moved[minute]
        fidget[minute] = moved[minute] and minutes[minute]["sedentary"]
        active[minute] = moved[minute] and not fidget[minute]
    active_for = run_lengths(active)
    still_for, lately_still = run_lengths(still), trailing_sum(still, recent_minutes)
    busy, busy_for_long = _busy(moved, signs, recent_minutes), _busy(moved, signs, NEAR_SLEEP_BUSY_MINUTES)
    fidgets = trailing_sum(fidget, CONTEXT_MINUTES)

    drowsy = np.zeros(count, np.bool_)
    paused_until = napped_until = 0
    for minute in range(count):
        if active_for[minute] >= GOT_UP_MINUTES:
            paused_until = 0
        if still_for[minute] >= PAUSE_MINUTES:
            paused_until = minute + AFTER_PAUSE_MINUTES
        at_an_odd_hour = still[minute] and not signs.usual_sleep[minute]
        if at_an_odd_hour and lately_still[minute] >= NAP_STILL_SHARE * recent_minutes:
            napped_until = minute + AFTER_NAP_MINUTES
        if not signs.wrist_movement[minute] or fidgets[minute] < least_fidgets:
            continue
        if minutes[minute]["near_sleep"]:
            drowsy[minute] = not (busy[minute] and busy_for_long[minute])
        else:
            drowsy[minute] = minute < napped_until or (minute < paused_until and not busy[minute])
    return drowsy


@subroutine
def _busy(moved: Flags, signs: Signs, length: int) -> Flags:
    moves, seen = trailing_sum(moved, length), trailing_sum(signs.wrist_movement, length)
    busy = np.empty(len(moved), np.bool_)
    for minute in range(len(moved)):
        busy[minute] = moved[minute] and moves[minute] >= BUSY_SHARE * seen[minute]
    return busy
