"""The class that cut-points give a minute, checked against its steps and its pulse.

Cut-points were set on healthy walkers. A shuffle moves the hip too little for them, and folding laundry
moves the wrist as much as a brisk walk does.
"""

from math import inf

from actimodels.compiled import kernel
from actimodels.daily.cut_points import CUT_POINTS, Intensity
from actimodels.daily.heart import exertion_floor

# The shares of the heart-rate reserve at which moderate and vigorous effort begin.
RESERVES = (0.4, 0.6)

_LIGHT = int(Intensity.LIGHT)
_MODERATE_CADENCE, _VIGOROUS_CADENCE = CUT_POINTS["fortune"].starts[1:]


def effort_starts(
    resting_bpm: float | None, age: float | None, max_bpm: float | None = None
) -> tuple[float, float]:
    """The pulses from which effort is moderate and vigorous. What is not known is guessed.

    >>> effort_starts(60, age=20), effort_starts(None, None)
    ((116.0, 144.0), (108.0, 132.0))
    """
    moderate, vigorous = (exertion_floor(resting_bpm, age, max_bpm, reserve) for reserve in RESERVES)
    # Where both guesses stop at the top of normal resting rates, the pulse cannot show a vigorous minute.
    return float(moderate), float(vigorous) if vigorous > moderate else inf


@kernel
def confirmed(intensity: int, cadence: float, bpm: float, moderate_bpm: float, vigorous_bpm: float) -> int:
    """An arm's class, lowered as far as light until the cadence or the pulse bears it out. NaN is unknown.

    >>> confirmed(3, 0.0, 80.0, 108.0, 132.0), confirmed(3, 110.0, 80.0, 108.0, 132.0)
    (1, 2)
    >>> confirmed(3, 0.0, 150.0, 108.0, 132.0), confirmed(1, 130.0, 150.0, 108.0, 132.0)
    (3, 1)
    """
    moderate = cadence >= _MODERATE_CADENCE or bpm >= moderate_bpm
    vigorous = cadence >= _VIGOROUS_CADENCE or bpm >= vigorous_bpm
    return min(intensity, _LIGHT + int(moderate) + int(vigorous))
