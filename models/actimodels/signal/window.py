"""The last few seconds at 20 Hz, as measured and with gravity taken out.

Values are whole milli-g. Sums of whole numbers do not depend on their order, so the compiler may use
vector instructions and every processor still gets the same result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.resampling import SLOW_RATE_HZ

RATE_HZ = SLOW_RATE_HZ
LENGTH = 7 * RATE_HZ
NEWEST = LENGTH - RATE_HZ  # where the newest second begins
NORM = 3
LARGEST_MG = 9000
# Gravity is the mean from this many samples before to as many after, so body motion lags by as many.
GRAVITY_REACH = RATE_HZ // 2
GRAVITY_SPAN = 2 * GRAVITY_REACH + 1

WINDOW = np.dtype(
    [
        ("measured", "<i2", (4, LENGTH)),  # x, y, z and their norm
        ("body", "<i2", (4, LENGTH)),  # the same, band-passed to about 0.5-2.5 Hz with no shift of phase
        ("filled", "<i8"),
    ],
    align=True,
)


def start_window(window: Record, first_g: NDArray[np.float32], tenths: int) -> None:
    """As if the sensor had lain still until its first sample, that many tenths into a second."""
    first_mg = (1000 * first_g).clip(-LARGEST_MG, LARGEST_MG)
    window["measured"][:NORM] = first_mg.round()[:, np.newaxis]
    window["measured"][NORM] = round(math.hypot(*first_mg))
    window["filled"] = NEWEST + tenths * RATE_HZ // 10


@inlined_part
def append(window: Record, x_g: float, y_g: float, z_g: float) -> None:
    x, y, z = _milli_g(x_g), _milli_g(y_g), _milli_g(z_g)
    index = window.filled
    window.measured[0, index], window.measured[1, index] = np.rint(x), np.rint(y)
    window.measured[2, index] = np.rint(z)
    window.measured[NORM, index] = np.rint(math.sqrt(x * x + y * y + z * z))
    window.filled += 1


@inlined_part
def _milli_g(value_g: float) -> float:
    return min(max(1000 * value_g, -LARGEST_MG), LARGEST_MG)


@part
def complete_second(window: Record) -> None:
    """Extend the body motion by a second. After the end of the stream the last sample is held."""
    for channel in range(4):
        measured, body = window.measured[channel], window.body[channel]
        for index in range(window.filled, LENGTH):
            measured[index] = measured[index - 1]
        first = NEWEST - GRAVITY_REACH
        gravity = total(measured[first - GRAVITY_REACH : first + GRAVITY_REACH])
        for index in range(first, first + RATE_HZ):
            gravity += measured[index + GRAVITY_REACH]
            body[index] = np.rint(smoothed_mg(measured, index) - gravity * (1 / GRAVITY_SPAN))
            gravity -= measured[index - GRAVITY_REACH]


@inlined_part
def smoothed_mg(measured: NDArray[np.int16], index: int) -> float:
    """A binomial filter, which halves 3 Hz."""
    smooth = 20 * measured[index] + 15 * (measured[index - 1] + measured[index + 1])
    smooth += 6 * (measured[index - 2] + measured[index + 2]) + measured[index - 3] + measured[index + 3]
    return float(smooth * (1 / 64))


@part
def slide(window: Record) -> None:
    for channel in range(4):
        for index in range(NEWEST):
            window.measured[channel, index] = window.measured[channel, index + RATE_HZ]
        for index in range(NEWEST):
            window.body[channel, index] = window.body[channel, index + RATE_HZ]
    window.filled = NEWEST


@inlined_part
def total(values: NDArray[np.int16]) -> int:
    result = 0
    for index in range(len(values)):
        result += values[index]
    return result


@inlined_part
def gravity_mg(window: Record, centre: int) -> tuple[float, float, float]:
    start, stop = centre - GRAVITY_REACH, centre + GRAVITY_REACH + 1
    return (
        total(window.measured[0, start:stop]) / GRAVITY_SPAN,
        total(window.measured[1, start:stop]) / GRAVITY_SPAN,
        total(window.measured[2, start:stop]) / GRAVITY_SPAN,
    )
