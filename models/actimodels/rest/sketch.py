"""A day in ten-minute slots: the little that has to be kept of it to learn someone's habits."""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Mark, Minutes
from actimodels.rest.signs import is_restless, read_signs, wrist_moved
from actimodels.rest.windows import Flags

SLOT_MINUTES = 10
SLOTS_A_DAY = 1440 // SLOT_MINUTES

Slots = NDArray[np.void]

# All but `bpm` count minutes.
SLOT = np.dtype(
    [
        ("worn", "u1"),
        ("still", "u1"),  # worn, with no more movement than a sleeper's
        ("twitched", "u1"),  # still, but for a small movement of the wrist
        ("telling", "u1"),  # worn, on a device that would show an awake sitter: by the wrist, or by posture
        ("logged", "u1"),  # asleep by the device's own word
        ("bpm", "u1"),  # the mean of the still minutes; 0 for none
    ]
)

_COARSE = int(Mark.COARSE)
_MOST_BPM = 255


def sketch(minutes: Minutes, worn: Flags) -> Slots:
    """No usual hours and no learned threshold go into it, so an error in those cannot feed on itself.

    >>> from actimodels.minutes import missing_minutes
    >>> minutes = missing_minutes(20)
    >>> minutes["seconds"], minutes["steps"], minutes["bpm"] = 60, [0] * 16 + [90] * 4, [64] * 16 + [110] * 4
    >>> sketch(minutes, np.ones(20, bool))[["worn", "still", "bpm"]].tolist()
    [(10, 10, 64), (10, 6, 64)]
    """
    if len(worn) != len(minutes) or len(minutes) % SLOT_MINUTES:
        raise ValueError(f"A sketch takes whole slots of {SLOT_MINUTES} minutes, each with its wear label.")
    slots = np.zeros(len(minutes) // SLOT_MINUTES, SLOT)
    _sketch(minutes, worn, slots)
    return slots


@kernel
def _sketch(minutes: Minutes, worn: Flags, slots: Slots) -> None:
    signs = read_signs(minutes)
    for number in range(len(slots)):
        slot, beats, readings = slots[number], 0, 0
        for index in range(number * SLOT_MINUTES, (number + 1) * SLOT_MINUTES):
            minute = minutes[index]
            logged = minute["reported_asleep"] == 1
            if not worn[index] or (minute["marks"] & _COARSE and not (logged or signs.has_pulse[index])):
                continue
            slot["worn"] += 1
            slot["logged"] += logged
            slot["telling"] += signs.wrist_movement[index] or signs.lying[index] or signs.upright[index]
            if not logged and is_restless(signs, index, minute):
                continue
            slot["still"] += 1
            slot["twitched"] += wrist_moved(signs, index, minute)
            beats += signs.bpm[index]
            readings += signs.has_pulse[index]
        if readings:
            slot["bpm"] = min(round(beats / readings), _MOST_BPM)
