"""Steps, counts and heart rate, from any format, as `minutes` and `heart_rate` records."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.zones import DAY, HOUR, MILLISECOND, MINUTE, SECOND, Times, instant
from actistream.records import MAX_BPM, MIN_BPM, HeartRate, Minutes

Values = NDArray[np.float64]

AXES = ("axis1", "axis2", "axis3")
_LONGEST_EPOCH_NS = HOUR
_LENGTH_BITS = (_LONGEST_EPOCH_NS // MILLISECOND).bit_length()
_MINUTES_A_DAY = DAY // MINUTE
_MOST_PER_MINUTE = {"steps": 1000, "counts": 1_000_000}
_READINGS_PER_RECORD = 20_000
# Enough for rows in any order in all but the longest exports, at 11 kB a day for each measure.
_DAYS_HELD = 1500


def _possible_bpm(recording: Recording, bpm: Values) -> Values:
    impossible = (bpm < MIN_BPM) | (bpm > MAX_BPM)
    recording.skip(f"heart rates outside {MIN_BPM} to {MAX_BPM}", np.count_nonzero(impossible))
    return np.where(impossible, np.nan, bpm)


def heart_rate_records(
    recording: Recording, times: Times, bpm: Values, source: str = ""
) -> Iterator[HeartRate]:
    """`times` have been through `Recording.place`."""
    bpm = _possible_bpm(recording, bpm)
    known = ~np.isnan(bpm)
    times, bpm = times[known], bpm[known]
    order = np.argsort(times, kind="stable")
    times, bpm = times[order], bpm[order]
    fresh = (np.diff(times, prepend=-1) != 0) | (np.diff(bpm, prepend=-1) != 0)
    times, bpm = times[fresh], bpm[fresh]
    first = 0
    while first < len(times):
        end = min(first + _READINGS_PER_RECORD, int(np.searchsorted(times, times[first] + DAY)))
        yield HeartRate(
            subject=recording.subject,
            device=recording.device(source),
            start=instant(times[first]),
            offsets_ms=np.round((times[first:end] - times[first]) / MILLISECOND, 3).tolist(),
            bpm=bpm[first:end].tolist(),
        )
        first = end


class _Day:
    def __init__(self) -> None:
        self.sums: dict[str, Values] = {}
        # For each measure and minute, one bit for each second at which an epoch has begun.
        self.seen: dict[str, NDArray[np.uint64]] = {}
        # For each measure, the intervals that began on this day: start and length, packed into one number.
        self.intervals: dict[str, NDArray[np.int64]] = {}

    def sums_of(self, measure: str) -> Values:
        if measure not in self.sums:
            self.sums[measure] = np.full(_MINUTES_A_DAY, np.nan)
            self.seen[measure] = np.zeros(_MINUTES_A_DAY, np.uint64)
        return self.sums[measure]


class MinuteTotals:
    """Sums one device's epochs, given in any order, into minutes. An epoch that is repeated counts once.

    The measures are `steps`, `counts`, `axis1` to `axis3`, `magnitude`, `bpm` and `asleep`.
    """

    def __init__(self, recording: Recording, source: str = "", placement: Placement | None = None) -> None:
        self.recording = recording
        self.source = source
        self._placement = placement
        self._days: dict[int, _Day] = {}
        self._has_shares = False

    def add(self, times: Times, measures: Mapping[str, Values]) -> None:
        """Epochs of a minute or less that begin at `times`, which have been through `Recording.place`."""
        repeated = 0
        for measure, values in measures.items():
            if measure == "bpm":
                values = _possible_bpm(self.recording, values)
            self.recording.skip(
                "negative or infinite values", np.count_nonzero((values < 0) | np.isinf(values))
            )
            known = np.isfinite(values) & (values >= 0)
            # A minute has one heart rate, and is asleep or not; the other measures add up.
            starts = times[known] // MINUTE * MINUTE if measure in ("bpm", "asleep") else times[known]
            starts, rows, owners = np.unique(starts, return_index=True, return_inverse=True)
            self._warn_if_differing(values[known][rows][owners], values[known])
            added = self._add(measure, starts, values[known][rows], once=True)
            repeated = max(repeated, int(np.count_nonzero(known)) - added)
        self.recording.skip("repeated rows", repeated)

    def spread(self, starts: Times, ends: Times, measure: str, totals: Values) -> None:
        """Share each total among the minutes of its interval, in proportion to the time in each."""
        usable = np.isfinite(totals) & (totals >= 0) & (ends >= starts)
        short = ends - starts <= _LONGEST_EPOCH_NS
        self.recording.skip("totals over more than an hour", np.count_nonzero(usable & ~short))
        rows = np.flatnonzero(usable & short)
        intervals = np.column_stack((starts[rows], ends[rows]))
        intervals, distinct, copies = np.unique(intervals, axis=0, return_index=True, return_inverse=True)
        self._warn_if_differing(totals[rows][distinct][copies.ravel()], totals[rows])
        fresh = distinct[self._first_seen(measure, *intervals.T)]
        self.recording.skip("repeated rows", len(rows) - len(fresh))
        rows = rows[fresh]
        starts, ends, totals = starts[rows], np.maximum(ends[rows], starts[rows] + 1), totals[rows]

        owners, minutes = _minutes_within(starts, ends)
        overlap = np.minimum(ends[owners], minutes + MINUTE) - np.maximum(starts[owners], minutes)
        shares = totals[owners] * (overlap / (ends - starts)[owners])
        self._has_shares = True
        if len(owners) > len(starts):
            self.recording.assume("a total over several minutes is spread evenly over them")
        order = np.argsort(minutes, kind="stable")
        self._add(measure, minutes[order], shares[order], once=False)

    def cover(self, starts: Times, ends: Times, measure: str, value: float) -> None:
        """Add `value` to every minute that the intervals touch."""
        for first in range(0, len(starts), 1000):
            _, minutes = _minutes_within(starts[first : first + 1000], ends[first : first + 1000])
            minutes = np.unique(minutes)
            self._add(measure, minutes, np.full(len(minutes), value), once=False)

    def _warn_if_differing(self, kept: Values, given: Values) -> None:
        if (kept != given).any():
            self.recording.warn(
                "rows with the same time differ, and the first of them was read; if they are of several "
                "people or devices, see --where"
            )

    def _first_seen(self, measure: str, starts: Times, ends: Times) -> NDArray[np.bool_]:
        """Remember these intervals, which are in order, and say which of them no earlier call had."""
        keys = (starts % DAY // 1000) << _LENGTH_BITS | (ends - starts) // MILLISECOND
        fresh = np.ones(len(keys), bool)
        for day, rows in self._by_day(starts):
            earlier = day.intervals.get(measure, keys[:0])
            fresh[rows] = ~np.isin(keys[rows], earlier)
            day.intervals[measure] = np.union1d(earlier, keys[rows])
        return fresh

    def _by_day(self, times: Times) -> Iterator[tuple[_Day, slice]]:
        """`times` are in order."""
        day_numbers, firsts = np.unique(times // DAY, return_index=True)
        for day_number, edges in zip(day_numbers.tolist(), pairwise([*firsts, len(times)]), strict=True):
            yield self._days.setdefault(day_number, _Day()), slice(*edges)

    def _add(self, measure: str, times: Times, values: Values, *, once: bool) -> int:
        added = 0
        for day, rows in self._by_day(times):
            sums = day.sums_of(measure)
            minutes, seconds = np.divmod(times[rows] % DAY // SECOND, 60)
            amounts = values[rows]
            if once:
                bits = np.uint64(1) << seconds.astype(np.uint64)
                fresh = (day.seen[measure][minutes] & bits) == 0
                np.bitwise_or.at(day.seen[measure], minutes, bits)
                minutes, amounts = minutes[fresh], amounts[fresh]
            sums[minutes] = np.nan_to_num(sums[minutes])
            np.add.at(sums, minutes, amounts)
            added += len(minutes)
        return added

    def overflow(self) -> Iterator[Minutes]:
        """Give up the days that were begun longest ago, once too many are held."""
        while len(self._days) > _DAYS_HELD:
            yield from self._record(next(iter(self._days)))

    def finish(self) -> Iterator[Minutes]:
        for day_number in sorted(self._days):
            yield from self._record(day_number)

    def _record(self, day_number: int) -> Iterator[Minutes]:
        sums = self._days.pop(day_number).sums
        series: dict[str, Values] = {name: sums[name] for name in ("steps", "bpm", "asleep") if name in sums}
        if (counts := self._counts(sums)) is not None:
            series["counts"] = counts
        for name, most in _MOST_PER_MINUTE.items():
            if name in series:
                values = _whole(series[name]) if self._has_shares else series[name]
                self.recording.skip(f"minutes of over {most:,} {name}", np.count_nonzero(values > most))
                series[name] = np.where(values > most, np.nan, values)
        if not series:
            return
        known = np.flatnonzero(~np.isnan(list(series.values())).all(axis=0))
        if not len(known):
            return
        span = slice(known[0], known[-1] + 1)
        lists = {name: _with_nulls(values[span]) for name, values in series.items()}
        asleep = lists.pop("asleep", None)
        if asleep is not None and not lists:
            lists["steps"] = [None] * len(asleep)
        yield Minutes(
            subject=self.recording.subject,
            device=self.recording.device(self.source),
            placement=self._placement or self.recording.placement,
            start=instant(day_number * DAY + int(known[0]) * MINUTE),
            steps=lists.get("steps"),
            counts=lists.get("counts"),
            bpm=lists.get("bpm"),
            asleep=None if asleep is None else [None if flag is None else flag > 0 for flag in asleep],
        )

    def _counts(self, sums: dict[str, Values]) -> Values | None:
        """Cut-points are for the vector magnitude at the wrist, and for the vertical axis elsewhere."""
        if "counts" in sums:
            return sums["counts"]
        if "axis1" not in sums and "magnitude" not in sums:
            return None
        at_wrist = self.recording.placement == "wrist"
        if at_wrist and all(axis in sums for axis in AXES):
            magnitude: Values = np.round(np.linalg.norm([sums[axis] for axis in AXES], axis=0), 2)
            return magnitude
        wanted, other = ("magnitude", "axis1") if at_wrist else ("axis1", "magnitude")
        if wanted not in sums:
            self.recording.warn(
                f"cut-points for the {self.recording.placement} need {wanted} counts, but it has only "
                f"{other}; check --placement"
            )
        return sums[wanted if wanted in sums else other]


def epoch_records(
    totals: MinuteTotals, times: Times, measures: Mapping[str, Values], epoch_ns: int
) -> Iterator[HeartRate | Minutes]:
    """Take epochs of any one length. Minutes wait in `totals`; heart rate that is finer comes out at once."""
    recording = totals.recording
    sums = dict(measures)
    if "bpm" in sums and epoch_ns < MINUTE:
        yield from heart_rate_records(recording, times, sums.pop("bpm"), totals.source)
    if epoch_ns <= MINUTE:
        totals.add(times, sums)
        sums.clear()
    elif "bpm" in sums:
        totals.add(times, {"bpm": sums.pop("bpm")})
    for measure, values in sums.items():
        if epoch_ns > _LONGEST_EPOCH_NS:
            raise UserError(
                f"its rows are totals over {epoch_ns / HOUR:.3g} hours; export minutes or finer, or give "
                "--epoch 60 if each row is one minute"
            )
        recording.warn(
            f"its rows are {epoch_ns / MINUTE:.3g} minutes apart, so each is spread evenly and bouts are "
            "blurred; give --epoch 60 if each row is one minute"
        )
        totals.spread(times, times + epoch_ns, measure, values)
    yield from totals.overflow()


def _minutes_within(starts: Times, ends: Times) -> tuple[NDArray[np.intp], Times]:
    """For every minute that an interval touches: the interval's index, and the minute's start."""
    lengths = np.maximum((ends - 1) // MINUTE - starts // MINUTE + 1, 0)
    owners = np.repeat(np.arange(len(starts)), lengths)
    within = np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]
    return owners, (starts[owners] // MINUTE + within) * MINUTE


def _whole(shares: Values) -> Values:
    """Whole numbers with the same running total."""
    whole = np.diff(np.round(np.nancumsum(shares)), prepend=0)
    return np.where(np.isnan(shares), np.nan, whole)


def _with_nulls(values: Values) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]
