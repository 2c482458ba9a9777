"""Fitbit's account export (Google Takeout): the older JSON files, and the CSV files that repeat them."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import islice

import msgspec
import numpy as np
from msgspec import Struct

from actistream.clock import nanoseconds_of
from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import ExportFiles, as_times, date_at, groups
from actistream.readers.machinery.export_tables import ExportTable, offsets_of
from actistream.readers.machinery.json_values import json_values, refuse
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead, Source
from actistream.readers.machinery.tables.dates import parse_date
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zone_history import Zones
from actistream.readers.machinery.zones import MINUTE, NO_TIME, SECOND

_ROWS_PER_CHUNK = 20_000
_FEWEST_TO_EXPECT_A_ZERO = 30
_TIME_OF_DAY = re.compile(r"([0-2]?\d):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
# These files have the very shape of steps or of heart rate, so only the name tells them apart.
_OTHER_MEASURES = re.compile(
    r"calories|distance|altitude|_minutes|floors|elevation|resting|zone|vo2|swim|height|weight|pace|goal"
    r"|variability|notification|readme"
)
_PHONES = re.compile(
    r"phone|mobile|health ?(?:connect|kit)|\bapp\b|pixel \d|galaxy [amsz] ?\d|^sm-", re.IGNORECASE
)
_WATCHES = re.compile(r"watch|band|garmin|ring", re.IGNORECASE)
_NEITHER = "it is from Fitbit, but its name says neither steps nor heart rate"


class _Pulse(Struct):
    bpm: float


class _Entry(Struct, rename="camel"):
    date_time: str
    value: float | _Pulse


class _SleepLog(Struct, rename="camel"):
    start_time: datetime
    end_time: datetime


def at_time_of_day(midnight: int | None, time_of_day: str) -> int:
    clock = _TIME_OF_DAY.fullmatch(time_of_day)
    if midnight is None or clock is None:
        return NO_TIME
    return midnight + (int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)) * SECOND


def fill(export: ExportFiles) -> None:
    export.recording.recognise("a Fitbit Takeout export", "fitbit")
    sleep_logs: list[Source] = []
    export.read(export.named(partial(_may_hold_data, export)), partial(_read_file, export, sleep_logs))
    # These are in local time, so they wait until the other files have told the zones.
    zones = export.zones()
    if sleep_logs and not zones.periods:
        export.recording.warn("its sleep logs are in local time, so they were left out; give --timezone")
    elif sleep_logs:
        export.read(sleep_logs, partial(_read_sleep_json, export, zones))


def _may_hold_data(export: ExportFiles, name: str) -> bool:
    """Spares opening each of the thousands of other files of a whole export."""
    is_wanted = re.search(
        r"steps|heart_rate|^sleep-|^usersleeps_|^profile", name
    ) and not _OTHER_MEASURES.search(name)
    return bool(is_wanted) or len(export.members) <= 100


def _read_file(export: ExportFiles, sleep_logs: list[Source], part: Recording) -> None:
    name = part.source.base_name
    head = head_text(part.source, part.options.encoding)[:4000].lower()
    if _OTHER_MEASURES.search(name):
        raise NothingToRead(_NEITHER)
    if '"dateofsleep"' in head:
        sleep_logs.append(part.source)
    elif '"datetime"' in head:
        _read_json(export, part, is_pulse='"bpm"' in head or name.startswith("heart_rate"))
    elif "sleep_start" in head:
        _read_sleep_table(export, part)
    elif "date_of_birth" in head or (name == "profile.csv" and "timezone" in head):
        _read_profile(export, part)
    elif re.search(
        r"""timestamp["' ]*[,;\t|]["' ]*(?:steps|beats per minute)(?:\W*data source)?[^\w\n]*[\r\n]""", head
    ):
        _read_table(export, part, "steps" if "beats per minute" not in head else "beats per minute")
    elif re.match(r"(?:steps|heart_rate)[-_]\d", name) and head.strip() not in ("", "[]", "[ ]"):
        part.warn("it is named as Fitbit's steps or heart rates but is not laid out as they are")
    else:
        raise NothingToRead(_NEITHER)


def _read_profile(export: ExportFiles, part: Recording) -> None:
    table = ExportTable(part, lambda cells: "timezone" in cells or "date_of_birth" in cells, "a timezone")
    for people, zones, births in table.chunks("id", "timezone", "date_of_birth"):
        if part.options.person is None:
            part.choose_person(people[:1])
        if zones[0] not in ("", "null"):
            export.state_home(zones[0])
        export.born = date_at(int(table.clock(births[:1]).readings[0]))


def _read_json(export: ExportFiles, part: Recording, *, is_pulse: bool) -> None:
    if not is_pulse and "step" not in part.source.base_name:
        if part.source.depth or len(export.members) > 1:
            raise NothingToRead(_NEITHER)
        part.warn("its name does not say what it counts; read as steps")
    part.assume("Takeout's times are in UTC, and its dates have the month first")
    merged = Tracker(export.recording.device(), gaps="unknown", is_merged=True)
    entries = _entries(part)
    while rows := list(islice(entries, _ROWS_PER_CHUNK)):
        stamps, numbers = zip(*rows, strict=True)
        times, values = as_times(stamps), np.array(numbers, np.float64)
        if is_pulse:
            export.add_pulses(merged, times, values)
        elif (
            len(values) >= _FEWEST_TO_EXPECT_A_ZERO
            and values.all()
            and np.ptp(times) > 2 * len(times) * MINUTE
        ):
            export.add_steps(merged._replace(gaps="zero"), times, times + MINUTE, values)
        else:
            export.add_steps(merged, times, times + MINUTE, values)


def _entries(part: Recording) -> Iterator[tuple[int, float]]:
    date, midnight = "", None
    for place, value in json_values(part):
        try:
            entry = msgspec.convert(value, _Entry, strict=False)
        except msgspec.ValidationError as error:
            refuse(part, place, error)
            continue
        day, _, time_of_day = entry.date_time.partition(" ")
        if day != date:
            date, midnight = day, parse_date(day, part.options.date_order or "mdy")
        number = entry.value.bpm if isinstance(entry.value, _Pulse) else entry.value
        yield at_time_of_day(midnight, time_of_day), number


def _read_table(export: ExportFiles, part: Recording, measure: str) -> None:
    table = ExportTable.having(part, "timestamp", measure)
    for stamps, cells, names in table.chunks("timestamp", measure, "data source"):
        times, values = table.clock(stamps).utc, table.numbers(cells)
        for name, rows in groups(names):
            tracker = _tracker(export.recording, name)
            if measure != "steps":
                export.add_pulses(tracker, times[rows], values[rows])
                continue
            # A band writes minutes. A phone writes each walk as it begins, and not how long it lasted.
            off_the_minute = (times[rows] % MINUTE != 0) & (times[rows] != NO_TIME)
            length = 0 if off_the_minute.any() else MINUTE
            export.add_steps(tracker, times[rows], times[rows] + length, values[rows])


def _tracker(recording: Recording, name: str) -> Tracker:
    """Every band is the one device, so that a new band is not a new source."""
    name = " ".join(name.split())
    if not _PHONES.search(name):
        return Tracker(recording.device(), feed=name, rank=1)
    if _WATCHES.search(name):
        return Tracker(recording.device("linked watch"), feed=name, rank=2)
    return Tracker(recording.device("phone"), "phone", feed=name)


def _read_sleep_table(export: ExportFiles, part: Recording) -> None:
    table = ExportTable.having(part, "sleep_start", "sleep_end")
    for cells in table.chunks("sleep_start", "sleep_end", "start_utc_offset", "end_utc_offset"):
        starts, ends = table.clock(cells[0]).utc, table.clock(cells[1]).utc
        export.add_sleep(Tracker(export.recording.device()), starts, ends)
        for times, offsets in ((starts, offsets_of(cells[2])), (ends, offsets_of(cells[3]))):
            # An offset of 0 cannot be told from one that was not recorded.
            export.history.observe(times[offsets != 0], offsets[offsets != 0])


def _read_sleep_json(export: ExportFiles, zones: Zones, part: Recording) -> None:
    def utc(local: datetime) -> int:
        if not 1970 < local.year < 2200:
            return NO_TIME
        return (
            nanoseconds_of(local) if local.tzinfo else zones.to_utc(nanoseconds_of(local.replace(tzinfo=UTC)))
        )

    for place, value in json_values(part):
        try:
            log = msgspec.convert(value, _SleepLog)
        except msgspec.ValidationError as error:
            refuse(part, place, error)
            continue
        tracker = Tracker(export.recording.device(), rank=1)
        export.add_sleep(tracker, as_times([utc(log.start_time)]), as_times([utc(log.end_time)]))
