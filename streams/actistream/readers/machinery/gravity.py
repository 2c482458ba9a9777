"""The unit of acceleration, told from the size of gravity."""

import math

import numpy as np
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.options import g_per_unit
from actistream.records import STANDARD_GRAVITY

# For each unit, how many make 1 g and by what factor the measurement may miss that. Running nearly doubles it
# at the wrist. Sensors count a power of two to the g; those lie close together, so must match closely.
_UNITS = {
    **{f"{2**power}/g": (2.0**power, 1.1) for power in (6, 7, 8, 9, 11, 12, 13, 14)},
    "g": (1.0, 2.0),
    "m/s2": (STANDARD_GRAVITY, 2.0),
    "mg": (1000.0, 1.6),
}


def measure_gravity(axes: NDArray[np.float64], rate_hz: float) -> float:
    """The length of the steady part of the signal, or 0 if movement swamps it.

    Averaging each second before taking lengths cancels movement, which by itself can also be near 1.
    """
    window = max(1, min(round(rate_hz), axes.shape[1]))
    seconds = axes[:, : axes.shape[1] // window * window].reshape(3, -1, window)
    steady = float(np.median(np.linalg.norm(seconds.mean(axis=2), axis=0)))
    return steady if steady > 0.4 * np.median(np.linalg.norm(axes, axis=0)) else 0.0


def _near(gravity: float, expected: float, margin: float) -> bool:
    return gravity > 0 and abs(math.log(gravity / expected)) <= math.log(margin)


def unit_of_gravity(gravity: float) -> str | None:
    """
    >>> unit_of_gravity(9.7), unit_of_gravity(63), unit_of_gravity(0.05)
    ('m/s2', '64/g', None)
    """
    return next((unit for unit, (size, margin) in _UNITS.items() if _near(gravity, size, margin)), None)


def find_unit(recording: Recording, axes: NDArray[np.float64], rate_hz: float, stated: str | None) -> str:
    gravity = measure_gravity(axes, rate_hz)
    inferred = unit_of_gravity(gravity)
    given = recording.options.unit
    claimed = given or stated
    size_g = g_per_unit(claimed) if claimed else None
    if claimed and size_g and (_near(gravity * size_g, 1, 2.5) or axes.shape[1] < rate_hz):
        return claimed
    if gravity < 0.6 or (inferred is None and size_g and gravity * size_g < 0.4):
        raise UserError(
            "its acceleration averages far less than 1 g, so gravity seems to have been removed; export "
            "total acceleration, with gravity (or check --unit)"
        )
    if given:
        advice = f"they look like {inferred}" if inferred else "give how many make 1 g, as in --unit 8192/g"
        raise UserError(
            f"its values are near {gravity:.4g} at rest, which does not fit --unit {given}; {advice}"
        )
    if inferred is None:
        raise UserError(
            f"its values are near {gravity:.4g} at rest, which is 1 g in no usual unit; if gravity is "
            f"included, say how many make 1 g, as in --unit {gravity:.0f}/g"
        )
    if stated:
        recording.warn(
            f"it is labelled {stated}, but is near {gravity:.4g} at rest; read as {inferred} (--unit)"
        )
    else:
        recording.assume(f"the unit is {inferred}, as values are near {gravity:.4g} at rest (--unit)")
    return inferred
