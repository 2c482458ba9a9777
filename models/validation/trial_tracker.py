"""The motion tracker with other weights or limits than those shipped, for the studies that choose them."""

from actimodels.signal.gait import Gait, as_records
from actimodels.signal.motion import MotionTracker
from actimodels.signal.pipeline import GAITS
from actimodels.signal.scenes import Limits


def tracker_with(gait: Gait | None = None, limits: Limits | None = None) -> type[MotionTracker]:
    """A `gait` is used at every placement."""

    class TrialTracker(MotionTracker):
        _gaits = GAITS.copy() if gait is None else as_records(*[gait] * len(GAITS))
        _limits = (limits or Limits()).as_records()

    return TrialTracker
