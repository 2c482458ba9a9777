"""Totals over intervals, as the hours store them: cut at each hour, in order, and never overlapping."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from math import ceil, nan
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from actistream.records import Totals

MINUTE_MS, HOUR_MS = 60_000, 3_600_000


class Share(NamedTuple):
    """A part of an interval. `first_minute` and `stop_minute` are of the whole; a NaN amount was erased."""

    first_minute: int
    stop_minute: int
    start_ms: int
    stop_ms: int
    amount: float

    def between(self, start_ms: int, stop_ms: int) -> "Share":
        start_ms, stop_ms = max(start_ms, self.start_ms), min(stop_ms, self.stop_ms)
        amount = self.amount * ((stop_ms - start_ms) / (self.stop_ms - self.start_ms))
        return Share(self.first_minute, self.stop_minute, start_ms, stop_ms, amount)


SHARE = np.dtype(list(zip(Share._fields, ("<i4", "<i4", "<i8", "<i8", "<f8"), strict=True)))


def intervals_of(record: Totals, now_s: float | None = None) -> list[Share]:
    """With no amounts. One that is still under way ends at `now_s`: nothing is known of the future."""
    origin_ms = round(record.start.timestamp() * 1000)
    found = []
    for begin_s, end_s in record.intervals():
        start_ms, stop_ms = origin_ms + round(begin_s * 1000), origin_ms + round(end_s * 1000)
        if now_s is not None:
            stop_ms = min(stop_ms, max(round(now_s * 1000), start_ms + 1000))
        found.append(Share(start_ms // MINUTE_MS, ceil(stop_ms / MINUTE_MS), start_ms, stop_ms, nan))
    return found


def shares_by_hour(
    intervals: Iterable[Share], amounts: Iterable[float | None], erasing: bool
) -> dict[int, list[Share]]:
    shares = defaultdict(list)
    for interval, amount in zip(intervals, amounts, strict=True):
        if amount is not None or erasing:
            whole = interval._replace(amount=nan if amount is None else amount)
            for hour in range(whole.start_ms // HOUR_MS, ceil(whole.stop_ms / HOUR_MS)):
                shares[hour].append(whole.between(hour * HOUR_MS, (hour + 1) * HOUR_MS))
    return shares


def laid_over(rows: bytes, new: Iterable[Share]) -> bytes:
    """Stored rows with the new shares in place of whatever they overlap."""
    shares = [Share(*row) for row in np.frombuffer(rows, SHARE).tolist()]
    for share in new:
        first = bisect_right(shares, share.start_ms, key=attrgetter("stop_ms"))
        stop = bisect_left(shares, share.stop_ms, key=attrgetter("start_ms"))
        kept = [share]
        if first < stop and shares[first].start_ms < share.start_ms:
            kept.insert(0, shares[first].between(shares[first].start_ms, share.start_ms))
        if first < stop and shares[stop - 1].stop_ms > share.stop_ms:
            kept.append(shares[stop - 1].between(share.stop_ms, shares[stop - 1].stop_ms))
        shares[first:stop] = kept
    return np.array(shares, SHARE).tobytes()
