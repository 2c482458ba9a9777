"""Physical activity aggregation (Šimaitytė and colleagues, 2019)."""

from math import inf
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actimodels.compiled import kernel
from actimodels.state import State, require_version

Sums = NDArray[Any]

# Sums are 32-bit integers for as long as that is exact: half the memory, and many times the speed.
_LARGEST_INTEGER = 2**31 - 1


@kernel
def _inspect(values: NDArray[np.float64]) -> tuple[float, bool]:
    """The sum, or -1 if a value is impossible, and whether all are whole numbers."""
    total, whole = 0.0, True
    for index in range(len(values)):
        if not 0 <= values[index] < inf:
            return -1.0, False
        total += values[index]
        whole &= values[index] == np.floor(values[index])
    return total, whole


@kernel
def _absorb(values: Sums, totals: Sums, best: Sums) -> None:
    """Fill in the start of `totals` and the end of `best`, which have room for the values."""
    for index in range(len(values)):
        newest = len(values) - 1 - index
        earlier = totals[newest + 1 :]
        total = totals[newest] = best[len(earlier) - 1] = earlier[0] + values[index]
        # A window that ends in a zero never beats the one just before it.
        if values[index] > 0:
            for i in range(len(earlier)):
                best[i] = max(best[i], best.dtype.type(total - earlier[i]))


@kernel
def _distance_from_uniform(best: Sums) -> float:
    n, total = len(best), np.float64(best[-1])
    distance = 0.0
    for i in range(n):
        distance += abs(best[i] - (i + 1) * total / n)
    return float(2 * distance / (n * total))


class Aggregation:
    """How concentrated activity is in time: 0 when spread evenly, near 1 in one short session.

    Each value is the activity in one interval, such as the steps of a minute. An update costs O(N).

    >>> aggregation = Aggregation()
    >>> for steps in (0, 6, 6, 0):
    ...     aggregation.update(steps)
    >>> aggregation.value, aggregation.intensity
    (0.5, 3.0)
    """

    def __init__(self) -> None:
        # Running totals, newest first, so that the inner loop reads forwards and is vectorised.
        self._totals: Sums = np.zeros(1, np.int32)
        self._best: Sums = np.zeros(0, np.int32)

    def update(self, value: float) -> None:
        self.extend([value])

    def extend(self, values: ArrayLike) -> None:
        given = np.array(values, np.float64, ndmin=1)
        total, whole = _inspect(given)
        if total < 0:
            raise ValueError("activity must be a finite number, zero or more")
        exact = whole and self._totals.item(0) + total <= _LARGEST_INTEGER
        added: Sums = given.astype(self._totals.dtype) if exact else given
        self._totals = np.concatenate((added, self._totals))
        self._best = np.concatenate((self._best, added))
        _absorb(added, self._totals, self._best)

    @property
    def value(self) -> float | None:
        """None without any activity."""
        return _distance_from_uniform(self._best) if self._totals[0] else None

    @property
    def intensity(self) -> float | None:
        """Mean activity per interval."""
        return float(self._totals[0]) / len(self._best) if len(self._best) else None

    def curve(self) -> NDArray[np.float64]:
        """Element i is the most activity in any i + 1 consecutive intervals."""
        return self._best.astype(np.float64)

    def state(self) -> State:
        prefix = self._totals[::-1].astype(np.float64)
        return {"version": 1, "prefix": prefix.tolist(), "best": self.curve().tolist()}

    @classmethod
    def restore(cls, state: State) -> Self:
        require_version(state, 1, cls.__name__)
        model = cls()
        model._totals, model._best = np.array(state["prefix"][::-1], float), np.array(state["best"], float)
        return model


def waking_span(hour_is_awake: NDArray[np.bool_], first_minute: int, stop_minute: int) -> tuple[int, int]:
    """From the first waking hour to the last, no wider than the recording; (0, 0) if there is none.

    >>> waking_span(np.array([False, True, False, True]), 0, 200)
    (60, 200)
    """
    hours = hour_is_awake.nonzero()[0]
    if not len(hours):
        return 0, 0
    return max(int(hours[0]) * 60, first_minute), min(int(hours[-1]) * 60 + 60, stop_minute)
