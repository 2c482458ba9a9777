"""Checks on what any file gave, so that a misreading that no reader knows of is still loud."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from actimodels.plausibility import (
    MOST_DAILY_STEPS,
    MOST_STEPS_A_MINUTE,
    is_running_total,
    peaks_in_small_hours,
)
from actistream.readers.machinery.dropouts import Dropouts
from actistream.readers.machinery.overview import DayValues
from actistream.readers.machinery.recording import Reading, Recording, local_times
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, Times, instant
from actistream.readers.report import FileReport
from actistream.records import Accel, DailyTotals, HeartRate, Minutes, Record

_MINUTES_A_DAY, _QUARTERS_A_DAY = 1440, 96
_DAYS_COMPARED = 1000
_FEWEST_MINUTES = 3
_SHORTEST_OVERLAP_S = 10
_STEPS_ADVICE = (
    "if its steps are a running total give --steps-are running-total, if a row is longer than it seems "
    "give --epoch, and if the column holds something else give --columns"
)


def checked(recording: Recording, records: Iterable[Record]) -> Iterator[Record]:
    """The same records. The file's warnings are complete once they have all been taken."""
    check = _FileCheck(recording)
    for record in records:
        check.update(record)
        yield record
    check.finish()


class _FileCheck:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._overview = recording.reading.overview
        self._dropouts = Dropouts()
        self._spans: dict[tuple[str, type], tuple[float, float]] = {}
        self._stepping_minutes = self._too_fast_minutes = 0
        self._has_overlaid = False

    def update(self, record: Record) -> None:
        if isinstance(record, Accel):
            self._dropouts.update(record)
        if isinstance(record, Accel | HeartRate):
            key, start_s = (record.device, type(record)), record.start.timestamp()
            first_s, last_s = self._spans.get(key, (start_s, start_s))
            self._spans[key] = min(first_s, start_s), max(last_s, start_s + record.duration_s)
        elif isinstance(record, DailyTotals):
            self._take_days(record)
        elif isinstance(record, Minutes):
            for measure, values in (("steps", record.steps), ("counts", record.counts)):
                if values:
                    self._take_minutes(record, measure, np.array(values, np.float32))

    def finish(self) -> None:
        recording = self._recording
        self._dropouts.report(recording)
        for key, (first_s, last_s) in self._spans.items():
            earlier = self._overview.spans.setdefault(key, [])
            for start_s, end_s, name in earlier[-_DAYS_COMPARED:]:
                if min(end_s, last_s) - max(start_s, first_s) >= _SHORTEST_OVERLAP_S:
                    self._warn_of_overlay(name)
            earlier.append((first_s, last_s, recording.notes.name))
        dropped = recording.notes.skipped.get("minutes of over 1,000 steps", 0)
        count = self._too_fast_minutes + dropped
        if count > self._stepping_minutes / 50 and (dropped or count >= _FEWEST_MINUTES):
            recording.warn(
                f"{count:,} of its minutes have over {MOST_STEPS_A_MINUTE} steps, which nobody can take; "
                f"{_STEPS_ADVICE}"
            )

    def _take_days(self, record: DailyTotals) -> None:
        name = self._recording.notes.name
        for number, steps in enumerate(record.steps):
            if steps is not None:
                key = record.device, record.date + timedelta(days=number)
                earlier_steps, earlier_name = self._overview.daily.get(key, (steps, name))
                if earlier_steps != steps and earlier_name != name:
                    self._warn_of_overlay(earlier_name)
                self._overview.daily[key] = steps, name

    def _take_minutes(self, record: Minutes, measure: str, values: NDArray[np.float32]) -> None:
        if measure == "steps":
            self._check_steps(record, values)
        first_day, before = divmod(int(record.start.timestamp() // 60), _MINUTES_A_DAY)
        after = -(before + len(values)) % _MINUTES_A_DAY
        days = np.pad(values, (before, after), constant_values=np.nan).reshape(-1, _MINUTES_A_DAY)
        for day, minutes in enumerate(days, first_day):
            if not np.isnan(minutes).all():
                self._take_day((record.device, measure, day), minutes)

    def _take_day(self, key: tuple[str, str, int], minutes: NDArray[np.float32]) -> None:
        notes, held = self._recording.notes, self._overview.minutes
        if (earlier := held.pop(key, None)) is not None:
            differing = np.count_nonzero(np.abs(earlier.values - minutes) >= 1)
            if earlier.file is not notes and differing >= _FEWEST_MINUTES:
                self._warn_of_overlay(earlier.file.name)
            minutes = np.where(np.isnan(minutes), earlier.values, minutes)
        held[key] = DayValues(notes, minutes.copy())
        if len(held) > _DAYS_COMPARED:
            del held[next(iter(held))]
        self._overview.quarters[key] = DayValues(
            notes, np.nansum(minutes.reshape(_QUARTERS_A_DAY, -1), axis=1)
        )

    def _check_steps(self, record: Minutes, steps: NDArray[np.float32]) -> None:
        stepping = int(np.count_nonzero(steps > 0))
        self._stepping_minutes += stepping
        self._too_fast_minutes += int(np.count_nonzero(steps > MOST_STEPS_A_MINUTE))
        # A table's reader has judged its steps already.
        is_table = bool(self._recording.notes.columns)
        if not is_table and stepping >= 20 and record.spread_s is None and is_running_total(steps):
            self._recording.warn(
                "its steps only ever rise, as a running total does, but were read as each minute's own; "
                "save them as a table, and give --steps-are running-total"
            )

    def _warn_of_overlay(self, other: str) -> None:
        if not self._has_overlaid:
            self._has_overlaid = True
            self._recording.warn(
                f"it overlaps {other} in time, so the two were laid over each other and count once; if they "
                "are of other days, devices or people, read each by itself with its own --start, --device "
                "or --subject"
            )


def check_whole(reading: Reading) -> None:
    """The checks that need all the files, since an export may have one for each day."""
    zone = reading.options.timezone or reading.report.timezone
    series: dict[tuple[str, str], dict[int, DayValues]] = defaultdict(dict)
    for (device, measure, day), quarters in reading.overview.quarters.items():
        series[device, measure][day] = quarters

    impossible = [
        (steps, day, name)
        for (_, day), (steps, name) in reading.overview.daily.items()
        if steps > MOST_DAILY_STEPS
    ]
    nocturnal: list[FileReport] = []
    for (device, measure), days in series.items():
        within = np.arange(_QUARTERS_A_DAY) * 15 * MINUTE
        local = local_times(zone, (np.array(list(days))[:, None] * DAY + within).ravel())
        values = np.concatenate([quarters.values for quarters in days.values()]).astype(np.float64)
        files = [quarters.file for quarters in days.values()]
        if measure == "steps":
            impossible += _impossible_days(local, values, files)
        if (measure == "steps" or (device, "steps") not in series) and _is_nocturnal(local, values):
            nocturnal.append(files[0])

    if impossible:
        steps, worst, name = max(impossible)
        others = f", nor can {len(impossible) - 1:,} more such days be right" if impossible[1:] else ""
        _warn(reading, name, f"{steps:,.0f} steps in a day ({worst}) are impossible{others}; {_STEPS_ADVICE}")
    if nocturnal:
        _warn(
            reading,
            nocturnal[0].name,
            f"activity peaks in the small hours in {zone or 'UTC'}; unless this person is up at night, the "
            "zone or the clock is wrong, so give --timezone or --start",
        )


def _impossible_days(
    local: Times, steps: NDArray[np.float64], files: list[FileReport]
) -> Iterator[tuple[float, date, str]]:
    days, firsts, owners = np.unique(local // DAY, return_index=True, return_inverse=True)
    totals = np.bincount(owners, steps)
    for number in np.flatnonzero(totals > MOST_DAILY_STEPS).tolist():
        file = files[firsts[number] // _QUARTERS_A_DAY]
        yield float(totals[number]), instant(days[number] * DAY).date(), file.name


def _is_nocturnal(local: Times, values: NDArray[np.float64]) -> bool:
    """A recording of nights alone says nothing, so activity must show in half the hours of the clock."""
    by_hour = np.bincount(local % DAY // HOUR, values, 24)
    if np.count_nonzero(by_hour) < 12:
        return False
    active = local[values > 0]
    days = min(len(np.unique(active // DAY)), round(float(np.ptp(active)) / DAY))
    return peaks_in_small_hours(by_hour, days)


def _warn(reading: Reading, name: str, warning: str) -> None:
    reading.report.warnings.append(f"{name}: {warning}")
    for file in reading.report.files:
        if file.name == name:
            file.warnings.append(warning)
