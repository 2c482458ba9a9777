"""Google Fit's Takeout: quarter hours for each day, a table of days, and the points behind them."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import msgspec
import numpy as np
from msgspec import Struct

from actistream.errors import UserError
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import NOT_NEEDED, ExportFiles, as_times, read_export
from actistream.readers.machinery.export_tables import ExportTable, times_of_day
from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.dates import parse_date
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import DAY, NO_TIME, past_midnight
from actistream.records import Record

_POINTS_PER_CHUNK = 20_000
# Takeout translates its headers. Each of these is a word for steps.
_STEPS = re.compile(
    r"\bsteps?\b|schritt|\bpas\b|\bpaso|\bpassi\b|\bpassos\b|stappen|\bsteg|skridt|skritt|askel|askele|krok"
    r"|lépés|pași|ad\u0131m|žingsn|шаг|крок|βήμα|βημά|歩数|步数|步數|걸음|langkah"
)
_DATA_SOURCE = re.compile(r'"Data Source"\s*:\s*"((?:derived|raw):com\.google\.([\w.]+)[^"]{0,300})"')
_KINDS = ("step_count.delta", "heart_rate.bpm", "sleep.segment")
_AWAKE_STAGES = (1, 3)
# The app shows the first of these. The tables, which come between, sum to its totals too.
_STEP_RANKS = {"estimated_steps": 0, "merge_step_deltas": 1}
_TABLE_RANK, _OTHER_RANK = 2, 3


class _Number(Struct, rename="camel"):
    int_val: float | None = None
    fp_val: float | None = None


class _Value(Struct):
    value: _Number


class _Point(Struct, rename="camel"):
    start_time_nanos: int
    end_time_nanos: int
    fit_value: list[_Value]


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Google Fit export", "google-fit")
    return read_export(recording, _Takeout.fill)


class _Takeout:
    def __init__(self, export: ExportFiles) -> None:
        self._export = export
        self._streams: list[tuple[Recording, str, str]] = []
        self._lacking_steps: list[str] = []
        self._has_step_column = False
        # Fit does not say what counted its steps. Without heart rates it is all but always the phone.
        self._tracker = Tracker(export.recording.device(), "phone", is_merged=True)

    @classmethod
    def fill(cls, export: ExportFiles) -> None:
        takeout = cls(export)
        tables = export.named(lambda name: name.endswith(".csv"))
        others = export.named(lambda name: not name.endswith((".csv", ".tcx", ".html")))
        export.read(others, takeout._sort)
        takeout._read_streams()
        export.read(tables, takeout._read_table)
        if takeout._lacking_steps and not takeout._has_step_column:
            export.recording.warn(
                f"none of its columns ({', '.join(takeout._lacking_steps)[:200]}) is known to hold steps; "
                "name the one that does with --columns steps=NAME"
            )

    def _sort(self, part: Recording) -> None:
        head = head_text(part.source, part.options.encoding)[:4000]
        named = _DATA_SOURCE.search(head)
        if named and named[2] in _KINDS:
            self._streams.append((part, named[2], named[1]))
        elif named or head.lstrip().startswith(("{", "[", "<")) or len(self._export.members) > 1:
            raise NothingToRead("it is from Google Fit, but holds no steps, heart rate or sleep")
        else:
            self._read_table(part)

    def _read_streams(self) -> None:
        """Several files hold the same points, so only those of the best rank are read for each measure."""
        if any(kind == "heart_rate.bpm" for _, kind, _ in self._streams):
            self._tracker = self._tracker._replace(kind="unknown")
        for kind in _KINDS:
            own = [(part.source, name) for part, other, name in self._streams if other == kind]
            best = min((_rank(kind, name) for _, name in own), default=0)
            for source, name in own:
                if _rank(kind, name) == best:
                    tracker = self._tracker._replace(feed=name, rank=best, is_mixed=best > 0)
                    self._export.read([source], partial(self._read_points, kind, tracker))
                else:
                    self._export.recording.reading.report.ignored[source.name] = NOT_NEEDED

    def _read_points(self, kind: str, tracker: Tracker, part: Recording) -> None:
        points = _points(part)
        while chunk := list(islice(points, _POINTS_PER_CHUNK)):
            firsts, lasts, numbers = zip(*chunk, strict=True)
            starts, ends, values = as_times(firsts), as_times(lasts), np.array(numbers, np.float64)
            if kind == "step_count.delta":
                self._export.add_steps(tracker, starts, ends, values)
            elif kind == "heart_rate.bpm":
                self._export.add_pulses(tracker, starts, values)
            else:
                asleep = ~np.isin(values, _AWAKE_STAGES)
                self._export.add_sleep(tracker, starts[asleep], ends[asleep])

    def _read_table(self, part: Recording) -> None:
        table = ExportTable(
            part, lambda cells: len(set(filter(None, cells))) > 2 or _has_steps(cells), "columns"
        )
        column = self._step_column(part, table.header)
        if column is None:
            # A day without steps has no such column.
            self._lacking_steps = table.header
            return
        self._has_step_column = True
        times = ("date", "") if "date" in table.header else table.leading("start time", "end time")
        for firsts, seconds, cells in table.chunks(*times, column):
            if any(":" in first and ":" in second for first, second in zip(firsts, seconds, strict=True)):
                self._add_quarter_hours(part, firsts, seconds, table.numbers(cells))
            else:
                self._export.add_days(self._tracker, table.clock(firsts).readings, table.numbers(cells))

    def _step_column(self, part: Recording, header: list[str]) -> int | None:
        given = (part.options.columns or {}).get("steps", "").lower()
        if given.isdecimal():
            return int(given) - 1
        named = (
            place for place, name in enumerate(header) if (name == given if given else _has_steps([name]))
        )
        return next(named, None)

    def _add_quarter_hours(self, part: Recording, firsts: list[str], lasts: list[str], steps: Values) -> None:
        begun, ended = times_of_day(firsts), times_of_day(lasts)
        known = (begun.readings != NO_TIME) & (ended.readings != NO_TIME)
        if (begun.offsets[known] == NO_TIME).any():
            raise UserError("its times have lost their offsets; read the file as Takeout gave it")
        starts = np.where(
            known, past_midnight(begun.readings + _midnight(part) * known) - begun.offsets, NO_TIME
        )
        ends = np.where(known, starts + (ended.utc - begun.utc) % DAY, NO_TIME)
        self._export.history.observe(starts, begun.offsets)
        self._export.add_steps(self._tracker._replace(rank=_TABLE_RANK), starts, ends, steps)


def _has_steps(names: list[str]) -> bool:
    return any(_STEPS.search(name) and "(" not in name for name in names)


def _rank(kind: str, name: str) -> int:
    if kind == "step_count.delta":
        return _STEP_RANKS.get(name.rpartition(":")[2], _OTHER_RANK + name.startswith("raw"))
    return 2 if "resting" in name else 0 if "merge" in name else 1


def _midnight(part: Recording) -> int:
    dated = re.search(r"\d{4}-\d\d-\d\d", part.source.base_name)
    midnight = parse_date(dated[0], None) if dated else None
    if midnight is not None:
        return midnight
    if part.options.start is None:
        raise UserError(
            "only its name had its date; name it as Takeout did, such as 2026-03-02.csv, or give --start"
        )
    return parse_date(part.options.start.date().isoformat(), None) or 0


def _points(part: Recording) -> Iterator[tuple[int, int, float]]:
    for place, value in json_values(part, within="Data Points"):
        try:
            point = msgspec.convert(value, _Point, strict=False)
        except msgspec.ValidationError as error:
            refuse(part, place, error)
            continue
        number = point.fit_value[0].value if point.fit_value else _Number()
        amount = number.fp_val if number.int_val is None else number.int_val
        if amount is None or not all(
            0 <= time < 2**63 for time in (point.start_time_nanos, point.end_time_nanos)
        ):
            refuse(part, place, "it has no value or no possible time")
        else:
            yield point.start_time_nanos, point.end_time_nanos, amount
