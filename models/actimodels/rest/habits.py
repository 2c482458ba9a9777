"""What is usual for one person, learned from the last week: their hours of sleep, and their pulse."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.rest.nights import STILL_SHARE, main_sleeps
from actimodels.rest.sketch import SLOT_MINUTES, SLOTS_A_DAY, Slots
from actimodels.rest.windows import Flags

LEARNING_DAYS = 7
HALF_LIFE_DAYS = 3
USUAL_SHARE = 0.4  # of the nights, by weight

UP_AND_ABOUT_MINUTES = 60  # stillness with movement this close on both sides is taken to be awake
LEAST_PULSE_MINUTES = 60
PULSE_MEMORY_MINUTES = 2400
LOW_WAKING_SHARE = 0.05


class Habits(NamedTuple):
    """The hours are a byte for each slot of the clock from midnight, and empty until a night is found.

    `usual` are those of most nights and `lately` those of any. The pulses are those of still minutes.
    """

    nights: int = 0
    usual: bytes = b""
    lately: bytes = b""
    sleeping_bpm: int | None = None
    waking_bpm: int | None = None
    low_waking_bpm: int | None = None

    @property
    def resting_bpm(self) -> int | None:
        """The nearest to a resting rate, also for someone who takes the watch off at night."""
        return self.sleeping_bpm or self.low_waking_bpm


def learn(slots: Slots, clock: NDArray[np.int64] | None = None) -> Habits:
    """From consecutive slots, oldest first. `clock` has the minute of the day at which each begins.

    >>> from actimodels.rest.sketch import SLOT
    >>> day = np.zeros(SLOTS_A_DAY, SLOT)
    >>> day["worn"], day["telling"], day["still"][::2], day["bpm"] = 10, 10, 10, 58
    >>> day["still"][54:96], day["bpm"][54:96] = 10, 47
    >>> habits = learn(np.tile(day, 2))
    >>> habits.nights, habits.usual.index(1) / 6, habits.sleeping_bpm, habits.waking_bpm
    (2, 9.0, 47, 58)
    """
    sleeps = main_sleeps(slots)
    asleep = np.zeros(len(slots), np.bool_)
    for sleep in sleeps:
        asleep[sleep.start : sleep.stop] = True
    habits = Habits(len(sleeps))
    if sleeps:
        of_day = (np.arange(len(slots)) if clock is None else clock // SLOT_MINUTES) % SLOTS_A_DAY
        age_days = np.arange(len(slots))[::-1] // SLOTS_A_DAY
        weight = np.bincount(of_day, asleep * 0.5 ** (age_days / HALF_LIFE_DAYS), SLOTS_A_DAY)
        usual, lately = weight >= USUAL_SHARE * weight.max(), weight > 0
        habits = Habits(len(sleeps), usual.tobytes(), lately.tobytes())
    if not slots["bpm"].any():
        return habits

    still = (slots["bpm"] > 0) & (slots["still"] >= STILL_SHARE * slots["worn"])
    waking = slots["bpm"][still & ~asleep & _up_and_about(slots)]
    return habits._replace(
        sleeping_bpm=_quantile(slots["bpm"][still & asleep], 0.5),
        waking_bpm=_quantile(waking, 0.5),
        low_waking_bpm=_quantile(waking, LOW_WAKING_SHARE),
    )


def _up_and_about(slots: Slots) -> Flags:
    """Movement both before and after, which the edge of a night that was cut short does not have."""
    moved = np.concatenate(([0], np.cumsum(slots["still"] < slots["worn"])))
    index, reach = np.arange(len(slots)), UP_AND_ABOUT_MINUTES // SLOT_MINUTES
    before = moved[index + 1] > moved[np.maximum(index - reach, 0)]
    after = moved[np.minimum(index + reach + 1, len(slots))] > moved[index]
    between: Flags = before & after
    return between


def _quantile(bpm: NDArray[np.uint8], share: float) -> int | None:
    """Of the latest slots."""
    if len(bpm) * SLOT_MINUTES < LEAST_PULSE_MINUTES:
        return None
    # Importing river is slow, and a first day or a device with no pulse has no use for it.
    from river import stats

    quantile = stats.RollingQuantile(share, window_size=PULSE_MEMORY_MINUTES // SLOT_MINUTES)
    for value in bpm.tolist():
        quantile.update(value)
    return round(quantile.get() or 0)
