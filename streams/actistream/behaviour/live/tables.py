"""What is held of each subject that the live path follows, and what goes in and out of its kernel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.minutes import MINUTE
from actimodels.rest import CONTEXT_MINUTES
from actistream.behaviour.hour_rows import ROWS
from actistream.behaviour.settings import MOST_FLEET_REFRESH_MINUTES

Records = NDArray[np.void]

# The newest minutes, which may still be added to: a pulse comes before its movement, a part before the whole.
TAIL = 4
# A change relabels the context before it, and each of those labels has a context of its own.
KEPT = 2 * CONTEXT_MINUTES + TAIL
# How far a subject can be followed before the reference has to catch up.
AHEAD = MOST_FLEET_REFRESH_MINUTES + 2
# A day's flags begin this long before it, since a change to the day before is the reference's to make.
EVE = CONTEXT_MINUTES + TAIL
LONGEST_DAY = 25 * 60
MOST_SETS, MOST_LIMITS, MOST_WATCHED, MOST_BOUT_CHANGES = 6, 8, 4, 8
NEVER = 2**31 - 1

MOTION, PULSE, REPORTED = range(3)
# The bits of a changed bout's status.
OPEN, RETRACTED = 1, 2

SOURCE = np.dtype(
    [
        ("placement", "i8"),
        ("marks", "i8"),
        ("noise_counts", "i8"),
        ("wrist", "?"),
        ("thigh", "?"),
        ("on_leg", "?"),
        ("reclassifies", "?"),  # its cut-points were not chosen by name
        ("set_count", "i8"),
        ("sets", "f8", (MOST_SETS, 5)),
        ("bit_of_set", "u1", (MOST_SETS,)),
        ("chosen_bit", "i8"),
        ("wrist_bits", "i8"),
    ],
    align=True,
)

# Those in pairs are for the day in UTC before `day_start`, and for the one from it.
THRESHOLDS = np.dtype(
    [
        ("day_start", "i8"),
        ("hours_from", "i8"),
        ("hours", "u1", (TAIL + AHEAD,)),
        ("hours_are_settled", "?"),
        ("slow_bpm", "i8"),
        ("slow_near_sleep_bpm", "i8"),
        ("fast_bpm", "i8"),
        ("hours_are_guessed", "u1", (2,)),
        ("exertion_bpm", "f4", (2,)),
        ("effort_bpm", "f8", (2, 2)),
    ],
    align=True,
)

DAY = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("zone_floor_bpm", "f4"),  # NaN without one
        ("zone_moves_at_measured", "i8"),
        ("zone_moves_under_bpm", "f8"),
        ("open_from", "i8", (3,)),  # the start of the open bout of each type, or -1
        ("steps", "i8"),
        ("has_steps", "?"),
        ("measured", "i8"),  # minutes with a pulse
        ("flags", "u1", (EVE + LONGEST_DAY,)),
    ],
    align=True,
)

VIGIL = np.dtype(
    [("limits", "i8", (MOST_LIMITS,)), ("doubted_limit", "i8"), ("watched", "i8", (MOST_WATCHED, 2))],
    align=True,
)

STATE = np.dtype(
    [
        ("first", "i8"),  # the minutes that may be taken are from this one to just before `stop`
        ("stop", "i8"),
        ("newest", "i8"),
        ("newest_movement", "i8"),
        ("newest_pulse", "i8"),
        ("knows_zone", "?"),
        ("source", SOURCE),
        ("thresholds", THRESHOLDS),
        ("day", DAY),
        ("vigil", VIGIL),
        ("intensity", "i1", (KEPT,)),
        ("cut_points", "u1", (KEPT,)),
    ],
    align=True,
)

# Unknown amounts are -1, and `state` is a position in `State`.
OUTCOME = np.dtype(
    [
        (name, "i8")
        for name in ("taken", "newest", "state", "sat_minutes", "steps", "mvpa_minutes", "alert_from")
    ]
)
BOUT_CHANGE = np.dtype([(name, "i8") for name in ("position", "type", "start", "stop", "status")])


class Tables(NamedTuple):
    """A row of each for every subject. `minutes` end with the newest, as they are before any check.

    The stored rows of the tail's minute m are at m % TAIL.
    """

    states: Records
    minutes: Records
    motion: Records
    pulse: Records
    reported: Records

    @classmethod
    def with_room_for(cls, count: int) -> "Tables":
        tails = (np.zeros((count, TAIL), ROWS[kind]) for kind in ("motion", "pulse", "reported"))
        return cls(np.zeros(count, STATE), np.zeros((count, KEPT), MINUTE), *tails)


class Arrivals(NamedTuple):
    """Subject i has the slot `slots[i]`, and the arrivals from `bounds[i]` to `bounds[i + 1]`.

    Each arrival is a kind, and a position among the rows of that kind.
    """

    slots: NDArray[np.int64]
    bounds: NDArray[np.int64]
    kinds: NDArray[np.int64]
    positions: NDArray[np.int64]
    motion: Records
    pulse: Records
    reported: Records


class Rules(NamedTuple):
    """The settings that the kernel needs. Those of bouts are in the order of BOUT_TYPES."""

    use_troiano: bool
    break_steps: int
    heart_gap_minutes: int
    bout_minutes: tuple[int, int, int]
    dip_minutes: tuple[int, int, int]
