"""The rhythm of rest and activity over 24 hours, as GGIR reports it. NaN is a time that is not known."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]

M10_MINUTES, L5_MINUTES = 600, 300
_LEAST_KNOWN = 2 / 3


class Window(NamedTuple):
    """`start` indexes the minutes."""

    mean: float
    start: int


def most_active(minutes: Series, length: int = M10_MINUTES) -> Window | None:
    """The unbroken stretch of a day with the highest mean. The day's end is joined to its start.

    A stretch must begin and end on known minutes, and two thirds of it must be known.

    >>> most_active(np.array([9.0, 0, 1, 2, 7]), 2)
    Window(mean=8.0, start=4)
    """
    if len(minutes) < length:
        return None
    ring = np.concatenate((minutes, minutes[: length - 1]))
    known = ~np.isnan(ring)
    totals, counts = (_moving_sums(values, length) for values in (np.where(known, ring, 0), known))
    fit = known[: len(minutes)] & known[length - 1 :] & (counts >= _LEAST_KNOWN * length)
    if not fit.any():
        return None
    means = np.where(fit, totals / np.maximum(counts, 1), -np.inf)
    start = int(means.argmax())
    return Window(float(means[start]), start)


def least_active(minutes: Series, length: int = L5_MINUTES) -> Window | None:
    """The same with the lowest mean.

    >>> least_active(np.array([9.0, 0, 1, 2, 7]), 2)
    Window(mean=0.5, start=1)
    """
    window = most_active(-minutes, length)
    return window and Window(abs(window.mean), window.start)


def _moving_sums(values: Series | NDArray[np.bool_], length: int) -> Series:
    running = np.concatenate(([0.0], np.cumsum(values)))
    return running[length:] - running[:-length]


def relative_amplitude(m10: float, l5: float) -> float | None:
    """
    >>> relative_amplitude(300, 100), relative_amplitude(0, 0)
    (0.5, None)
    """
    return (m10 - l5) / (m10 + l5) if m10 + l5 else None


def interdaily_stability(hours: Series) -> float | None:
    """The share of the variance that the time of day explains: 1 when all days are alike.

    `hours` has a row for each day, and a column for each hour of the clock. None when nothing varies.

    >>> interdaily_stability(np.array([[0.0, 4], [0, 4]])), interdaily_stability(np.array([[0.0, 4], [4, 0]]))
    (1.0, 0.0)
    """
    variance = _variance(hours)
    if not variance:
        return None
    days = np.count_nonzero(~np.isnan(hours), axis=0)
    usual = np.nansum(hours, axis=0) / np.maximum(days, 1)
    return float(np.average((usual - np.nanmean(hours)) ** 2, weights=days)) / variance


def intradaily_variability(hours: Series) -> float | None:
    """How much each hour differs from the next: near 0 for a smooth wave, about 2 for noise.

    The rows are consecutive days.

    >>> intradaily_variability(np.array([[0.0, 4], [0, 4]]))
    4.0
    """
    variance, changes = _variance(hours), np.diff(hours.ravel())
    if not variance or np.isnan(changes).all():
        return None
    return float(np.nanmean(changes**2)) / variance


def _variance(hours: Series) -> float:
    known = hours[~np.isnan(hours)]
    return float(known.var()) if len(known) and np.ptp(known) else 0.0


def sleep_regularity(asleep: Series) -> float | None:
    """100 when sleep and waking repeat exactly after 24 hours, and 0 when they do so by chance.

    `asleep` is 1 or 0, with a row for each consecutive day. Pairs with a gap are skipped.

    >>> sleep_regularity(np.array([[1, 1, 0, 0, 0], [1, 0, 0, 0, np.nan]]))
    50.0
    """
    changes = np.abs(np.diff(asleep, axis=0))
    if np.isnan(changes).all():
        return None
    return 100 - 200 * float(np.nanmean(changes))
