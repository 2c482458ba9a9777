"""All that one person's account holds, from any number of devices, as records that count each step once.

It knows nothing of files, so a phone's bridge or a vendor's API can fill it as an export does.
"""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from actimodels.placement import Placement
from actistream.readers.machinery.account_day import MARGIN_NS, AccountDay, Flags, Notes, Tracker
from actistream.readers.machinery.intervals import Intervals, Spool, intervals_of
from actistream.readers.machinery.series import (
    LONGEST_DAY_NS,
    MOST_STEPS_A_DAY,
    SHORTEST_DAY_NS,
    daily_records,
    pulse_records,
    whole_numbers,
    with_nulls,
)
from actistream.readers.machinery.zone_history import Zones
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, instant
from actistream.records import MAX_BPM, MIN_BPM, Minutes, ProfileUpdate, Record

_ONE_DAY = timedelta(days=1)
# Less is a nap, which says nothing of a night that has no log.
_SHORTEST_NIGHT_NS = 3 * HOUR
# With less than this share of the vendor's own total, the day's rows are not all there.
_COMPLETE_SHARE = 0.8


class Account:
    """Takes rows in any order and in constant memory; `records` then gives them day by day.

    Times are nanoseconds since 1970. `placement`, if given, is that of every device.
    """

    def __init__(self, subject: str, notes: Notes, placement: Placement | None = None) -> None:
        # When its first row begins, and its last ends.
        self.span: tuple[int, int] | None = None
        # No zero is written for a time after this.
        self.until_ns = time.time_ns()
        self._subject, self._notes, self._placement = subject, notes, placement
        self._spool = Spool()
        self._numbers: dict[Tracker, int] = {}
        self._step_spans: dict[Tracker, tuple[int, int]] = {}
        self._totals: dict[date, tuple[Tracker, float]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def add_steps(self, tracker: Tracker, starts: ArrayLike, ends: ArrayLike, steps: ArrayLike) -> None:
        """Totals over intervals of no length up to a whole day. NaN is no row."""
        rows = intervals_of(starts, ends, steps)
        rows = rows[~np.isnan(rows["value"])]
        lengths = rows["end"] - rows["start"]
        possible = (rows["value"] >= 0) & (rows["value"] <= MOST_STEPS_A_DAY) & (lengths >= 0)
        self._notes.skip("rows with impossible steps or times", np.count_nonzero(~possible))
        self._notes.skip(
            "totals over more than a day", np.count_nonzero(possible & (lengths > LONGEST_DAY_NS))
        )
        self._keep(
            "days", tracker, rows[possible & (lengths >= SHORTEST_DAY_NS) & (lengths <= LONGEST_DAY_NS)]
        )
        rows = rows[possible & (lengths < SHORTEST_DAY_NS)]
        if len(rows):
            self._step_spans[tracker] = _widened(self._step_spans.get(tracker), rows)
            self._keep("steps", tracker, rows)

    def add_day(self, tracker: Tracker, day: date, steps: float) -> None:
        """A local day's total. It is used where no finer rows give the day, and 0 is a day without wear."""
        self._notes.skip("impossible daily totals", steps < 0 or steps > MOST_STEPS_A_DAY)
        if not 0 < steps <= MOST_STEPS_A_DAY:
            return
        offers = [(tracker, steps), *([self._totals[day]] if day in self._totals else [])]
        self._totals[day] = min(offers, key=lambda offer: (offer[0].rank, offer[0].kind != "band", -offer[1]))

    def add_pulses(self, tracker: Tracker, times: ArrayLike, bpm: ArrayLike) -> None:
        rows = intervals_of(times, times, bpm)
        impossible = (rows["value"] < MIN_BPM) | (rows["value"] > MAX_BPM)
        self._notes.skip(f"heart rates outside {MIN_BPM} to {MAX_BPM}", np.count_nonzero(impossible))
        self._keep("pulses", tracker, rows[~impossible & ~np.isnan(rows["value"])])

    def add_sleep(self, tracker: Tracker, starts: ArrayLike, ends: ArrayLike) -> None:
        """Whole logs, or the stages of sleep within them."""
        self._keep_spans("sleep", tracker, intervals_of(starts, ends, 1))

    def add_off_wrist(self, tracker: Tracker, starts: ArrayLike, ends: ArrayLike) -> None:
        self._keep_spans("off-wrist", tracker, intervals_of(starts, ends, 1))

    def _keep_spans(self, measure: str, tracker: Tracker, rows: Intervals) -> None:
        lengths = rows["end"] - rows["start"]
        impossible = (lengths < 0) | (lengths > DAY)
        self._notes.skip(f"{measure} logs that run backwards or for over a day", np.count_nonzero(impossible))
        self._keep(measure, tracker, rows[~impossible & (lengths > 0)])

    def _keep(self, measure: str, tracker: Tracker, rows: Intervals) -> None:
        if len(rows):
            self.span = _widened(self.span, rows)
            self._spool.add(measure, self._numbers.setdefault(tracker, len(self._numbers)), rows)

    def _between(self, measure: str, start_ns: int, end_ns: int) -> dict[Tracker, Intervals]:
        trackers = list(self._numbers)
        return {
            trackers[number]: rows for number, rows in self._spool.between(measure, start_ns, end_ns).items()
        }

    def dates(self, zones: Zones) -> list[date]:
        """The first and last local dates that have data; none for an empty account."""
        dates = [*self._totals, *map(zones.date_of, self.span or ())]
        return [min(dates), max(dates)] if dates else []

    def records(self, zones: Zones) -> Iterator[Record]:
        """In order of time, with each change of zone after the first; then the daily totals."""
        dates = self.dates(zones)
        changes = zones.periods[zones.period_at(zones.midnight(dates[0])) + 1 :] if dates else []
        # An interval reaches at most a day past its start, and a local day is within one of UTC's.
        numbers = {number + shift for number in self._spool.days() for shift in range(-1, 3)}
        for day in (instant(number * DAY).date() for number in sorted(numbers)):
            start_ns, end_ns = zones.midnight(day), zones.midnight(day + _ONE_DAY)
            while changes and changes[0].start_ns < end_ns:
                change = changes.pop(0)
                yield ProfileUpdate(
                    subject=self._subject, start=instant(change.start_ns), timezone=change.zone
                )
            if start_ns < end_ns:
                yield from self._day_records(day, start_ns, end_ns)

        by_tracker: dict[tuple[str, Placement], dict[date, float]] = {}
        for day, (tracker, steps) in self._totals.items():
            by_tracker.setdefault(self._worn(tracker), {})[day] = steps
        for (device, placement), totals in by_tracker.items():
            yield from daily_records(self._subject, device, placement, totals)

    def _worn(self, tracker: Tracker) -> tuple[str, Placement]:
        return tracker.device, self._placement or tracker.placement

    def _day_records(self, day: date, start_ns: int, end_ns: int) -> Iterator[Record]:
        first_ns, last_ns = start_ns - MARGIN_NS, end_ns + MARGIN_NS
        noon_ns = (start_ns + end_ns) // 2
        for tracker, rows in self._between("days", noon_ns, noon_ns + 1).items():
            self.add_day(tracker, day, float(rows["value"].max()))

        pulses = self._between("pulses", first_ns, last_ns)
        chosen = AccountDay(start_ns, end_ns, pulses, self._notes)
        steps = self._between("steps", first_ns, last_ns)
        # A band that takes the pulse all day and has no row of steps was worn by someone who did not walk.
        for tracker, span in self._step_spans.items():
            if span[0] < start_ns and end_ns < span[1] and chosen.pulses_of(tracker.device):
                steps.setdefault(tracker, intervals_of([], [], []))
        chosen.take_steps(steps, self.until_ns)
        self._check_against_total(day, chosen)

        for tracker, rows in chosen.best_of(pulses):
            rows = chosen.today(rows)
            yield from pulse_records(self._subject, tracker.device, rows["start"], rows["value"])
        yield from self._minute_records(chosen)

    def _check_against_total(self, day: date, chosen: AccountDay) -> None:
        if day not in self._totals:
            return
        tracker, total = self._totals[day]
        counted = float(np.nansum(chosen.steps[chosen.own]))
        if not counted or (tracker.is_merged and counted < _COMPLETE_SHARE * total):
            if counted:
                self._notes.assume(
                    "where a day's rows fall far short of the account's own total, that is used"
                )
            chosen.drop_steps()
            return
        del self._totals[day]
        if tracker.is_merged and counted > total + 1 and any(used.is_mixed for used in chosen.used):
            self._notes.assume("where rows of unnamed devices exceed the day's total, they are scaled to it")
            chosen.steps *= total / counted

    def _sleep(self, chosen: AccountDay) -> tuple[Tracker | None, Flags, Flags]:
        """Whose log it is, the minutes asleep, and the minutes that the logs speak for.

        A night's log speaks for the day on which it ends, and for the evening before.
        """
        asleep, logged = np.zeros((2, len(chosen.steps)), bool)
        series = self._between("sleep", chosen.start_ns - 12 * HOUR, chosen.end_ns + 14 * HOUR)
        keeper = None
        noon_ns = chosen.end_ns - 12 * HOUR
        for tracker, rows in chosen.best_of(series):
            own = chosen.covered(rows["start"], rows["end"])
            keeper = keeper or (tracker if own[chosen.own].any() else None)
            asleep |= own
            lengths, ends = rows["end"] - rows["start"], rows["end"]
            if (
                lengths[(ends > chosen.start_ns - 4 * HOUR) & (ends <= chosen.end_ns)].sum()
                >= _SHORTEST_NIGHT_NS
            ):
                logged[:] = True
            elif lengths[ends > chosen.end_ns - 4 * HOUR].sum() >= _SHORTEST_NIGHT_NS:
                logged[(noon_ns - chosen.first_ns) // MINUTE :] = True
        return keeper, asleep, logged

    def _minute_records(self, chosen: AccountDay) -> Iterator[Minutes]:
        """Each minute goes out under one device, with all that is known of it."""
        keeper, asleep, logged = self._sleep(chosen)
        has_steps = ~np.isnan(chosen.steps)
        sleep = np.where(asleep, 1.0, np.where(logged & has_steps, 0.0, np.nan))
        off_wrist = self._between("off-wrist", chosen.start_ns, chosen.end_ns)

        trackers = [*chosen.used, *([keeper] if keeper else [])]
        owners = np.where(asleep & ~has_steps, len(chosen.used), chosen.owners)
        for worn in dict.fromkeys(map(self._worn, trackers)):
            numbers = [number for number, tracker in enumerate(trackers) if self._worn(tracker) == worn]
            own = np.isin(owners, numbers) & (has_steps | asleep)
            minutes = np.flatnonzero(own[chosen.own]) + chosen.own.start
            if not len(minutes):
                continue
            span = slice(int(minutes[0]), int(minutes[-1]) + 1)
            steps = np.where(own, chosen.steps, np.nan)[span]
            contact = np.full(len(own), np.nan)
            for tracker, rows in off_wrist.items():
                if tracker.device == worn[0]:
                    contact[own & chosen.covered(rows["start"], rows["end"])] = 0
            yield Minutes(
                subject=self._subject,
                device=worn[0],
                placement=worn[1],
                start=instant(chosen.first_ns + span.start * MINUTE),
                steps=with_nulls(whole_numbers(steps)),
                contact=_flags(contact[span].tolist()),
                asleep=_flags(np.where(own, sleep, np.nan)[span].tolist()),
                spread_s=chosen.spread_s([trackers[number] for number in numbers], steps),
            )


def _widened(span: tuple[int, int] | None, rows: Intervals) -> tuple[int, int]:
    first, last = int(rows["start"].min()), int(rows["end"].max())
    return (first, last) if span is None else (min(first, span[0]), max(last, span[1]))


def _flags(values: list[float]) -> list[bool | None] | None:
    flags = [None if value != value else value > 0 for value in values]
    return None if flags.count(None) == len(flags) else flags
