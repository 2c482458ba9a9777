"""Sums, minima and runs over windows of minutes, each in one pass.

Sums are of integers, so that a window's result is the same wherever the series began.
"""

import numpy as np
from numpy.typing import NDArray

from actimodels.rest.compilation import subroutine

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


@subroutine
def any_of(flags: Flags) -> bool:
    found = False
    for minute in range(len(flags)):
        found |= flags[minute]
    return found


@subroutine
def trailing_sum(values: Flags | Integers, length: int) -> Integers:
    """The sum of the `length` values that end at each minute."""
    sums = np.empty(len(values), np.int64)
    total = 0
    for minute in range(len(values)):
        total += values[minute]
        if minute >= length:
            total -= values[minute - length]
        sums[minute] = total
    return sums


@subroutine
def run_lengths(flags: Flags) -> Integers:
    """The length of the unbroken run of flags that ends at each minute."""
    lengths = np.empty(len(flags), np.int64)
    length = 0
    for minute in range(len(flags)):
        length = length + 1 if flags[minute] else 0
        lengths[minute] = length
    return lengths


@subroutine
def cover(ends: Flags, length: int) -> Flags:
    """Every minute of the windows of `length` minutes that end at a flag."""
    covered = np.empty(len(ends), np.bool_)
    remaining = 0
    for minute in range(len(ends) - 1, -1, -1):
        remaining = length if ends[minute] else remaining - 1
        covered[minute] = remaining > 0
    return covered


@subroutine
def long_runs(flags: Flags, length: int) -> Flags:
    """The flags that belong to an unbroken run of at least `length`."""
    lengths = run_lengths(flags)
    ends = np.empty(len(flags), np.bool_)
    for minute in range(len(flags)):
        ends[minute] = lengths[minute] >= length
    return cover(ends, length)


@subroutine
def sliding_minimum(values: Integers, before: int, after: int) -> Integers:
    """The least value from `before` minutes before each minute to `after` minutes after it."""
    minima = np.empty(len(values), np.int64)
    rising = np.empty(len(values), np.int64)  # the minutes that can still be a minimum, oldest first
    oldest = newest = entering = 0
    for minute in range(len(values)):
        while entering < len(values) and entering <= minute + after:
            while newest > oldest and values[rising[newest - 1]] >= values[entering]:
                newest -= 1
            rising[newest] = entering
            newest += 1
            entering += 1
        while rising[oldest] < minute - before:
            oldest += 1
        minima[minute] = values[rising[oldest]]
    return minima
