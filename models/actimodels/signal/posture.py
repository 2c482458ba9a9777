"""Posture, from the tilt of the trunk or the thigh against the direction it has while walking."""

import math
from enum import IntEnum

import numpy as np

from actimodels.signal.compilation import Record, inlined_part, part

# Fortune's 50 to 130 degrees would take a sitter who leans back for lying.
LYING_TILT_DEGREES = (65, 140)
UPRIGHT_COSINE, UPSIDE_DOWN_COSINE = (math.cos(math.radians(tilt)) for tilt in LYING_TILT_DEGREES)
# A thigh that points up is a raised knee, unless it is so steep that the sensor must be upside down.
THIGH_COSINE, INVERTED_THIGH_COSINE = (math.cos(math.radians(tilt)) for tilt in (45, 155))
# Lying down and getting up can pass for a step or two.
WALK_SECONDS_IGNORED = 3
WALKING_SECONDS_TO_LEARN = 3
# Short enough to follow a sensor that is put back on differently.
MEMORY_WALKING_SECONDS = 30

VERTICAL = np.dtype([("direction", "<f8", (3,)), ("walking_seconds", "<i8"), ("walk_s", "<i8")], align=True)


class Posture(IntEnum):
    UNKNOWN = 0
    UPRIGHT = 1
    LYING = 2
    SITTING = 3  # or lying, which a thigh cannot tell from it


@inlined_part
def learn_vertical(vertical: Record, gravity: tuple[float, float, float], walking: bool) -> None:
    """Take the gravity of one more second, in milli-g, and average it in if a walk is under way."""
    vertical.walk_s = vertical.walk_s + 1 if walking else 0
    if vertical.walk_s <= WALK_SECONDS_IGNORED:
        return
    vertical.walking_seconds = min(vertical.walking_seconds + 1, MEMORY_WALKING_SECONDS)
    # A sensor put back upside down has the same vertical line.
    sign = -1.0 if alignment(vertical, gravity) < 0 else 1.0
    for axis in range(3):
        known = sign * vertical.direction[axis]
        vertical.direction[axis] = known + (gravity[axis] - known) / vertical.walking_seconds


@inlined_part
def vertical_axis(vertical: Record) -> int:
    """The axis nearest to the vertical, or -1 before enough walking."""
    if vertical.walking_seconds < WALKING_SECONDS_TO_LEARN:
        return -1
    nearest = 0
    for axis in range(1, 3):
        if abs(vertical.direction[axis]) > abs(vertical.direction[nearest]):
            nearest = axis
    return nearest


@part
def alignment(vertical: Record, gravity: tuple[float, float, float]) -> float:
    """The cosine of the angle between gravity and the vertical."""
    product = gravity_squared = vertical_squared = 0.0
    for axis in range(3):
        product += gravity[axis] * vertical.direction[axis]
        gravity_squared += gravity[axis] * gravity[axis]
        vertical_squared += vertical.direction[axis] * vertical.direction[axis]
    return float(product / math.sqrt(gravity_squared * vertical_squared + 1))


@inlined_part
def posture(vertical: Record, gravity: tuple[float, float, float]) -> int:
    if vertical.walking_seconds < WALKING_SECONDS_TO_LEARN:
        return Posture.UNKNOWN.value
    lying = UPSIDE_DOWN_COSINE < alignment(vertical, gravity) < UPRIGHT_COSINE
    return Posture.LYING.value if lying else Posture.UPRIGHT.value


@inlined_part
def thigh_posture(vertical: Record, gravity: tuple[float, float, float]) -> int:
    """Until a walk has shown the vertical, the sensor's x axis is taken to run along the thigh."""
    if vertical.walking_seconds < WALKING_SECONDS_TO_LEARN:
        x, y, z = gravity
        cosine = abs(x) / math.sqrt(x * x + y * y + z * z + 1)
    else:
        cosine = alignment(vertical, gravity)
    level = INVERTED_THIGH_COSINE < cosine < THIGH_COSINE
    return Posture.SITTING.value if level else Posture.UPRIGHT.value
