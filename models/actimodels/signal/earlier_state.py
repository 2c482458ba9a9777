"""A stream as version 1 saved it: with a window of six seconds, and with no rhythm or scenes."""

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.pipeline import STREAM
from actimodels.signal.window import LENGTH, RATE_HZ

_LENGTH = 6 * RATE_HZ
_WINDOW = np.dtype(
    [("measured", "<i2", (4, _LENGTH)), ("body", "<i2", (4, _LENGTH)), ("filled", "<i8")], align=True
)
_KEPT = [name for name in STREAM.names or () if name not in ("gait", "rhythm", "scenes")]
STREAM_1 = np.dtype([(name, _WINDOW if name == "window" else STREAM[name]) for name in _KEPT], align=True)


def from_version_1(old: NDArray[np.void]) -> NDArray[np.void]:
    """The seconds that the longer window adds are as if the sensor had lain still."""
    stream, added = np.zeros(1, STREAM), LENGTH - _LENGTH
    for name in _KEPT:
        if name != "window":
            stream[name] = old[name]
    stream["gait"] = old["placement"]
    window, before = stream["window"], old["window"]
    window["measured"][..., :added] = before["measured"][..., :1]
    window["measured"][..., added:], window["body"][..., added:] = before["measured"], before["body"]
    window["filled"] = before["filled"] + added
    return stream
