"""A finished day's most and least active hours, and what the rhythm of several days is computed from."""

import numpy as np
from numpy.typing import NDArray

from actimodels.daily.bouts import Bouts, Run
from actimodels.daily.rhythm import Series, Window, least_active, most_active, relative_amplitude
from actimodels.minutes import Mark, MinuteState
from actistream.behaviour.labels import LABEL, Labels, amounts_of
from actistream.behaviour.local_time import MINUTES_A_DAY
from actistream.longterm.observed import ALL_DAY_WEAR_MINUTES, counts_only_steps, is_observed
from actistream.results.day import Day, DayRhythm, RhythmMeasure

_NOT_ALL_DAY = "The device was not worn for 80% of the day and night."
_LEAST_OF_AN_HOUR = 30


def rhythm_of(
    day: Day, labels: Labels, clock: NDArray[np.int64], finds_sleep: bool
) -> tuple[DayRhythm | None, dict[str, str]]:
    """With the reasons for what is null. `clock` has every minute of the day as the local clock shows it."""
    if not is_observed(day):
        return None, {"rhythm": "The device was worn for too little of the day."}
    labels = np.concatenate((labels, np.zeros(len(clock) - len(labels), LABEL)))
    clock = clock % MINUTES_A_DAY
    worn = labels["state"] >= int(MinuteState.ASLEEP)
    measure = _measure_of(labels[worn])
    if measure is None:
        return None, {"rhythm": "No movement was measured for most of the day."}

    amounts = amounts_of(labels, measure)[0].astype(np.float64)
    amounts[(labels[f"{measure}_plus_one"] == 0) | (labels["marks"] & int(Mark.COARSE) > 0)] = np.nan
    while_worn = np.where(worn, amounts, np.nan)
    # A step counter's still hours pass for non-wear. They had no steps, but cannot be ranked as rest.
    minutes = amounts if measure == "steps" and counts_only_steps(day) else while_worn

    rhythm, reasons = DayRhythm(measure), {}
    if most := most_active(minutes):
        rhythm.m10, rhythm.m10_start = _shown(most, clock)
    else:
        reasons["rhythm.m10"] = "No ten hours in a row were worn enough."
    if _is_all_day(while_worn) and (least := least_active(while_worn)):
        rhythm.l5, rhythm.l5_start = _shown(least, clock)
        amplitude = most and relative_amplitude(most.mean, least.mean)
        rhythm.relative_amplitude = None if amplitude is None else round(amplitude, 4)
    else:
        reasons["rhythm.l5"] = _NOT_ALL_DAY
    if rhythm.relative_amplitude is None:
        reasons["rhythm.relative_amplitude"] = next(iter(reasons.values()), "There was no activity.")

    if _is_all_day(minutes):
        rhythm.hourly = _hourly_means(minutes, clock)
    if finds_sleep and _is_all_day(while_worn):
        rhythm.asleep = _runs(clock[labels["state"] == int(MinuteState.ASLEEP)])
        rhythm.worn = _runs(clock[worn])
    return rhythm, reasons


def _measure_of(worn: Labels) -> RhythmMeasure | None:
    """Counts see more of life than steps do."""
    measures: tuple[RhythmMeasure, ...] = ("counts", "steps")
    return next((name for name in measures if 2 * amounts_of(worn, name)[1] > len(worn)), None)


def _is_all_day(minutes: Series) -> bool:
    return bool(np.count_nonzero(~np.isnan(minutes)) * MINUTES_A_DAY >= ALL_DAY_WEAR_MINUTES * len(minutes))


def _shown(window: Window, clock: NDArray[np.int64]) -> tuple[float, str]:
    hour, minute = divmod(int(clock[window.start]), 60)
    return round(window.mean, 2), f"{hour:02}:{minute:02}"


def _hourly_means(minutes: Series, clock: NDArray[np.int64]) -> list[float | None]:
    known = ~np.isnan(minutes)
    hours = clock[known] // 60
    totals, counts = np.bincount(hours, minutes[known], 24).tolist(), np.bincount(hours, None, 24).tolist()
    return [
        round(total / count, 2) if count >= _LEAST_OF_AN_HOUR else None
        for total, count in zip(totals, counts, strict=True)
    ]


def _runs(clock_minutes: NDArray[np.int64]) -> list[Run]:
    flags = np.zeros(MINUTES_A_DAY, np.bool_)
    flags[clock_minutes] = True
    runs = Bouts(min_minutes=1)
    runs.extend(flags)
    return runs.bouts
