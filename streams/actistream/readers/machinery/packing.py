"""Samples as the `packed` form of an accel record, with the very values that `x`, `y` and `z` would have."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actistream.records import G_PER_UNIT, Unit

_INT16_MAX = 32_767
_PROBED_SAMPLES = 100
# Sensors count a power of two to the g, and multiplying by one is exact.
_STEPS_PER_UNIT = (1, 256, 4096)


class Packed(NamedTuple):
    data: bytes
    type: Literal["int16", "float32"]
    unit: Unit
    scale: float


def pack(axes: NDArray[np.float64], size_g: float) -> Packed:
    """`axes` has a row for each of x, y and z, in a unit of `size_g`. Integers are used if they lose nothing.

    >>> pack(np.array([[0.0], [-981], [12]]), 0.001)[1:], pack(np.array([[0.0], [-0.981], [0.012]]), 1)[1:]
    (('int16', 'mg', 1.0), ('float32', 'g', 1.0))
    """
    unit: Unit = next((name for name, size in G_PER_UNIT.items() if size == size_g), "g")
    scale = size_g / G_PER_UNIT[unit]
    probe = axes[:, :: axes.shape[1] // _PROBED_SAMPLES + 1]
    for steps in _STEPS_PER_UNIT:
        if _fits_int16(probe * steps) and _fits_int16(whole := axes * steps):
            return Packed(_interleaved(whole, "<i2"), "int16", unit, scale / steps)
    return Packed(_interleaved(axes, "<f4"), "float32", unit, scale)


def _fits_int16(values: NDArray[np.float64]) -> bool:
    return bool(np.abs(values).max() <= _INT16_MAX and (np.rint(values) == values).all())


def _interleaved(axes: NDArray[np.float64], dtype: str) -> bytes:
    rows = np.empty((axes.shape[1], 3), dtype)
    for axis, values in enumerate(axes):
        rows[:, axis] = values
    return rows.tobytes()
