"""A series of consecutive minutes, as the wear, sleep and sitting rules read it."""

from enum import IntEnum, IntFlag

import numpy as np
from numpy.typing import NDArray

Minutes = NDArray[np.void]

UNKNOWN = -1

# Measures that the device does not give are NaN; flags are 1, 0 or UNKNOWN.
MINUTE = np.dtype(
    [
        ("steps", "f4"),
        ("counts", "f4"),  # per whole minute: vector magnitude at the wrist, vertical axis elsewhere
        ("enmo_mg", "f4"),
        ("mean_x_mg", "f4"),
        ("mean_y_mg", "f4"),
        ("mean_z_mg", "f4"),
        ("sd_x_mg", "f4"),
        ("sd_y_mg", "f4"),
        ("sd_z_mg", "f4"),
        ("bpm", "f4"),
        ("seconds", "u1"),  # covered by data; 0 is a missing minute
        ("moving_seconds", "i1"),  # with movement as slow as a body's, so not vibration; raw data only
        ("lying", "i1"),
        ("contact", "i1"),  # the device's own word that it is on the body
        ("reported_asleep", "i1"),  # the device's own word that its wearer sleeps
        ("wrist", "?"),
        ("usual_sleep", "?"),  # inside the subject's usual hours of sleep
        ("sedentary", "?"),  # under the light cut-point, with no walk
        ("marks", "u2"),  # of Mark
        ("placement", "u1"),  # its position in Placement, from 1; 0 for none
        ("estimated_s", "u1"),  # of `seconds`, those that were not sampled but filled in
        # What has been learned of the wearer and the device. 0 leaves a threshold at its default.
        ("near_sleep", "?"),  # close to the usual hours of sleep, or to those of a recent night
        ("noise_counts", "u1"),  # the most that the device gives when nothing moves it
        ("slow_bpm", "u1"),  # a pulse under this is a sleeper's
        ("fast_bpm", "u1"),  # a pulse from this is not at rest
    ]
)


class Mark(IntFlag):
    """Where a minute came from, and what its source can show."""

    AUTOMATIC = 1
    FILE = 2
    RAW = 4
    COARSE = 8  # its steps or counts are an even share of a total over a longer time
    ZEROS_LEFT_OUT = 16
    ACTICAL = 32
    ACTIWATCH = 64
    UNKNOWN_SCALE = 128
    SLEEP_LOG = 256  # the device's log covers this day
    POSTURE = 512  # the device says whether its wearer sits
    STANDING = 1024
    DECLARED = 2048  # the source has said what it can show
    SLIVER = 4096  # too little of it was sampled to say what the wearer did
    CYCLING = 8192  # for at least half of its seconds
    RIDING = 16384  # in a vehicle, likewise
    OTHER_SCALE = ACTICAL | ACTIWATCH | UNKNOWN_SCALE


class MinuteState(IntEnum):
    NO_DATA = 0
    NOT_WORN = 1
    ASLEEP = 2
    AWAKE_WORN = 3


def _missing_minute() -> Minutes:
    minute = np.zeros(1, MINUTE)
    for name in MINUTE.names or ():
        minute[name] = {"f": np.nan, "i": UNKNOWN}.get(MINUTE[name].kind, 0)
    return minute


_MISSING = _missing_minute().tobytes()


def missing_minutes(count: int) -> Minutes:
    """A series with no data, to be filled in.

    >>> minutes = missing_minutes(3)
    >>> minutes["seconds"], minutes["counts"] = 60, (0, 40, 900)
    >>> bool(np.isnan(minutes["bpm"]).all())
    True
    """
    return np.frombuffer(bytearray(_MISSING * count), MINUTE)
