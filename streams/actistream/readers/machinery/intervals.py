"""Rows that each hold a value for a stretch of time: kept on disk by day, and freed of overlaps."""

import sqlite3
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actistream.readers.machinery.zones import DAY, SECOND

INTERVAL = np.dtype([("start", np.int64), ("end", np.int64), ("value", np.float64)])
Intervals = NDArray[np.void]

# Rows that follow each other often overlap by a second or two.
_SLACK_NS = 2 * SECOND


def intervals_of(starts: ArrayLike, ends: ArrayLike, values: ArrayLike) -> Intervals:
    rows = np.empty(np.size(starts), INTERVAL)
    rows["start"], rows["end"], rows["value"] = starts, ends, values
    return rows


class Spool:
    """Intervals of up to a day, given in any order. They take no memory, however many there are."""

    def __init__(self) -> None:
        # An unnamed database lives on disk, and is gone when it is closed.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.execute("CREATE TABLE pieces (measure TEXT, day INTEGER, owner INTEGER, rows BLOB)")
        self._database.execute("CREATE INDEX by_day ON pieces (measure, day)")

    def close(self) -> None:
        self._database.close()

    def add(self, measure: str, owner: int, rows: Intervals) -> None:
        rows = rows[np.argsort(rows["start"], kind="stable")]
        for piece in np.split(rows, np.flatnonzero(np.diff(rows["start"] // DAY)) + 1):
            if len(piece):
                values = (measure, int(piece["start"][0] // DAY), owner, piece.tobytes())
                self._database.execute("INSERT INTO pieces VALUES (?, ?, ?, ?)", values)

    def days(self) -> list[int]:
        """The days since 1970, in UTC, on which an interval begins."""
        return [day for (day,) in self._database.execute("SELECT DISTINCT day FROM pieces ORDER BY day")]

    def between(self, measure: str, start_ns: int, end_ns: int) -> dict[int, Intervals]:
        """For each owner, the intervals that touch that time, in order."""
        query = "SELECT owner, rows FROM pieces WHERE measure = ? AND day BETWEEN ? AND ? ORDER BY rowid"
        pieces: dict[int, list[Intervals]] = {}
        for owner, data in self._database.execute(query, (measure, start_ns // DAY - 1, end_ns // DAY)):
            rows = np.frombuffer(data, INTERVAL)
            rows = rows[(rows["end"] >= start_ns) & (rows["start"] < end_ns)]
            if len(rows):
                pieces.setdefault(owner, []).append(rows)
        joined = {owner: np.concatenate(own) for owner, own in pieces.items()}
        return {owner: rows[np.argsort(rows["start"], kind="stable")] for owner, rows in joined.items()}


def without_overlaps(rows: Intervals) -> Intervals:
    """Totals, in order of their starts, of which no two count the same time.

    The shortest rows are believed first. A longer one adds only what they leave of its total, in the time
    that they leave of its span.

    >>> rows = intervals_of([0, 0, 0], [60 * SECOND, 60 * SECOND, 180 * SECOND], [100, 100, 250])
    >>> [(start // SECOND, end // SECOND, total) for start, end, total in without_overlaps(rows).tolist()]
    [(0, 60, 100.0), (60, 180, 150.0)]
    """
    reach = np.maximum.accumulate(rows["end"])
    follows = (rows["start"][1:] >= reach[:-1] - _SLACK_NS) & (np.diff(rows["start"]) > 0)
    if follows.all():
        return rows
    edges = np.flatnonzero(np.concatenate(([True], follows, [True])))
    is_alone = np.diff(edges) == 1
    clusters = zip(edges[:-1][~is_alone].tolist(), edges[1:][~is_alone].tolist(), strict=True)
    settled = [row for first, stop in clusters for row in _settle(rows[first:stop])]
    rows = np.concatenate((rows[edges[:-1][is_alone]], np.array(settled, INTERVAL)))
    return rows[np.argsort(rows["start"], kind="stable")]


def _settle(cluster: Intervals) -> Iterator[tuple[int, int, float]]:
    ends = np.maximum(cluster["end"], cluster["start"] + 1)
    edges = np.unique(np.concatenate((cluster["start"], ends)))
    firsts, stops = np.searchsorted(edges, cluster["start"]), np.searchsorted(edges, ends)
    lengths = np.diff(edges)
    counted = np.full(len(lengths), np.nan)
    for row in np.lexsort((-cluster["value"], ends - cluster["start"])).tolist():
        span = slice(firsts[row], stops[row])
        free = np.flatnonzero(np.isnan(counted[span])) + span.start
        if not len(free):
            continue
        left = max(0.0, cluster["value"][row] - np.nansum(counted[span]))
        counted[free] = left * lengths[free] / lengths[free].sum()
        for run in np.split(free, np.flatnonzero(np.diff(free) > 1) + 1):
            yield int(edges[run[0]]), int(edges[run[-1] + 1]), float(counted[run].sum())
