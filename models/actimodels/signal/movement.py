"""Whether a second holds a body's movement, as against noise or vibration, and whether it is vigorous."""

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.window import NEWEST, NORM, RATE_HZ, total

SMALLEST_MOVEMENT_MG = 8.0
OPENING_MOVEMENT_MG = 30.0
LOUDEST_NOISE_MG = 80.0
VIBRATION_LEAK = 0.02  # of its power, at most, into the slow band
TIMES_NOISE = 8.0
NOISE_RISE, NOISE_FALL, SETTLING_SECONDS = 0.03, 0.1, 3
BLOCK = RATE_HZ // 4

AREA_LAG_S = 1
ACTIVE_AREA_MG = 135  # Fortune's limit
# About twice the ENMO at which light activity begins at the wrist.
ACTIVE_WRIST_MG = 90

# Powers in squared milli-g, inside a body's band (slow) and above it (fast).
MOVEMENT = np.dtype(
    [
        ("slow_floor", "<f8"),  # the quietest that the sensor has lately been
        ("fast_floor", "<f8"),
        ("fast", "<f8"),  # in the second before
        ("seconds", "<i8"),
    ],
    align=True,
)


@part
def is_moving(movement: Record, window: Record, power: float, rate_hz: float, opening: bool = False) -> bool:
    """Judge the newest second of the window, whose variance before any filter is `power`.

    Noise is steady and spread over all frequencies, and vibration is fast; a body is neither.
    In a stream's `opening` second the filters start from one noisy sample, which looks like a small step.
    """
    slow = _slow_power(window)
    movement.seconds += 1
    movement.slow_floor = _track_floor(movement.slow_floor, slow, movement.seconds)
    movement.fast_floor = _track_floor(movement.fast_floor, max(power - slow, 0.0), movement.seconds)
    # The slower the sampling, the more of any white noise falls in the slow band.
    above_noise = slow > min(TIMES_NOISE * movement.slow_floor, max(1, 40 / rate_hz) * movement.fast_floor)
    # The slow band lags, so the end of a buzz shows there a second late.
    slow_enough = slow > min(max(0.1, 6 / rate_hz), 0.3) * max(power, movement.fast)
    movement.fast = power - slow
    least_mg = OPENING_MOVEMENT_MG if opening else SMALLEST_MOVEMENT_MG
    small_movement = slow > least_mg * least_mg and above_noise and slow_enough
    return bool(small_movement or (slow > LOUDEST_NOISE_MG**2 and slow > VIBRATION_LEAK * power))


@inlined_part
def _track_floor(floor: float, power: float, seconds: int) -> float:
    if power < floor:
        floor += NOISE_FALL * (power - floor)
    elif seconds <= SETTLING_SECONDS:
        floor = power
    else:
        floor += NOISE_RISE * min(power - floor, floor)
    return min(max(floor, 1.0), LOUDEST_NOISE_MG**2)


@inlined_part
def _slow_power(window: Record) -> float:
    """The variance over a second of a quarter-second moving mean, summed over axes: roughly 0.2 to 3 Hz."""
    scaled = 0
    for axis in range(3):
        values = window.measured[axis, NEWEST - BLOCK :]
        block = total(values[:BLOCK])
        sums, squares = block, block * block
        for index in range(RATE_HZ):
            block += values[index + BLOCK] - values[index]
            sums += block
            squares += block * block
        scaled += (RATE_HZ + 1) * squares - sums * sums
    return scaled / ((RATE_HZ + 1) * BLOCK) ** 2


@part
def is_vigorous(window: Record, at_wrist: bool) -> bool:
    """Fortune's signal magnitude area, with gravity as the mean of three seconds.

    A wrist turns all day while its owner sits, so there only changes in the norm count.
    """
    start = NEWEST - AREA_LAG_S * RATE_HZ
    area = 0
    for channel in range(NORM if at_wrist else 0, NORM + 1 if at_wrist else NORM):
        values = window.measured[channel, start - RATE_HZ : start + 2 * RATE_HZ]
        gravity = total(values)
        for index in range(RATE_HZ, 2 * RATE_HZ):
            area += abs(3 * RATE_HZ * values[index] - gravity)
    return area / (3 * RATE_HZ * RATE_HZ) > (ACTIVE_WRIST_MG if at_wrist else ACTIVE_AREA_MG)
