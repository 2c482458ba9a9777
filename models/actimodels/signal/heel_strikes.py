"""Heel strikes of the foot that wears the sensor, by the adaptive limits of Fortune and colleagues.

A strike is a minimum of the ankle's fore-aft acceleration that is deep for its surroundings and not too
soon after the last. The surroundings are the last six seconds, where the paper takes a whole walk.
"""

import math

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part
from actimodels.signal.window import RATE_HZ, total

LENGTH = 6 * RATE_HZ
NEWEST = LENGTH - RATE_HZ
STRIKES_LAG_S = 2
DEPTH_SHARE = 0.8  # of the mean of the samples below the mean
SHALLOWEST_MG = 120
# Strikes are at least PACE_MG_S over the signal magnitude area apart, within these limits.
PACE_MG_S, SHORTEST_GAP_S, LONGEST_GAP_S = 400, 0.5, 1.4
SKEW_MEMORY = 0.8

FOOT = np.dtype(
    [
        ("forward", "<f8", (3,)),  # a unit vector, up to its sign
        ("skew", "<f8"),  # along `forward`; the sharp side is the strike's
        ("last_strike", "<i8"),  # in samples since the Unix epoch
        ("fore_aft_mg", "<i2", (LENGTH,)),
    ],
    align=True,
)


@part
def count_heel_strikes(foot: Record, window: Record, newest_second: int) -> int:
    """In the second that lies `STRIKES_LAG_S` before the newest."""
    area_mg = _project(foot, window)
    signal = foot.fore_aft_mg
    below = depth = 0
    for index in range(LENGTH):
        below += int(signal[index] < 0)
        depth += min(signal[index], 0)
    limit_mg = min(DEPTH_SHARE * depth / max(below, 1), -SHALLOWEST_MG)
    gap = int(RATE_HZ * min(max(PACE_MG_S / (area_mg + 1), SHORTEST_GAP_S), LONGEST_GAP_S))

    strikes = 0
    start = NEWEST - STRIKES_LAG_S * RATE_HZ
    for index in range(start, start + RATE_HZ):
        sample = newest_second * RATE_HZ + index - NEWEST
        if signal[index] < limit_mg and sample - foot.last_strike >= gap and _is_deepest(foot, index, gap):
            strikes += 1
            foot.last_strike = sample
    return strikes


@inlined_part
def _is_deepest(foot: Record, index: int, reach: int) -> bool:
    lowest = 0
    for other in range(index - reach, index + reach + 1):
        lowest = min(lowest, foot.fore_aft_mg[other])
    return bool(foot.fore_aft_mg[index] == lowest)


@inlined_part
def _project(foot: Record, window: Record) -> float:
    """Fill in the fore-aft signal and return the signal magnitude area of the surroundings.

    Nobody declares their axes, so fore-aft is the level direction of most motion, by power iteration.
    """
    measured, forward = window.measured[:, -LENGTH:], foot.forward
    gx, gy, gz = total(measured[0]) / LENGTH, total(measured[1]) / LENGTH, total(measured[2]) / LENGTH
    area = 0.0
    for _ in range(2):
        # The nudge starts the iteration, and frees it from a direction with no motion.
        fx, fy, fz = forward[0] + 0.011, forward[1] + 0.007, forward[2] + 0.003
        px = py = pz = area = 0.0
        for index in range(LENGTH):
            x, y, z = measured[0, index] - gx, measured[1, index] - gy, measured[2, index] - gz
            along = x * fx + y * fy + z * fz
            px, py, pz = px + along * x, py + along * y, pz + along * z
            area += abs(x) + abs(y) + abs(z)
        upward = (px * gx + py * gy + pz * gz) / (gx * gx + gy * gy + gz * gz + 1)
        px, py, pz = px - upward * gx, py - upward * gy, pz - upward * gz
        length = math.sqrt(px * px + py * py + pz * pz) + 1e-9
        forward[0], forward[1], forward[2] = px / length, py / length, pz / length

    cubes = 0.0
    for index in range(LENGTH):
        x, y, z = measured[0, index] - gx, measured[1, index] - gy, measured[2, index] - gz
        along = x * forward[0] + y * forward[1] + z * forward[2]
        foot.fore_aft_mg[index] = along
        cubes += along * along * along
    foot.skew = SKEW_MEMORY * foot.skew + cubes
    if foot.skew > 0:
        for index in range(LENGTH):
            foot.fore_aft_mg[index] = -foot.fore_aft_mg[index]
    return area / LENGTH
