"""One file being read: who and what it belongs to, where its clock stands, and notes for the report."""

import re
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, timedelta, tzinfo
from functools import cached_property
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from actimodels.placement import Placement
from actistream import records
from actistream.clock import nanoseconds_of
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.readers.machinery.overview import Overview
from actistream.readers.machinery.sources import Source
from actistream.readers.machinery.zones import (
    DAY,
    HOUR,
    NO_TIME,
    SECOND,
    Times,
    WallClock,
    instant,
    offset_at,
    zone_of_offset,
)
from actistream.readers.options import ReadOptions
from actistream.readers.report import FileReport, ReadReport

IN_UTC = "times with no offset are in UTC (--timezone)"

# 1990: earlier dates come from clocks that count from boot or were never set.
_EARLIEST = 631_152_000 * SECOND
_OFFSET = re.compile(r"(?:(?:UTC|GMT) *)?([+-]?)(\d\d?)(?::?([0-5]\d))?(?::00)?", re.ASCII)
_LONGEST_OFFSET_S = 14 * 3600
_PLACEMENT_WORDS: dict[Placement, str] = {
    "wrist": "wrist",
    "waist": "waist|hip|lower.?back|lumbar",
    "ankle": "ankle",
    "chest": "chest",
    "pocket": "pocket",
    "thigh": "thigh",
}


def latest_believable() -> int:
    return time.time_ns() + 366 * DAY


def is_believable(time_ns: float) -> bool:
    return _EARLIEST <= time_ns <= latest_believable()


def local_times(timezone: str | None, times: Times) -> Times:
    if timezone is None:
        return times
    zone = find_zone(timezone)
    hours, owners = np.unique(times // HOUR, return_inverse=True)
    offsets = [instant(hour * HOUR).astimezone(zone).utcoffset() or timedelta() for hour in hours.tolist()]
    return times + np.array([offset.total_seconds() for offset in offsets], np.int64)[owners] * SECOND


@dataclass
class Counted:
    """The time that one file of running totals covers, its last totals, and its warning of earlier steps."""

    first_s: int
    last_s: int
    totals: dict[str, float]
    notes: FileReport
    warning: str | None = None


@dataclass
class Reading:
    """What the files of one call have in common."""

    options: ReadOptions
    report: ReadReport
    subject: str
    shift_ns: int | None = None
    first_person: str | None = None
    overview: Overview = field(default_factory=Overview)
    counted: list[Counted] = field(default_factory=list)


class Recording:
    def __init__(self, source: Source, reading: Reading) -> None:
        self.source = source
        self.reading = reading
        self.options = reading.options
        self.notes = FileReport(name=source.name, timezone=self.options.timezone)
        self.age = self.options.age
        # Records that are read back as they were written keep the source that they state.
        self.is_verbatim = False
        self._device: str | None = None
        self.usual_placement: Placement = "wrist"
        self._stated_placement: Placement | None = None
        self._device_offset_ns: int | None = None
        self._shift_ns: int | None = None
        self.shows = records.Source()
        self.state_shows()

    def recognise(self, format: str, device: str | None = None, worn_at: Placement = "wrist") -> None:
        """Name the format, the kind of device, and where such a device usually is."""
        self.notes.format = format
        self._device = device
        self.usual_placement = worn_at

    def state_shows(self, **fields: Any) -> None:
        """Say what the source can show, by the fields of `records.Source`. The user's options win."""
        if self.options.counts_scale is not None:
            fields["counts_scale"] = self.options.counts_scale
        if self.options.absent is not None:
            fields["absent"] = self.options.absent.replace("-", "_")
        self.shows = replace(self.shows, **fields)

    def state_placement(self, text: str) -> None:
        for placement, words in _PLACEMENT_WORDS.items():
            if re.search(words, text, re.IGNORECASE):
                self._stated_placement = placement
                self.reading.report.placement = self.reading.report.placement or placement
                return

    def state_zone(self, name: str | None) -> None:
        try:
            find_zone(name or "")
        except UserError:
            return
        self.notes.timezone = self.options.timezone or name
        self.reading.report.timezone = self.reading.report.timezone or name

    def state_offset(self, offset_s: int, local_ns: int) -> None:
        self.state_zone(zone_of_offset(offset_s, local_ns))

    def state_written_offset(self, text: str, local_ns: int) -> None:
        """`text` is such as `GMT +01` or `-05:00`. Anything else states nothing."""
        if offset := _OFFSET.fullmatch(text.strip().replace("\u2212", "-")):
            seconds = int(offset[2]) * 3600 + int(offset[3] or 0) * 60
            if seconds <= _LONGEST_OFFSET_S:
                self.state_offset(-seconds if offset[1] == "-" else seconds, local_ns)

    def state_age(self, years: float) -> None:
        if 1 <= years <= 120:
            self.age = self.options.age or years
            self.reading.report.age = self.reading.report.age or years

    def assume(self, assumption: str) -> None:
        if assumption not in self.notes.assumed:
            self.notes.assumed.append(assumption)

    def warn(self, warning: str) -> None:
        if warning not in self.notes.warnings:
            self.notes.warnings.append(warning)
            self.reading.report.warnings.append(f"{self.notes.name}: {warning}")

    def skip(self, what: str, count: int | np.integer = 1) -> None:
        if count:
            self.notes.skipped[what] = self.notes.skipped.get(what, 0) + int(count)

    @property
    def subject(self) -> str:
        return self.reading.subject

    @cached_property
    def placement(self) -> Placement:
        self.notes.placement = self.options.placement or self._stated_placement
        if self.notes.placement is None:
            self.notes.placement = self.usual_placement
            self.assume(f"placement is {self.usual_placement} (--placement)")
        return self.notes.placement

    def device(self, source: str = "") -> str:
        """Tables are named for their placement, so that an acceleration file and a heart-rate file join.

        `source` tells apart several devices in one file.
        """
        name = f"{self.options.device or self._device or self.placement} {source}"
        return re.sub(r"[\s/\x00-\x1f\x7f]+", "-", name.strip())[:128]

    def choose_person(self, people: Collection[str]) -> str:
        """The one to read, among the ids in the file."""
        person = self._pick_person(people)
        first = self.reading.first_person = self.reading.first_person or person
        if person and person != first:
            self.warn(
                f"it is of {person[:40]!r} and an earlier file of {first[:40]!r}, but they were read as one "
                "person's (--person)"
            )
        return person

    def _pick_person(self, people: Collection[str]) -> str:
        listed = ", ".join(repr(person[:40]) for person in sorted(people)[:4])
        listed += ", ..." if len(people) > 4 else ""
        wanted = self.options.person or self.options.subject
        if wanted in people:
            return wanted
        if self.options.person is not None:
            raise UserError(f"it has no person {self.options.person!r}, only {listed}; check --person")
        if len(people) > 1:
            raise UserError(f"it holds {len(people)} people ({listed}); choose one with --person")
        return next(iter(people), "")

    @cached_property
    def zone(self) -> tzinfo:
        if self.notes.timezone is None:
            self.assume(IN_UTC)
            return UTC
        return find_zone(self.notes.timezone)

    @cached_property
    def _wall_clock(self) -> WallClock:
        return WallClock(self.zone)

    def from_wall_clock(self, local: Times) -> Times:
        times = self._wall_clock.to_utc(local)
        if self._wall_clock.met_skipped_hour:
            self.warn(
                f"it has times that daylight saving skips in {self.zone}; if the device's clock did not "
                "change, give a fixed --timezone such as Etc/GMT+5"
            )
        return times

    def from_device_clock(self, local: Times) -> Times:
        """A logger's clock is set once to local time, and ignores daylight saving from then on."""
        known = local != NO_TIME
        if self._device_offset_ns is None and known.any():
            self._device_offset_ns = offset_at(self.zone, int(local[known.argmax()]))
        return np.where(known, local - self._device_offset_ns, NO_TIME) if self._device_offset_ns else local

    def to_local(self, times: Times) -> Times:
        """What the subject's clock read, as far as the zone is known."""
        return local_times(self.notes.timezone, times)

    def start_ns(self, lack: str) -> int:
        """The start option, for a file that needs it because of `lack`."""
        start = self.options.start
        if start is None:
            raise UserError(f"{lack}; say when it began with --start, such as --start 2026-03-02T09:00")
        return nanoseconds_of(start if start.tzinfo else start.replace(tzinfo=self.zone))

    def start_day(self, lack: str) -> int:
        """Local midnight of the start option, for a file that has times of day but no date.

        A start with no time of day only supplies the date.
        """
        start_ns = self.start_ns(lack)
        start = instant(start_ns).astimezone(self.zone)
        if (start.hour, start.minute, start.second) == (0, 0, 0):
            self.keep_clock()
        return nanoseconds_of(start.replace(tzinfo=UTC)) // DAY * DAY

    def keep_clock(self) -> None:
        """The reader has applied the start option itself."""
        self._shift_ns = 0

    def place(self, times: Times) -> tuple[Times, NDArray[np.bool_] | slice]:
        """The believable times, moved if a start was given, and the rows that they are from."""
        known = times != NO_TIME
        if self._shift_ns is None and known.any():
            self._shift_ns = self._find_shift(times[known])
        if self._shift_ns:
            times = times + self._shift_ns
        earliest = _EARLIEST if self.options.start is None else min(_EARLIEST, self.start_ns("") - DAY)
        latest = latest_believable()
        if known.all() and (not len(times) or (times.min() >= earliest and times.max() <= latest)):
            return times, slice(None)
        rows = known & (times >= earliest) & (times <= latest)
        self.skip("rows with no readable time", np.count_nonzero(~known))
        self.skip("rows dated before 1990 or years ahead", np.count_nonzero(known & ~rows))
        return times[rows], rows

    def _find_shift(self, times: Times) -> int:
        typical = int(np.median(times[:1000]))
        if is_believable(typical) and self.options.start is None:
            return 0
        cause = "time counted from boot" if typical < _EARLIEST else "a clock that is years ahead"
        shift = self.start_ns(f"its times are in {instant(typical).year}, which suggests {cause}")
        shift -= int(times.min())
        if not is_believable(typical):
            return shift
        # Dated files move together, or the days of one export would land on each other.
        if self.reading.shift_ns is None:
            self.reading.shift_ns = shift
        return self.reading.shift_ns
