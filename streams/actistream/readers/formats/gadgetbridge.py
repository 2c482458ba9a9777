"""Gadgetbridge's SQLite database, which has a table of samples for each family of bands."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import ExportFiles, date_at, read_export
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.zones import HOUR, MILLISECOND, MINUTE, NO_TIME, Times
from actistream.records import Record

_ROWS_PER_FETCH = 20_000
_SAMPLES = re.compile(r"[A-Z0-9_]*(?:ACTIVITY|HEART_RATE)_SAMPLE")
_COLUMNS = ("TIMESTAMP", "STEPS", "HEART_RATE", "RAW_KIND", "OTHER_TIMESTAMP")
_RUNNING_TOTALS = ("GARMIN_", "CMF_", "OVTOUCH")
_NO_PULSE = (-1, 0, 255)
_FEWEST_TO_SHOW_A_RUNNING_TOTAL = 20
# The values of RAW_KIND for sleep, and for off the wrist or charging.
_KINDS = {
    "MI_BAND_ACTIVITY_SAMPLE": ((9, 11), (3, 6)),
    "HUAMI_EXTENDED_ACTIVITY_SAMPLE": ((120, 121, 122), (115, 118)),
}
# A Mi Band's kind is in the low four bits, and these two mean "as before".
_UNCHANGED = (0, 10)


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Gadgetbridge database", "gadgetbridge")
    return read_export(recording, lambda export: export.read(export.members, partial(_read_file, export)))


def _read_file(export: ExportFiles, part: Recording) -> None:
    with (
        part.source.as_file() as path,
        closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database,
    ):
        try:
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            # Tables only: a view could compute without end.
            listed = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        except sqlite3.Error as error:
            raise UserError(f"it is a truncated or damaged database ({error})") from None
        for table in (str(name) for (name,) in listed):
            try:
                _read_table(export, database, table)
            except sqlite3.Error:
                part.source.damage.add("the file is truncated or damaged")


def _read_table(export: ExportFiles, database: sqlite3.Connection, table: str) -> None:
    if table == "USER":
        for [births] in _fetch(database, table, ("BIRTHDAY",)):
            if 0 < abs(births[0]) < 4e12:
                export.born = date_at(int(births[0]) * MILLISECOND)
    elif table == "XIAOMI_SLEEP_TIME_SAMPLE":
        for starts, ends in _fetch(database, table, ("TIMESTAMP", "WAKEUP_TIME")):
            export.add_sleep(Tracker(export.recording.device()), _times(starts), _times(ends))
    elif _SAMPLES.fullmatch(table):
        bands: dict[float, _Band] = {}
        for devices, *columns in _fetch(database, table, ("DEVICE_ID", *_COLUMNS)):
            devices = np.nan_to_num(devices)
            for device in np.unique(devices).tolist():
                band = bands.setdefault(device, _Band(export, table, f"{device:.0f}"))
                band.take(*(column[devices == device] for column in columns))


def _fetch(database: sqlite3.Connection, table: str, columns: tuple[str, ...]) -> Iterator[Values]:
    """In order of time, with NaN for a column that the table lacks."""
    present = {str(row[1]).upper() for row in database.execute(f'PRAGMA table_info("{table}")')}
    selected = ", ".join(f"CAST({name} AS REAL)" if name in present else "NULL" for name in columns)
    order = "ORDER BY TIMESTAMP" if "TIMESTAMP" in present else ""
    rows = database.execute(f'SELECT {selected} FROM "{table}" {order}')
    while chunk := rows.fetchmany(_ROWS_PER_FETCH):
        yield np.array(chunk, np.float64).T


def _times(stamps: Values) -> Times:
    """Most tables count seconds, and some milliseconds."""
    milliseconds = np.where(np.abs(stamps) < 1e11, stamps * 1000, stamps)
    known = np.abs(milliseconds) < 9e12
    return np.where(known, np.where(known, milliseconds, 0).astype(np.int64) * MILLISECOND, NO_TIME)


class _Band:
    """One device's rows of one table, in order of time."""

    def __init__(self, export: ExportFiles, table: str, number: str) -> None:
        self._export = export
        self._table = table
        self._tracker = Tracker(export.recording.device(number), feed=table)
        self._is_running: bool | None = None
        self._last_total: tuple[int, float] | None = None
        self._last_kind = 0.0

    def take(self, stamps: Values, steps: Values, bpm: Values, kinds: Values, other_stamps: Values) -> None:
        times, ends = _times(stamps), _times(other_stamps)
        # Huawei writes each row twice, the second time from its end back to its start.
        rows = self._export.believable(times) & ((ends == NO_TIME) | (ends >= times))
        times, ends, steps, bpm, kinds = (column[rows] for column in (times, ends, steps, bpm, kinds))

        has_pulse = ~np.isin(bpm, _NO_PULSE) & ~np.isnan(bpm)
        # Some tables keep the pulse in a signed byte.
        self._export.add_pulses(self._tracker, times[has_pulse], np.where(bpm < 0, bpm + 256, bpm)[has_pulse])
        counted = steps >= 0
        if not counted.any():
            return
        times, ends, steps = times[counted], ends[counted], steps[counted]
        if self._is_running is None and steps.any():
            self._is_running = self._table.startswith(_RUNNING_TOTALS) or _keeps_rising(steps)
        if self._is_running:
            self._take_totals(times, steps)
            return
        ends = np.where(ends > times, ends, times + _usual_spacing(times))
        # A band that writes its zeros has no row only where it recorded nothing.
        tracker = self._tracker if steps.all() else self._tracker._replace(gaps="unknown")
        self._export.add_steps(tracker, times, ends, steps)
        if self._table in _KINDS:
            self._take_kinds(times, ends, kinds[counted], steps > 0, has_pulse[counted])

    def _take_totals(self, times: Times, totals: Values) -> None:
        """Each row has the steps of the day so far. A 0 between two totals is no reading."""
        self._export.recording.assume("a running total of steps is read by its rise from row to row")
        if self._last_total is None:
            self._last_total = int(times[0]), float(totals[0])
            if totals[0]:
                self._export.recording.warn(f"the {totals[0]:,.0f} steps before its first row are left out")
        starts = np.maximum(np.append(self._last_total[0], times[:-1]), times - HOUR)
        read = totals > 0
        changes = np.diff(totals[read], prepend=self._last_total[1])
        steps = np.zeros(len(totals))
        steps[read] = np.where(changes < 0, totals[read], changes)
        self._last_total = int(times[-1]), float(totals[read][-1]) if read.any() else self._last_total[1]
        self._export.add_steps(self._tracker, starts, times, steps)

    def _take_kinds(
        self,
        starts: Times,
        ends: Times,
        kinds: Values,
        walked: NDArray[np.bool_],
        has_pulse: NDArray[np.bool_],
    ) -> None:
        if self._table == "MI_BAND_ACTIVITY_SAMPLE":
            kinds = np.append(self._last_kind, np.where(kinds < 0, 0, kinds % 16))
            stated = ~np.isin(kinds, _UNCHANGED) | np.append(True, walked)
            kinds = kinds[np.maximum.accumulate(np.arange(len(kinds)) * stated)][1:]
            self._last_kind = float(kinds[-1])
        asleep, off = (np.isin(kinds, values) for values in _KINDS[self._table])
        off &= ~walked & ~has_pulse
        self._export.add_sleep(self._tracker, starts[asleep], ends[asleep])
        self._export.account.add_off_wrist(self._tracker, starts[off], ends[off])


def _usual_spacing(times: Times) -> int:
    """Most bands write minutes, and some 5, 10, 15 or 60 of them to a row."""
    gaps = np.rint(np.diff(times) / MINUTE).astype(np.int64)
    gaps = gaps[gaps > 0]
    if len(gaps) < 3:
        return MINUTE
    usual = int(np.median(gaps))
    on_a_grid = usual * MINUTE <= HOUR and (gaps % usual == 0).mean() >= 0.8
    return usual * MINUTE if on_a_grid else MINUTE


def _keeps_rising(steps: Values) -> bool:
    changes = np.diff(steps[steps > 0])
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    return bool(rises >= _FEWEST_TO_SHOW_A_RUNNING_TOTAL and rises > 8 * falls)
