"""How strong the motion of the last seven seconds was, and with what period it repeats.

Likeness is the autocorrelation of the body's motion: 1 if it repeats exactly after that lag, about 0 if it is
unrelated, and -1 if it is reversed. Each second keeps its own products, so the old ones leave cleanly.
"""

import math
from typing import NamedTuple

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.vectors import dot_product
from actimodels.signal.window import GRAVITY_REACH, NEWEST, NORM, RATE_HZ, smoothed_mg, total

SPAN_S = 7
# The second in the middle of the span lies this far behind the newest.
RHYTHM_LAG_S = 4
SHORTEST_LAG, LONGEST_LAG, LONGEST_BOUNCE_LAG = RATE_HZ // 2 + 1, 4 * RATE_HZ, 2 * RATE_HZ
SHORTEST_STRIDE_LAG = 18
# Every multiple of a period repeats too, so the shortest lag this near to the best is taken.
NEARLY_AS_ALIKE = 0.1
_FIRST = NEWEST - GRAVITY_REACH  # of the newest second of body motion
_POWERS_S = SPAN_S + LONGEST_LAG // RATE_HZ + 1
_UNITS = 100  # of a stored product, at its scale
_dot_second = dot_product(RATE_HZ)

# Mean squares of one second, in squared milli-g. Motion is summed over x, y and z; bounce is of the norm.
_BANDS = ("motion", "bounce", "fast_motion", "fast_bounce", "slow_motion", "slow_bounce", "tilt")
POWERS = np.dtype([*((name, "<f4") for name in _BANDS), ("bounce_cubed", "<f4")])

# The newest second comes first.
RHYTHM = np.dtype(
    [
        ("powers", POWERS, (_POWERS_S,)),
        ("motion_scales", "<f4", (SPAN_S,)),
        ("bounce_scales", "<f4", (SPAN_S,)),
        ("newest", "<i8"),  # the row of its products
        ("motion_products", "i1", (SPAN_S, LONGEST_LAG)),
        ("bounce_products", "i1", (SPAN_S, LONGEST_BOUNCE_LAG)),
    ],
    align=True,
)


class Strength(NamedTuple):
    """Root mean squares in milli-g. Fast is above about 3 Hz, slow under 1.5 Hz, and tilt under 0.5 Hz."""

    motion: float
    bounce: float
    sway: float  # the level part of the motion
    fast_motion: float
    fast_bounce: float
    slow_motion: float
    slow_bounce: float
    tilt: float
    skew: float  # of the bounce, with no unit: above 0 if its sharp side is up, as when a foot lands


class Cycle(NamedTuple):
    """The period, and the likeness after it and after half of it. All are 0 if nothing repeats."""

    period_s: float
    likeness: float
    halfway: float
    bounce_likeness: float
    bounce_halfway: float
    stride_likeness: float  # the best at any lag as long as a stride, which a resonance does not reach


NO_CYCLE = Cycle(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@part
def add_powers(rhythm: Record, window: Record) -> None:
    """Take the newest second of the window, with no products yet."""
    for age in range(_POWERS_S - 1, 0, -1):
        rhythm.powers[age] = rhythm.powers[age - 1]
    rhythm.newest = (rhythm.newest + 1) % SPAN_S
    rhythm.motion_scales[rhythm.newest] = rhythm.bounce_scales[rhythm.newest] = 0

    powers = rhythm.powers[0]
    powers.motion, powers.bounce = _motion_product(window, 0), _product(window, NORM, 0)
    powers.fast_bounce = _fast_power(window, NORM)
    tilt = 0.0
    for axis in range(3):
        # Over a third of a slow cycle, a second's mean changes by about 1.7 times its root mean square.
        now, before = window.measured[axis, NEWEST:], window.measured[axis, NEWEST - RATE_HZ : NEWEST]
        change_mg = (total(now) - total(before)) / RATE_HZ
        tilt += change_mg * change_mg / 3
    powers.tilt = tilt


@part
def add_bands(rhythm: Record, window: Record) -> None:
    """The other powers of the newest second, and its skew, which a wrist does without."""
    fast_axes = slow_axes = slow = cubes = 0.0
    for axis in range(3):
        fast_axes += _fast_power(window, axis)
    for channel in range(4):
        slow_axes, slow, cubes = slow_axes + slow, 0.0, 0.0
        for index in range(_FIRST, _FIRST + RATE_HZ):
            slow_mg, body_mg = (
                total(window.body[channel, index - 6 : index + 1]) / 7,
                window.body[channel, index],
            )
            slow, cubes = slow + slow_mg * slow_mg, cubes + body_mg * body_mg * body_mg
    powers = rhythm.powers[0]
    powers.fast_motion, powers.bounce_cubed = fast_axes, cubes / RATE_HZ
    powers.slow_motion, powers.slow_bounce = slow_axes / RATE_HZ, slow / RATE_HZ


@part
def _fast_power(window: Record, channel: int) -> float:
    measured, power = window.measured[channel], 0.0
    for index in range(_FIRST, _FIRST + RATE_HZ):
        fast_mg = measured[index] - smoothed_mg(measured, index)
        power += fast_mg * fast_mg
    return power / RATE_HZ


@part
def add_products(rhythm: Record, window: Record, lags: int) -> None:
    """Of the newest second with the motion at each of that many lags before it."""
    most_motion = most_bounce = 1.0
    for age in range(lags // RATE_HZ + 1):
        most_motion = max(most_motion, rhythm.powers[age].motion)
        most_bounce = max(most_bounce, rhythm.powers[age].bounce)
    row, powers = rhythm.newest, rhythm.powers[0]
    motion_scale = rhythm.motion_scales[row] = math.sqrt((powers.motion + 1) * most_motion) / _UNITS
    bounce_scale = rhythm.bounce_scales[row] = math.sqrt((powers.bounce + 1) * most_bounce) / _UNITS
    for lag in range(SHORTEST_LAG // 2, lags):
        rhythm.motion_products[row, lag] = _as_byte(_motion_product(window, lag) / motion_scale)
        if lag < LONGEST_BOUNCE_LAG:
            rhythm.bounce_products[row, lag] = _as_byte(_product(window, NORM, lag) / bounce_scale)


@part
def strength(rhythm: Record, newest: int, oldest: int) -> Strength:
    """Of the seconds between those ages, inclusive."""
    motion = bounce = fast_motion = fast_bounce = slow_motion = slow_bounce = tilt = cubes = 0.0
    for age in range(newest, oldest + 1):
        powers = rhythm.powers[age]
        motion, bounce, tilt = motion + powers.motion, bounce + powers.bounce, tilt + powers.tilt
        fast_motion, fast_bounce = fast_motion + powers.fast_motion, fast_bounce + powers.fast_bounce
        slow_motion, slow_bounce = slow_motion + powers.slow_motion, slow_bounce + powers.slow_bounce
        cubes += powers.bounce_cubed
    share = 1 / (oldest + 1 - newest)
    return Strength(
        math.sqrt(share * motion),
        math.sqrt(share * bounce),
        math.sqrt(share * max(motion - bounce, 0.0)),
        math.sqrt(share * fast_motion),
        math.sqrt(share * fast_bounce),
        math.sqrt(share * slow_motion),
        math.sqrt(share * slow_bounce),
        math.sqrt(share * tilt),
        share * cubes / (share * bounce * math.sqrt(share * bounce) + 1),
    )


@part
def find_cycle(rhythm: Record, lags: int) -> Cycle:
    """Among that many lags, from the longest down."""
    best, found, offset, likeness, stride = 0.0, 0, 0.0, 0.0, 0.0
    after, at = _likeness(rhythm, lags - 1, False), _likeness(rhythm, lags - 2, False)
    for lag in range(lags - 2, SHORTEST_LAG - 1, -1):
        before = _likeness(rhythm, lag - 1, False)
        if before < at >= after and at > max(best - NEARLY_AS_ALIKE, 0.0):
            best, found, likeness = max(best, at), lag, at
            offset = 0.5 * (before - after) / (before - 2 * at + after)
            stride = best if lag >= SHORTEST_STRIDE_LAG else stride
        after, at = at, before
    if not found:
        return NO_CYCLE
    half = int((found + offset) / 2 + 0.5)
    return Cycle(
        (found + offset) / RATE_HZ,
        likeness,
        _likeness(rhythm, half, False),
        _likeness(rhythm, found, True) if found < LONGEST_BOUNCE_LAG else 0.0,
        _likeness(rhythm, half, True),
        stride,
    )


@part
def _likeness(rhythm: Record, lag: int, of_bounce: bool) -> float:
    product = power = 0.0
    back, share = lag // RATE_HZ, lag % RATE_HZ / RATE_HZ
    for age in range(SPAN_S):
        row = rhythm.newest - age + (SPAN_S if age > rhythm.newest else 0)
        now, later, earlier = rhythm.powers[age], rhythm.powers[age + back], rhythm.powers[age + back + 1]
        if of_bounce:
            product += rhythm.bounce_scales[row] * rhythm.bounce_products[row, lag]
            power += now.bounce + (1 - share) * later.bounce + share * earlier.bounce
        else:
            product += rhythm.motion_scales[row] * rhythm.motion_products[row, lag]
            power += now.motion + (1 - share) * later.motion + share * earlier.motion
    return 2 * product / (power + 1)


@inlined_part
def _product(window: Record, channel: int, lag: int) -> float:
    return _dot_second(window.body[channel, _FIRST:], window.body[channel, _FIRST - lag :]) / RATE_HZ


@part
def _motion_product(window: Record, lag: int) -> float:
    product = 0.0
    for axis in range(3):
        product += _product(window, axis, lag)
    return product


@inlined_part
def _as_byte(value: float) -> float:
    return float(np.rint(min(max(value, -127.0), 127.0)))
