"""Steps from heel strikes at the ankles, gated by activity at the waist (Fortune and colleagues, 2017)."""

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.segments import ABSENT
from actimodels.signal.seconds import (
    ACTIVE_BIT,
    ACTIVITY_MASK,
    RIDING_MARK,
    STEPS_MASK,
    STEPS_SHIFT,
    Activity,
    heel_strikes,
)

_STRIKES = np.array([heel_strikes(second) for second in range(256)], np.uint8)


def gate_heel_strikes(waist: NDArray[np.uint8], ankles: list[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    """The waist's second bytes, with steps from one or both ankles. One ankle stands for two.

    Where no ankle has data, or the waist is cycling or riding, the waist's own bytes stay.

    >>> from actimodels.signal.seconds import STRIKES_SHIFT
    >>> waist = np.array([ACTIVE_BIT, ACTIVE_BIT, 0], np.uint8)
    >>> ankle = np.full(3, 1 << STRIKES_SHIFT, np.uint8)
    >>> (gate_heel_strikes(waist, [ankle]) >> STEPS_SHIFT & STEPS_MASK).tolist()
    [2, 2, 0]
    """
    feet = np.sum([ankle != ABSENT for ankle in ankles], axis=0)
    strikes = np.sum([_STRIKES[ankle] for ankle in ankles], axis=0, dtype=int)
    active = waist & ACTIVE_BIT > 0
    steps = np.minimum(strikes * 2 // np.maximum(feet, 1), STEPS_MASK) * active

    # A slow stride lasts over a second, so a second next to a strike is walking too.
    near_strike = np.convolve(steps, np.ones(3, int))[1:-1] > 0
    activity = waist & ACTIVITY_MASK
    activity = np.where(
        active & near_strike, np.maximum(activity, Activity.WALKING), np.minimum(activity, Activity.OTHER)
    )

    gated = waist & ACTIVE_BIT | steps << STEPS_SHIFT | activity
    on_foot = (waist != ABSENT) & (waist & RIDING_MARK != RIDING_MARK)
    return np.where((feet > 0) & on_foot, gated, waist).astype(np.uint8)
