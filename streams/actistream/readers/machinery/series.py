"""Steps, counts and heart rate, from any format, as `minutes` and `heart_rate` records."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.zones import DAY, HOUR, MILLISECOND, MINUTE, SECOND, Times, instant
from actistream.records import MAX_BPM, MIN_BPM, DailyTotals, HeartRate, Minutes, Posture

Values = NDArray[np.float64]

AXES = ("axis1", "axis2", "axis3")
# The values of the measure `posture` are positions in this.
POSTURES: tuple[Posture, ...] = ("sitting", "standing", "lying")
MOST_PER_MINUTE = {"steps": 1000, "counts": 1_000_000}
MOST_STEPS_A_DAY = 1_000_000
# A day is an hour shorter or longer when the clocks change, and some files end it a second early.
SHORTEST_DAY_NS, LONGEST_DAY_NS = 23 * HOUR - MINUTE, 25 * HOUR
LONGEST_FINE_NS = 90 * SECOND
# A day shows its minutes unless more than this share of it comes in longer totals.
MOST_COARSE_SHARE = 0.1

_FLAGS = ("asleep", "contact")
_ONE_A_MINUTE = ("bpm", "posture", *_FLAGS)
_LENGTH_BITS = (DAY // MILLISECOND).bit_length()
_INTERVALS_AT_ONCE = 500
_DAYS_PER_RECORD = 366
_MINUTES_A_DAY = DAY // MINUTE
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
    for record in pulse_records(recording.subject, recording.device(source), times[known], bpm[known]):
        record.source = recording.shows
        yield record


def pulse_records(subject: str, device: str, times: Times, bpm: Values) -> Iterator[HeartRate]:
    """Readings in any order, as records of at most a day. One that is repeated counts once."""
    order = np.argsort(times, kind="stable")
    times, bpm = times[order], bpm[order]
    fresh = (np.diff(times, prepend=-1) != 0) | (np.diff(bpm, prepend=-1) != 0)
    times, bpm = times[fresh], bpm[fresh]
    first = 0
    while first < len(times):
        end = min(first + _READINGS_PER_RECORD, int(np.searchsorted(times, times[first] + DAY)))
        yield HeartRate(
            subject=subject,
            device=device,
            start=instant(times[first]),
            offsets_ms=np.round((times[first:end] - times[first]) / MILLISECOND, 3).tolist(),
            bpm=bpm[first:end].tolist(),
        )
        first = end


def daily_records(
    subject: str, device: str, placement: Placement, steps: Mapping[date, float]
) -> Iterator[DailyTotals]:
    waiting = sorted(steps)
    while waiting:
        first = waiting[0]
        held = [day for day in waiting[:_DAYS_PER_RECORD] if (day - first).days < _DAYS_PER_RECORD]
        del waiting[: len(held)]
        days = (first + timedelta(days=number) for number in range((held[-1] - first).days + 1))
        values = [steps.get(day) for day in days]
        yield DailyTotals(subject=subject, device=device, placement=placement, date=first, steps=values)


def minute_shares(starts: Times, ends: Times, totals: Values) -> tuple[Times, Values]:
    """Each minute that an interval touches, and its share of the total by the time that falls in it."""
    ends = np.maximum(ends, starts + 1)
    owners, minutes = minutes_within(starts, ends)
    overlap = np.minimum(ends[owners], minutes + MINUTE) - np.maximum(starts[owners], minutes)
    return minutes, totals[owners] * (overlap / (ends - starts)[owners])


class _Day:
    def __init__(self) -> None:
        self.sums: dict[str, Values] = {}
        # For each measure and minute, one bit for each second at which an epoch has begun.
        self.seen: dict[str, NDArray[np.uint64]] = {}
        # For each measure, the intervals that began on this day: start and length, packed into one number.
        self.intervals: dict[str, NDArray[np.int64]] = {}
        # How much came in totals too long to show minutes, and the usual length of those.
        self.coarse_amount = 0.0
        self.coarse_s = 0.0

    def sums_of(self, measure: str) -> Values:
        if measure not in self.sums:
            self.sums[measure] = np.full(_MINUTES_A_DAY, np.nan)
            self.seen[measure] = np.zeros(_MINUTES_A_DAY, np.uint64)
        return self.sums[measure]


class MinuteTotals:
    """Sums one device's epochs, given in any order, into minutes. An epoch that is repeated counts once.

    The measures are `steps`, `counts`, `axis1` to `axis3`, `magnitude`, `bpm`, `asleep`, `contact` and
    `posture`. The records say what `recording.shows`.
    """

    def __init__(self, recording: Recording, source: str = "", placement: Placement | None = None) -> None:
        self.recording = recording
        self.source = source
        self._placement = placement
        self._days: dict[int, _Day] = {}
        self._daily_steps: dict[date, float] = {}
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
            # A minute has one heart rate and one state; the other measures add up.
            starts = times[known] // MINUTE * MINUTE if measure in _ONE_A_MINUTE else times[known]
            starts, rows, owners = np.unique(starts, return_index=True, return_inverse=True)
            self._warn_if_differing(values[known][rows][owners], values[known])
            added = self._add(measure, starts, values[known][rows], once=True)
            repeated = max(repeated, int(np.count_nonzero(known)) - added)
        self.recording.skip("repeated rows", repeated)

    def spread(self, starts: Times, ends: Times, measure: str, totals: Values) -> None:
        """Share each total among the minutes of its interval, in proportion to the time in each.

        Steps over a whole day are that day's total.
        """
        usable = np.isfinite(totals) & (totals >= 0) & (ends >= starts)
        short = ends - starts < SHORTEST_DAY_NS
        daily = usable & ~short & (ends - starts <= LONGEST_DAY_NS) & (measure == "steps")
        self.add_days((starts + (ends - starts) // 2)[daily], totals[daily])
        self.recording.skip("totals over a day or more", np.count_nonzero(usable & ~short & ~daily))
        rows = np.flatnonzero(usable & short)
        intervals = np.column_stack((starts[rows], ends[rows]))
        intervals, distinct, copies = np.unique(intervals, axis=0, return_index=True, return_inverse=True)
        self._warn_if_differing(totals[rows][distinct][copies.ravel()], totals[rows])
        fresh = distinct[self._first_seen(measure, *intervals.T)]
        self.recording.skip("repeated rows", len(rows) - len(fresh))
        rows = rows[fresh]
        for first in range(0, len(rows), _INTERVALS_AT_ONCE):
            some = rows[first : first + _INTERVALS_AT_ONCE]
            self._share(starts[some], ends[some], measure, totals[some])

    def _share(self, starts: Times, ends: Times, measure: str, totals: Values) -> None:
        minutes, shares = minute_shares(starts, ends, totals)
        self._has_shares = True
        if len(minutes) > len(starts):
            self.recording.assume("a total over several minutes is spread evenly over them")
        order = np.argsort(minutes, kind="stable")
        self._add(measure, minutes[order], shares[order], once=False)

        coarse = ends - starts > LONGEST_FINE_NS
        if coarse.any():
            usual_s = round(float(np.median((ends - starts)[coarse])) / SECOND)
            minutes, shares = minute_shares(starts[coarse], ends[coarse], totals[coarse])
            order = np.argsort(minutes, kind="stable")
            for day, rows in self._by_day(minutes[order]):
                day.coarse_amount += float(shares[order[rows]].sum())
                day.coarse_s = usual_s

    def add_days(self, times: Times, steps: Values) -> None:
        """Totals of the local days that hold `times`. Midnight UTC stands for its date in any zone."""
        known = (steps >= 0) & (steps <= MOST_STEPS_A_DAY)
        self.recording.skip("impossible daily totals", np.count_nonzero(~known & ~np.isnan(steps)))
        for time_ns, total in zip(times[known].tolist(), steps[known].tolist(), strict=True):
            moment = instant(time_ns)
            day = (moment.astimezone(self.recording.zone) if time_ns % DAY else moment).date()
            self.recording.skip("repeated rows", day in self._daily_steps)
            self._warn_if_differing(np.array(self._daily_steps.setdefault(day, total)), np.array(total))

    def cover(self, starts: Times, ends: Times, measure: str, value: float) -> None:
        """Add `value` to every minute that the intervals touch."""
        for first in range(0, len(starts), 1000):
            _, minutes = minutes_within(starts[first : first + 1000], ends[first : first + 1000])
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
        keys = (starts % DAY // MILLISECOND) << _LENGTH_BITS | (ends - starts) // MILLISECOND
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

    def finish(self) -> Iterator[Minutes | DailyTotals]:
        for day_number in sorted(self._days):
            yield from self._record(day_number)
        if self._daily_steps:
            recording = self.recording
            device, placement = recording.device(self.source), self._placement or recording.placement
            for record in daily_records(recording.subject, device, placement, self._daily_steps):
                record.source = recording.shows
                yield record
            self._daily_steps = {}

    def _record(self, day_number: int) -> Iterator[Minutes]:
        day = self._days.pop(day_number)
        sums = day.sums
        series: dict[str, Values] = {name: sums[name] for name in ("steps", *_ONE_A_MINUTE) if name in sums}
        if (counts := self._counts(sums)) is not None:
            series["counts"] = counts
        for name, most in MOST_PER_MINUTE.items():
            if name in series:
                values = whole_numbers(series[name]) if self._has_shares else series[name]
                self.recording.skip(f"minutes of over {most:,} {name}", np.count_nonzero(values > most))
                series[name] = np.where(values > most, np.nan, values)
        if not series:
            return
        known = np.flatnonzero(~np.isnan(list(series.values())).all(axis=0))
        if not len(known):
            return
        span = slice(known[0], known[-1] + 1)
        lists: dict[str, list[Any]] = {name: with_nulls(values[span]) for name, values in series.items()}
        for name in lists.keys() & _FLAGS:
            lists[name] = [None if flag is None else flag > 0 for flag in lists[name]]
        if "posture" in lists:
            names = dict(enumerate(POSTURES))
            lists["posture"] = [names.get(position) for position in lists["posture"]]
        if not lists.keys() & {"steps", "counts", "bpm"}:
            lists["steps"] = [None] * (span.stop - span.start)
        amount = sum(np.nansum(values) for name, values in sums.items() if name not in _ONE_A_MINUTE)
        is_coarse = day.coarse_s and day.coarse_amount >= MOST_COARSE_SHARE * amount
        yield Minutes(
            subject=self.recording.subject,
            device=self.recording.device(self.source),
            placement=self._placement or self.recording.placement,
            start=instant(day_number * DAY + int(known[0]) * MINUTE),
            steps=lists.get("steps"),
            counts=lists.get("counts"),
            bpm=lists.get("bpm"),
            contact=lists.get("contact"),
            asleep=lists.get("asleep"),
            posture=lists.get("posture"),
            source=self.recording.shows,
            spread_s=day.coarse_s if is_coarse else None,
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
    elif epoch_ns < SHORTEST_DAY_NS:
        _take_long_epochs(totals, times, sums, epoch_ns)
    elif epoch_ns <= LONGEST_DAY_NS and "steps" in sums:
        recording.assume("each row is the total of a day (--epoch)")
        totals.add_days(times, sums["steps"])
    elif sums.keys() == {"bpm"}:
        totals.add(times, sums)
    else:
        raise UserError(
            f"its rows are totals over {epoch_ns / HOUR:.3g} hours, and only steps can be read by the day; "
            "export finer rows, or give --epoch 60 if each row is one minute"
        )
    yield from totals.overflow()


def _take_long_epochs(totals: MinuteTotals, times: Times, measures: dict[str, Values], epoch_ns: int) -> None:
    for measure, values in measures.items():
        if measure == "bpm":
            totals.add(times, {measure: values})
        elif measure in _ONE_A_MINUTE:
            for first in range(0, len(times), _INTERVALS_AT_ONCE):
                some = slice(first, first + _INTERVALS_AT_ONCE)
                owners, minutes = minutes_within(times[some], times[some] + epoch_ns)
                totals.add(minutes, {measure: values[some][owners]})
        else:
            totals.recording.warn(
                f"its rows are {epoch_ns / MINUTE:.3g} minutes apart, so they show steps but no cadence or "
                "bouts; give --epoch 60 if each row is one minute"
            )
            totals.spread(times, times + epoch_ns, measure, values)


def minutes_within(starts: Times, ends: Times) -> tuple[NDArray[np.intp], Times]:
    """For every minute that an interval touches: the interval's index, and the minute's start."""
    lengths = np.maximum((ends - 1) // MINUTE - starts // MINUTE + 1, 0)
    owners = np.repeat(np.arange(len(starts)), lengths)
    within = np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[owners]
    return owners, (starts[owners] // MINUTE + within) * MINUTE


def whole_numbers(shares: Values) -> Values:
    """Whole numbers with the same running total."""
    whole = np.diff(np.round(np.nancumsum(shares)), prepend=0)
    return np.where(np.isnan(shares), np.nan, whole)


def with_nulls(values: Values) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]
