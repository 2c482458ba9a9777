"""The export of Zepp and Mi Fit: a folder for each table. Steps and heart rates are in local time."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from actistream.readers.machinery.account_day import Tracker
from actistream.readers.machinery.export_files import NOT_NEEDED, ExportFiles, date_at, read_export
from actistream.readers.machinery.export_tables import ExportTable, times_of_day
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.zones import DAY, MINUTE, NO_TIME, Times
from actistream.records import Record

_STAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d[+-]\d{4}")
_MOST_COLUMNS_OF_NAPS = 40


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Zepp export", "zepp")
    return read_export(recording, _fill)


def _fill(export: ExportFiles) -> None:
    export.is_local = True
    band = Tracker(export.recording.device(), is_merged=True)
    blocks = export.named(lambda name: name.startswith("activity_stage"))
    export.read([member for member in export.members if member not in blocks], partial(_read, export, band))
    if not export.named(lambda name: name.startswith("activity") and not name.startswith("activity_stage")):
        export.read(blocks, partial(_read_blocks, export, band))


def _read(export: ExportFiles, band: Tracker, part: Recording) -> None:
    if re.match(r"(?:sleep_minute|body|sport|health_data)", part.source.base_name):
        raise NothingToRead(NOT_NEEDED)
    table = ExportTable(
        part, lambda cells: bool({"steps", "heartrate", "stop", "birthday"} & set(cells)), "data"
    )
    names = set(table.header)
    if names >= {"date", "time", "steps"}:
        for dates, times, cells in table.chunks("date", "time", "steps"):
            starts = _instants(part, table, dates, times)
            export.add_steps(band, starts, starts + MINUTE, table.numbers(cells))
    elif names >= {"date", "time", "heartrate"}:
        for dates, times, cells in table.chunks("date", "time", "heartrate"):
            export.add_pulses(band, _instants(part, table, dates, times), table.numbers(cells))
    elif names >= {"start", "stop", "deepsleeptime"}:
        _read_sleep(export, band, part, table)
    elif names >= {"date", "steps"} and "start" not in names:
        for dates, cells in table.chunks("date", "steps"):
            export.add_days(band, table.clock(dates).readings, table.numbers(cells))
    elif "birthday" in names:
        for [births] in table.chunks("birthday"):
            # It gives only the year and the month.
            export.born = date_at(int(table.clock([f"{births[0]}-15"[:10]]).readings[0]))
    else:
        raise NothingToRead(NOT_NEEDED)


def _instants(part: Recording, table: ExportTable, dates: list[str], times: list[str]) -> Times:
    midnights, clock = table.clock(dates).readings, times_of_day(times).readings
    known = (midnights != NO_TIME) & (clock != NO_TIME)
    local = np.where(known, midnights + clock, NO_TIME)
    return local if part.options.timezone is None else part.from_wall_clock(local)


def _read_blocks(export: ExportFiles, band: Tracker, part: Recording) -> None:
    table = ExportTable.having(part, "date", "start", "stop", "steps")
    part.warn("it holds only the longer walks, so days come out too low; give the whole export")
    for dates, firsts, lasts, cells in table.chunks("date", "start", "stop", "steps"):
        starts = _instants(part, table, dates, firsts)
        lengths = (times_of_day(lasts).readings - times_of_day(firsts).readings) % DAY
        export.add_steps(band._replace(gaps="unknown"), starts, starts + lengths, table.numbers(cells))


def _read_sleep(export: ExportFiles, band: Tracker, part: Recording, table: ExportTable) -> None:
    if part.options.timezone is None:
        part.warn("its sleep logs are in UTC and its steps in local time, so they need --timezone to be read")
        return
    # The naps are JSON in the last cell, whose commas are not always quoted.
    naps = table.header.index("naps") if "naps" in table.header else len(table.header)
    for firsts, lasts, *rest in table.chunks("start", "stop", *range(naps, naps + _MOST_COLUMNS_OF_NAPS)):
        for cells in zip(*rest, strict=True):
            stamps = _STAMP.findall(" ".join(cells))
            if len(stamps) % 2 == 0:
                firsts.extend(stamps[::2])
                lasts.extend(stamps[1::2])
        export.add_sleep(band, table.clock(firsts).utc, table.clock(lasts).utc)
