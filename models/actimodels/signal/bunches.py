"""Even times for samples that were taken evenly but stamped in bunches, as they left the sensor's buffer."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
Samples = NDArray[np.float32]

BLOCK_NS = 5 * 10**9
# Within a bunch, stamps are closer than this, and than a third of the mean interval.
_CLOSE_NS, _CLOSE_SHARE_OF_MEAN = 8_000_000, 1 / 3
_LEAST_CLOSE_SHARE = 0.4
_FEWEST_INTERVALS = 12
# The longest intervals may be dropouts, which would make ordinary ones look close.
_DROPOUTS = 2
_DROPOUT_OVER_USUAL = 2.5


def is_bunched(times_ns: Times) -> bool:
    """Whether a few seconds of rising stamps come in bunches.

    >>> even = np.arange(100) * 20_000_000
    >>> is_bunched(even), is_bunched(even // 10**8 * 10**8 + even % 10**8 // 20)
    (False, True)
    """
    intervals = np.sort(np.diff(times_ns))[:-_DROPOUTS]
    if len(intervals) < _FEWEST_INTERVALS:
        return False
    close_ns = min(_CLOSE_NS, _CLOSE_SHARE_OF_MEAN * intervals.mean())
    return bool(intervals[int(_LEAST_CLOSE_SHARE * len(intervals))] < close_ns)


class EvenStamps:
    """Judges rising stamps in blocks of five seconds, and spreads those of a bunched block evenly.

    The first block, and each one after a bunched block, is held until it is whole. Others pass at once.

    >>> bunched = np.arange(500) // 5 * 100_000_000 + np.arange(500) % 5 * 1_000_000
    >>> times_ns, _ = EvenStamps().update(bunched, np.ones((500, 3), np.float32))
    >>> set(np.diff(times_ns // 10**5).tolist()) <= {196, 197, 198}
    True
    """

    def __init__(self, holding: bool = True) -> None:
        self._holding = holding
        self._passed_ns: int | None = None  # the stamp of the last sample before the block
        self.block_ns: Times = np.empty(0, np.int64)
        self._held: Samples = np.empty((0, 3), np.float32)

    def update(self, times_ns: Times, xyz: Samples) -> tuple[Times, Samples]:
        """The samples that need wait no longer. Those given must be later than all of `block_ns`."""
        passed = 0 if self._holding else len(self.block_ns)
        stamps_ns = np.concatenate([self.block_ns, times_ns])
        if not len(times_ns) or (not self._holding and stamps_ns[-1] < stamps_ns[0] + BLOCK_NS):
            self.block_ns = stamps_ns
            return times_ns, xyz
        xyz = np.concatenate([self._held, xyz])
        even_ns, start = stamps_ns.copy(), 0
        while (stop := int(stamps_ns.searchsorted(stamps_ns[start] + BLOCK_NS))) < len(stamps_ns):
            bunched = is_bunched(stamps_ns[start : stop + 1])
            if bunched and self._holding:
                ends = _ends_of_bunches(stamps_ns[start : stop + 1])
                stop = start + int(ends[-1]) + 1
                even_ns[start:stop] = self._spread(stamps_ns[start:stop], ends)
            self._holding, self._passed_ns, start = bunched, int(stamps_ns[stop - 1]), stop
        ready = start if self._holding else len(stamps_ns)
        self.block_ns, self._held = stamps_ns[start:].copy(), xyz[ready - passed :].copy()
        return even_ns[passed:ready], xyz[: ready - passed]

    def rest(self) -> tuple[Times, Samples]:
        """What is held, as it would be if the stream ended here."""
        stamps_ns = self.block_ns[: len(self._held)]
        if is_bunched(stamps_ns):
            stamps_ns = self._spread(stamps_ns, _ends_of_bunches(stamps_ns))
        return stamps_ns, self._held

    def state(self) -> list[bool | int | bytes | None]:
        return [self._holding, self._passed_ns, self.block_ns.tobytes(), self._held.tobytes()]

    @classmethod
    def restore(cls, state: tuple[bool, int | None, bytes, bytes]) -> Self:
        stamps = cls(state[0])
        stamps._passed_ns = state[1]
        stamps.block_ns = np.frombuffer(state[2], np.int64).copy()
        stamps._held = np.frombuffer(state[3], np.float32).reshape(-1, 3).copy()
        return stamps

    def _spread(self, stamps_ns: Times, ends: NDArray[np.intp]) -> Times:
        """The last sample of a bunch is nearest to its true time, so it stays. So does a dropout."""
        intervals = np.diff(stamps_ns, prepend=stamps_ns[0] if self._passed_ns is None else self._passed_ns)
        between = intervals[ends[ends < len(stamps_ns) - 1] + 1]
        longest_ns = _DROPOUT_OVER_USUAL * np.median(between) if len(between) else np.inf
        even_ns = stamps_ns.copy()
        edges = sorted({0, *np.flatnonzero(intervals > longest_ns).tolist(), len(stamps_ns)})
        for start, stop in pairwise(edges):
            follows_on = 0 < intervals[start] <= longest_ns
            from_ns = stamps_ns[start] - follows_on * intervals[start]
            steps = np.arange(stop - start) + follows_on
            even_ns[start:stop] = from_ns + (stamps_ns[stop - 1] - from_ns) * steps // max(steps[-1], 1)
        return even_ns


def _ends_of_bunches(stamps_ns: Times) -> NDArray[np.intp]:
    intervals = np.diff(stamps_ns)
    return np.flatnonzero(intervals > np.sort(intervals)[:-_DROPOUTS].mean())
