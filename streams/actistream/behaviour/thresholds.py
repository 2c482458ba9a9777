"""The thresholds that belong to one subject on one day: what the profile says, or else what was learned."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.minutes import Minutes
from actimodels.rest.habits import Habits
from actimodels.rest.pulse import PulseLimits, pulse_limits
from actimodels.rest.sketch import SLOT_MINUTES
from actimodels.rest.windows import Flags
from actistream.behaviour.local_time import MINUTES_A_DAY, within
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile

SETTLED_NIGHTS = 2
# How long before and after the hours of sleep a nudge needs better evidence that the wearer is up.
NEAR_BEFORE_MINUTES, NEAR_AFTER_MINUTES = 120, 150

_USUAL, _NEAR = 1, 2
_CLOCK = np.arange(MINUTES_A_DAY)


class Thresholds(NamedTuple):
    """`hours` has a byte for each minute of the clock. Guessed ones serve a day's labels, but no nudge."""

    habits: Habits
    noise_counts: dict[str, int]
    pulse: PulseLimits
    resting_bpm: float | None
    hours: bytes
    hours_are_guessed: bool
    hours_are_settled: bool

    def minutes_before_sleep(self, minute_of_day: int) -> int:
        """0 within the usual hours, and a day if there are none."""
        usual = np.roll(np.frombuffer(self.hours, np.uint8) & _USUAL, -minute_of_day)
        return int(usual.argmax()) if usual.any() else MINUTES_A_DAY

    def apply(self, minutes: Minutes, clock: NDArray[np.int64]) -> None:
        slow, slow_near_sleep, fast, _ = self.pulse
        apply_hours(minutes, clock, self.hours, self.hours_are_settled, slow, slow_near_sleep, fast)


def thresholds_of(
    habits: Habits,
    noise_counts: dict[str, int],
    profile: Profile,
    knows_zone: bool,
    settings: BehaviourSettings,
) -> Thresholds:
    usual = lately = within(_CLOCK, profile.sleep_start, profile.sleep_end)
    is_own = profile.has_own_sleep_hours
    if habits.nights and not (is_own and knows_zone):
        # The profile's hours stay beside the learned ones until a second night, or a zone, settles it.
        kept = usual & (is_own or (knows_zone and habits.nights < SETTLED_NIGHTS))
        usual, lately = kept | _by_minute(habits.usual), kept | _by_minute(habits.lately)
    guessed = not (knows_zone or is_own or habits.nights)
    hours = _USUAL * usual + _NEAR * (_widened(lately) & (not guessed))
    return Thresholds(
        habits,
        noise_counts,
        pulse_limits(habits, profile.resting_hr, profile.age, profile.max_hr, settings.heart_reserve),
        profile.resting_hr or habits.resting_bpm,
        _shared(hours.astype(np.uint8).tobytes()),
        guessed,
        (is_own and knows_zone) or habits.nights >= SETTLED_NIGHTS,
    )


def days_of(span: range) -> range:
    """The days in UTC, counted from the epoch, that the minutes fall in."""
    return range(span.start // MINUTES_A_DAY, (span.stop - 1) // MINUTES_A_DAY + 1)


def minutes_of_day(day: int) -> range:
    return range(day * MINUTES_A_DAY, (day + 1) * MINUTES_A_DAY)


def parts_by_day(span: range) -> Iterator[tuple[int, slice]]:
    for day in days_of(span):
        first = day * MINUTES_A_DAY - span.start
        yield day, slice(max(first, 0), first + MINUTES_A_DAY)


@lru_cache(maxsize=256)
def _shared(hours: bytes) -> bytes:
    """One copy for all who have the same hours."""
    return hours


def _by_minute(slots: bytes) -> Flags:
    return np.frombuffer(slots, np.bool_).repeat(SLOT_MINUTES)


def _widened(hours: Flags) -> Flags:
    sums = np.cumsum(np.tile(hours, 3))
    middle = _CLOCK + MINUTES_A_DAY
    near: Flags = sums[middle + NEAR_BEFORE_MINUTES] > sums[middle - NEAR_AFTER_MINUTES - 1]
    return near


@kernel
def apply_hours(
    minutes: Minutes,
    clock: NDArray[np.int64],
    hours: bytes,
    settled: bool,
    slow_bpm: int,
    slow_near_sleep_bpm: int,
    fast_bpm: int,
) -> None:
    for index in range(len(minutes)):
        minute, kind = minutes[index], hours[clock[index] % MINUTES_A_DAY]
        minute["usual_sleep"] = kind & _USUAL > 0
        # Until the hours are known any may be bedtime, and bare counts give nothing else to go by.
        only_counts = np.isnan(minute["bpm"]) and minute["moving_seconds"] < 0
        minute["near_sleep"] = kind & _NEAR > 0 or (only_counts and not settled)
        minute["slow_bpm"] = slow_near_sleep_bpm if kind & _NEAR else slow_bpm
        minute["fast_bpm"] = fast_bpm
