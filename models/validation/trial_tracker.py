"""The motion tracker with other weights or limits than those shipped, for the studies that choose them."""

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.gait import Gait, as_records
from actimodels.signal.motion import MotionTracker
from actimodels.signal.pipeline import GAITS, advance
from actimodels.signal.scenes import Limits


def tracker_with(gait: Gait | None = None, limits: Limits | None = None) -> type[MotionTracker]:
    """A `gait` is used at every placement."""
    gaits = GAITS.copy() if gait is None else as_records(*[gait] * len(GAITS))
    limit_records = (limits or Limits()).as_records()

    class TrialTracker(MotionTracker):
        def _advance(
            self, times_ns: NDArray[np.int64], xyz: NDArray[np.float32], start: int, end: bool
        ) -> int:
            return advance(self._stream, times_ns, xyz, start, end, gaits, limit_records)

    return TrialTracker
