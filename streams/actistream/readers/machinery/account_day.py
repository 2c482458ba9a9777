"""One local day of an account: which tracker each minute is taken from."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream.readers.machinery.intervals import Intervals, without_overlaps
from actistream.readers.machinery.series import (
    LONGEST_FINE_NS,
    MOST_COARSE_SHARE,
    MOST_PER_MINUTE,
    Values,
    minute_shares,
)
from actistream.readers.machinery.zones import HOUR, MINUTE, SECOND, Times

Flags = NDArray[np.bool_]

# Two devices stamp the same walk differently, so the second counts only this far from any sign of the first.
APART_MINUTES = 60
MARGIN_NS = 2 * HOUR
# A worn watch takes the pulse every few minutes.
_WORN_BETWEEN_PULSES_NS = 15 * MINUTE
_FASTEST_CADENCE, _WALKING_CADENCE = 300, 100


class Notes(Protocol):
    """Where to say what was left out or taken for granted."""

    def skip(self, what: str, count: int | np.integer = 1) -> None: ...
    def assume(self, assumption: str) -> None: ...


class Tracker(NamedTuple):
    """One series of an account: a device, or one of several copies of what a device counted.

    A band is believed before a phone, and one of `unknown` kind counts as a band while it takes the pulse.
    Within a kind the lower `rank` comes first, and then the one with more steps that day. `feed` only tells
    apart series of one device. `gaps` is what the time between its rows means on a day that has some. A
    series that `is_merged` is the vendor's own choice among the devices; one that `is_mixed` may hold several
    devices, unnamed, and so is held to the vendor's total for the day.
    """

    device: str
    kind: Literal["band", "phone", "unknown"] = "band"
    gaps: Literal["zero", "zero_between_pulses", "unknown"] = "zero"
    feed: str = ""
    rank: int = 0
    is_merged: bool = False
    is_mixed: bool = False

    @property
    def placement(self) -> Placement:
        return "pocket" if self.kind == "phone" else "wrist"


ByTracker = Mapping[Tracker, Intervals]


class AccountDay:
    """Arrays are by the minute, and reach `MARGIN_NS` beyond each end of the day; `own` is the day itself."""

    def __init__(self, start_ns: int, end_ns: int, pulses: ByTracker, notes: Notes) -> None:
        self.start_ns, self.end_ns = start_ns, end_ns
        self.first_ns, self.last_ns = start_ns - MARGIN_NS, end_ns + MARGIN_NS
        self._count = (self.last_ns - self.first_ns) // MINUTE
        self.own = slice(MARGIN_NS // MINUTE, self._count - MARGIN_NS // MINUTE)
        self.steps = np.full(self._count, np.nan)
        # The trackers that gave steps, best first, and which of them each minute is from; -1 for none.
        self.used: list[Tracker] = []
        self.owners = np.full(self._count, -1)
        self._coarse: dict[Tracker, Intervals] = {}
        self._pulses = pulses
        self._notes = notes

    def covered(self, starts: Times, ends: Times) -> Flags:
        """The minutes that the intervals touch."""
        firsts, stops = self._minutes(starts, ends)
        size = self._count + 1
        changes = np.bincount(firsts, minlength=size) - np.bincount(stops, minlength=size)
        return np.cumsum(changes)[:-1] > 0

    def near(self, rows: Intervals) -> Flags:
        reach_ns = APART_MINUTES * MINUTE
        return self.covered(rows["start"] - reach_ns, rows["end"] + reach_ns)

    def touching(self, rows: Intervals, minutes: Flags) -> Flags:
        firsts, stops = self._minutes(rows["start"], rows["end"])
        before = np.concatenate(([0], np.cumsum(minutes)))
        touches: Flags = before[stops] > before[firsts]
        return touches

    def _minutes(self, starts: Times, ends: Times) -> tuple[Times, Times]:
        firsts = (starts - self.first_ns) // MINUTE
        stops = np.maximum((ends - 1 - self.first_ns) // MINUTE, firsts) + 1
        return firsts.clip(0, self._count), stops.clip(0, self._count)

    def today(self, rows: Intervals) -> Intervals:
        return rows[(rows["start"] >= self.start_ns) & (rows["start"] < self.end_ns)]

    def pulses_of(self, device: str) -> list[Intervals]:
        return [rows for tracker, rows in self._pulses.items() if tracker.device == device]

    def preference(self, tracker: Tracker) -> tuple[int, int]:
        unknown = 1 if self.pulses_of(tracker.device) else 3
        return {"band": 0, "phone": 2, "unknown": unknown}[tracker.kind], tracker.rank

    def best_of(self, series: ByTracker) -> Iterator[tuple[Tracker, Intervals]]:
        """Each tracker's rows that are well apart from those of every better one."""
        taken = np.zeros(self._count, bool)
        for tracker in sorted(series, key=lambda tracker: (self.preference(tracker), -len(series[tracker]))):
            rows = series[tracker]
            yield tracker, rows[~self.touching(rows, taken)]
            taken |= self.near(rows)

    def take_steps(self, series: ByTracker, until_ns: int) -> None:
        """Choose among the trackers, and write out the zeros that they leave out, up to `until_ns`."""
        series = {tracker: self._cleaned(rows) for tracker, rows in series.items()}
        totals = {tracker: self.today(rows)["value"].sum() for tracker, rows in series.items()}
        order = sorted(series, key=lambda tracker: (self.preference(tracker), -totals[tracker], tracker))
        blocked: dict[Tracker, Flags] = {}
        for position, tracker in enumerate(order):
            blocked[tracker] = np.zeros(self._count, bool)
            for better in order[:position]:
                blocked[tracker] |= self._claim(better, series[better], tracker)
            self._take_walks(tracker, series[tracker], blocked[tracker])

        walked = list(self.used)
        for tracker in [*walked, *(tracker for tracker in order if tracker not in walked)]:
            rows = series[tracker]
            zeros = self.covered(rows["start"], rows["end"])
            if tracker in walked or not walked:
                zeros |= self._left_out_zeros(tracker, rows)
            zeros &= np.isnan(self.steps) & ~blocked[tracker]
            zeros[max(0, (until_ns - self.first_ns) // MINUTE) :] = False
            if zeros[self.own].any():
                self.steps[zeros], self.owners[zeros] = 0, self._number_of(tracker)

        too_many = self.steps > MOST_PER_MINUTE["steps"]
        self._notes.skip("minutes of over 1,000 steps", np.count_nonzero(too_many[self.own]))
        self.steps[too_many] = np.nan

    def _cleaned(self, rows: Intervals) -> Intervals:
        """Counted once. A walk that is stamped at its start gets the time that it must have taken."""
        settled = without_overlaps(rows).copy()
        if (repeated := self.today(rows)["value"].sum() - self.today(settled)["value"].sum()) >= 1:
            self._notes.skip("steps in rows that repeat or overlap", round(repeated))
        lengths, steps = settled["end"] - settled["start"], settled["value"]
        at_a_walk_ns = np.minimum(steps / _WALKING_CADENCE * MINUTE, MARGIN_NS).astype(np.int64)
        too_fast = (steps * MINUTE > _FASTEST_CADENCE * lengths.astype(float)) & (
            at_a_walk_ns > LONGEST_FINE_NS
        )
        too_fast &= at_a_walk_ns > lengths
        if too_fast.any():
            self._notes.assume("a row with more steps than its time can hold is a walk that began then")
            settled["end"][too_fast] = (settled["start"] + at_a_walk_ns)[too_fast]
        return settled

    def _claim(self, better: Tracker, rows: Intervals, other: Tracker) -> Flags:
        """The minutes in which `other` could only repeat what `better` has counted."""
        if better.is_merged and better.gaps == "unknown" and other.device == better.device:
            return self.covered(rows["start"], rows["end"])
        walks = rows[rows["value"] > 0]
        signs = [walks, *self.pulses_of(better.device)] if len(walks) else [walks]
        return self.near(np.concatenate(signs))

    def _take_walks(self, tracker: Tracker, rows: Intervals, blocked: Flags) -> None:
        walks = rows[rows["value"] > 0]
        walks = walks[~self.touching(walks, blocked)]
        minutes, shares = minute_shares(walks["start"], walks["end"], walks["value"])
        places = (minutes - self.first_ns) // MINUTE
        inside = (places >= self.own.start) & (places < self.own.stop)
        if not inside.any():
            return
        if any(other.device != tracker.device for other in self.used):
            self._notes.assume(
                f"a second device counts only where the first shows nothing for {APART_MINUTES} minutes"
            )
        places = places[inside]
        self.steps[places], self.owners[places] = 0, self._number_of(tracker)
        np.add.at(self.steps, places, shares[inside])
        self._coarse[tracker] = walks[walks["end"] - walks["start"] > LONGEST_FINE_NS]

    def _number_of(self, tracker: Tracker) -> int:
        if tracker not in self.used:
            self.used.append(tracker)
        return self.used.index(tracker)

    def _left_out_zeros(self, tracker: Tracker, rows: Intervals) -> Flags:
        pulses = self.pulses_of(tracker.device)
        if tracker.gaps != "unknown" and pulses:
            times = np.sort(np.concatenate(pulses)["start"])
            close = np.diff(times) <= _WORN_BETWEEN_PULSES_NS
            if (tracker.gaps == "zero_between_pulses" and close.any()) or not len(self.today(rows)):
                self._notes.assume(
                    "between a watch's heart rates up to 15 minutes apart, no step record means 0"
                )
                return self.covered(times[:-1][close], times[1:][close] + SECOND)
        if tracker.gaps == "unknown" or not len(self.today(rows)):
            return np.zeros(self._count, bool)
        self._notes.assume("on a day that has steps, a minute that is left out had none")
        return np.ones(self._count, bool)

    def drop_steps(self) -> None:
        self.steps[:], self.owners[:], self.used = np.nan, -1, []

    def spread_s(self, trackers: list[Tracker], steps: Values) -> float | None:
        """The usual length of those trackers' totals, if too many of their `steps` came in long ones."""
        coarse = [self._coarse[tracker] for tracker in trackers if tracker in self._coarse]
        if not coarse:
            return None
        rows = np.concatenate(coarse)
        rows = rows[(rows["end"] > self.start_ns) & (rows["start"] < self.end_ns)]
        if not len(rows) or rows["value"].sum() < MOST_COARSE_SHARE * np.nansum(steps):
            return None
        return round(float(np.median(rows["end"] - rows["start"])) / SECOND)
