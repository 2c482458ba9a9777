"""The files of an account export, read into one account and reported as one recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray

from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.readers.machinery.account import Account
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.recording import Recording, latest_believable
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.sources import Gathered, NothingToRead, Source, TooLarge
from actistream.readers.machinery.zone_history import Period, ZoneHistory, Zones
from actistream.readers.machinery.zones import DAY, MINUTE, NO_TIME, SECOND, Times, instant
from actistream.records import DailyTotals, Minutes, ProfileUpdate, Record

NOT_NEEDED = "the export that it is part of does not need it"

_YEAR_1990_NS = 631_152_000 * SECOND
_MOST_TRACKERS = 500


class ExportFiles:
    """A format's reader hands each kind of file to `read`, adds the rows here, and gives `records`.

    Rows with no believable time are counted and left out.
    """

    def __init__(self, recording: Recording, account: Account) -> None:
        self.recording = recording
        self.account = account
        self.history = ZoneHistory()
        self.born: date | None = None
        # Whether days come out right with no zone, because the rows are in local time.
        self.is_local = False
        source = recording.source
        self.members = source.members if isinstance(source, Gathered) else [source]
        self._unread = dict.fromkeys(self.members, NOT_NEEDED)
        self._faults: list[str] = []
        self._trackers: set[Tracker] = set()

    def read(self, members: Iterable[Source], reader: Callable[[Recording], None]) -> None:
        """One bad file harms no other. Its warnings carry its name, and its counts are the export's."""
        notes = self.recording.notes
        for member in members:
            self._unread.pop(member, None)
            part = Recording(member, self.recording.reading)
            part.notes.skipped, part.notes.assumed = notes.skipped, notes.assumed
            try:
                part.source = member.unpacked()
                reader(part)
            except TooLarge:
                raise
            except (UserError, OSError) as error:
                self._note_fault(part, error)
            if member is not self.recording.source:
                for damage in sorted(member.damage):
                    part.warn(f"{damage}; what it holds was read")
            notes.warnings += part.notes.warnings[: max(0, 20 - len(notes.warnings))]
            member.forget_head()
            part.source.forget_head()

    def _note_fault(self, part: Recording, error: UserError | OSError) -> None:
        reason = str(error) if isinstance(error, UserError) else error.strerror or "it is damaged"
        named = (
            f"{part.source.base_name}: {reason}" if part.source.name != self.recording.source.name else reason
        )
        if isinstance(error, NothingToRead):
            self._unread[part.source] = reason
            if len(self.members) == 1:
                self._faults.append(named)
        else:
            self._faults.append(named)
            part.warn(f"not read, or only in part: {reason}")

    def named(self, test: Callable[[str], object]) -> list[Source]:
        """The files whose names, in lower case and without folders, pass the test."""
        return [member for member in self.members if test(member.base_name)]

    def state_home(self, name: str) -> None:
        try:
            find_zone(name)
        except UserError:
            self.recording.warn(f"its time zone {name[:40]!r} is unknown; give one with --timezone")
        else:
            self.history.home = name

    def zones(self) -> Zones:
        """As far as they are known yet."""
        given = self.recording.options.timezone
        return Zones([Period(0, given)]) if given else self.history.fit()

    def believable(self, *columns: Times) -> NDArray[np.bool_]:
        earliest = _YEAR_1990_NS if self.recording.options.start is None else 0
        times = np.array(columns, np.int64)
        known = (times != NO_TIME).all(axis=0)
        rows = np.asarray(((times >= earliest) & (times <= latest_believable())).all(axis=0))
        self.recording.skip("rows with no readable time", np.count_nonzero(~known))
        self.recording.skip("rows dated before 1990 or years ahead", np.count_nonzero(known & ~rows))
        return rows

    def _known(self, tracker: Tracker) -> Tracker:
        if tracker not in self._trackers and len(self._trackers) >= _MOST_TRACKERS:
            raise UserError(f"it names more than the limit of {_MOST_TRACKERS} devices")
        self._trackers.add(tracker)
        return tracker

    def add_steps(self, tracker: Tracker, starts: Times, ends: Times, steps: Values) -> None:
        rows = self.believable(starts, ends)
        self.account.add_steps(self._known(tracker), starts[rows], ends[rows], steps[rows])

    def add_pulses(self, tracker: Tracker, times: Times, bpm: Values) -> None:
        rows = self.believable(times)
        self.account.add_pulses(self._known(tracker), times[rows], bpm[rows])

    def add_sleep(self, tracker: Tracker, starts: Times, ends: Times) -> None:
        rows = self.believable(starts, ends)
        self.account.add_sleep(self._known(tracker), starts[rows], ends[rows])

    def add_days(self, tracker: Tracker, midnights: Times, steps: Values) -> None:
        """Each date is given as its midnight, or a time within twelve hours of that."""
        rows = self.believable(midnights)
        for midnight, total in zip(midnights[rows].tolist(), steps[rows].tolist(), strict=True):
            self.account.add_day(tracker, instant(midnight + DAY // 2 - 1).date(), total)

    def records(self) -> Iterator[Record]:
        recording, zones = self.recording, self.zones()
        dates = self.account.dates(zones)
        if not dates:
            if self._faults:
                raise (UserError if recording.notes.warnings else NothingToRead)(self._faults[0])
            return
        for member, reason in self._unread.items():
            recording.reading.report.ignored[member.name] = reason
        if self.account.span is not None and any(member.damage for member in self.members):
            # What follows the last row is lost, not left out.
            self.account.until_ns = min(self.account.until_ns, self.account.span[1])
        start_ns = zones.midnight(dates[0])
        self._state_profile(zones, start_ns, dates[1])
        shift = self._shift(zones, start_ns)
        if recording.notes.timezone or recording.age or recording.options.resting_hr:
            yield ProfileUpdate(
                subject=recording.subject,
                start=instant(start_ns) + shift,
                timezone=recording.notes.timezone,
                age=recording.age,
                resting_hr=recording.options.resting_hr,
            )
        for record in self.account.records(zones):
            if isinstance(record, Minutes | DailyTotals):
                recording.notes.placement = recording.notes.placement or record.placement
            if isinstance(record, DailyTotals):
                record.date += timedelta(days=round(shift / timedelta(days=1)))
            elif record.start is not None:
                record.start += shift
            yield record

    def _state_profile(self, zones: Zones, start_ns: int, last_day: date) -> None:
        recording = self.recording
        if self.born is not None:
            birthday_to_come = (last_day.month, last_day.day) < (self.born.month, self.born.day)
            recording.state_age(last_day.year - self.born.year - birthday_to_come)
        if not zones.periods:
            if self.is_local:
                recording.assume(
                    "its times are local and it names no zone, so they are shown as UTC (--timezone)"
                )
            elif self.account.span is not None:
                recording.warn("it names no time zone, so its days run from midnight UTC; give --timezone")
            return
        periods = zones.periods[zones.period_at(start_ns) :]
        recording.state_zone(periods[0].zone)
        if len(periods) > 1:
            recording.assume(
                f"days follow its offsets through {len(periods) - 1} changes of zone (--timezone)"
            )
        elif periods[0].zone not in (recording.options.timezone, self.history.home):
            recording.assume(f"the zone is {periods[0].zone}, which fits the offsets in it (--timezone)")

    def _shift(self, zones: Zones, midnight_ns: int) -> timedelta:
        """How far the start option moves it. A date alone moves it by whole days."""
        if self.recording.options.start is None:
            return timedelta()
        wanted_ns = self.recording.start_ns("")
        is_date = wanted_ns == zones.midnight(zones.date_of(wanted_ns))
        first_ns = midnight_ns if is_date or self.account.span is None else self.account.span[0]
        return timedelta(minutes=wanted_ns // MINUTE - first_ns // MINUTE)


def read_export(recording: Recording, fill: Callable[[ExportFiles], None]) -> Iterator[Record]:
    with Account(recording.subject, recording, recording.options.placement) as account:
        export = ExportFiles(recording, account)
        fill(export)
        yield from export.records()


def groups(names: Sequence[str]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Each different name, and the rows that have it."""
    numbers: dict[str, int] = {}
    owners = np.array([numbers.setdefault(name, len(numbers)) for name in names])
    for name, number in numbers.items():
        yield name, owners == number


def as_times(values: ArrayLike) -> Times:
    return np.array(values, np.int64)


def date_at(time_ns: int) -> date | None:
    return None if time_ns == NO_TIME else instant(time_ns).date()
