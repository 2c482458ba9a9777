"""What a person did after a decision point. Nothing here knows whether a nudge was sent."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from actimodels.minutes import MinuteState
from actistream.behaviour.alerts.views import Window
from actistream.behaviour.labels import overlap
from actistream.behaviour.sources import WHOLE_ENOUGH_SECONDS

BREAK_MINUTES, STEP_MINUTES = 10, 30

_UNKNOWN = -1
_MINUTE = np.dtype([("moved", "i1"), ("steps", "<i4")])
_BLANK = np.full(STEP_MINUTES, _UNKNOWN, _MINUTE).tobytes()


def traced(trace: bytes | None, first_minute: int, windows: Iterable[Window]) -> bytes:
    """The half hour from that minute, with what the windows show of it in place of what was known."""
    minutes = np.frombuffer(trace or _BLANK, _MINUTE).copy()
    for labelled, valid, _, _ in windows:
        if not (seen := overlap(range(first_minute, first_minute + STEP_MINUTES), valid)):
            continue
        part = labelled.part(seen)
        labels = labelled.labels[part]
        whole = labelled.fused.minutes["seconds"][part] >= WHOLE_ENOUGH_SECONDS
        asleep = whole & (labels["state"] == MinuteState.ASLEEP)
        awake = whole & (labels["state"] == MinuteState.AWAKE_WORN)
        measured = awake & (labels["class_plus_one"] > 0)
        shown = minutes[seen.start - first_minute : seen.stop - first_minute]
        shown["moved"] = np.where(measured | asleep, measured & ~labels["sitting"], _UNKNOWN)
        shown["steps"] = np.where(awake | asleep, labels["steps_plus_one"].astype(np.int32) - 1, _UNKNOWN)
    return minutes.tobytes()


def has_moved(trace: bytes | None) -> bool | None:
    """A break counts only in a whole window, or those who move would be missing less often than the rest."""
    moving_minutes = _total(np.frombuffer(trace or _BLANK, _MINUTE)["moved"][:BREAK_MINUTES])
    return None if moving_minutes is None else moving_minutes > 0


def steps_in(trace: bytes) -> int | None:
    return _total(np.frombuffer(trace, _MINUTE)["steps"])


def _total(values: NDArray[np.integer]) -> int | None:
    return None if (values == _UNKNOWN).any() else int(values.sum())
