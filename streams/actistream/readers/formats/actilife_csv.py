"""ActiLife's CSV exports, raw or in epochs: ten lines of description, then a table that may lack names."""

import re
from collections.abc import Iterator

import numpy as np

from actistream.errors import UserError
from actistream.readers.formats.actilife import note_filter
from actistream.readers.machinery.acceleration import Chunk, accel_records
from actistream.readers.machinery.epoch_runs import run_records, whole_values
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import AXES, Values
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.columns import RAW, Columns, check_given, listed, match_columns
from actistream.readers.machinery.tables.dates import find_date_order, parse_date
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import time_of_day
from actistream.readers.machinery.tables.layout import Layout, head_lines, sampled, split_line
from actistream.readers.machinery.tables.rows import raw_chunks, table_records
from actistream.readers.machinery.tables.table import StatedClock, Table
from actistream.readers.machinery.text import head_text, line_blocks, utf8_blocks
from actistream.readers.machinery.zones import SECOND
from actistream.readers.options import DateOrder
from actistream.records import Record

_MODE_STEPS, _MODE_HEART_RATE, _MODE_AXIS2, _MODE_AXIS3 = 1, 2, 4, 8
_SENSOR_UNITS_PER_G = (256, 341)
_ROUNDING_G = 0.000501
# What ActiLife 4 and 5 call the axes.
_OLD_NAMES = {"activity": AXES[0], "activity (horizontal)": AXES[1], "3rd axis": AXES[2]}
_CLOCK = r"(\d\d?):(\d\d):(\d\d)"


def read(recording: Recording) -> Iterator[Record]:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    rule = next((number for number, line in enumerate(lines[1:30], 1) if re.match(r'"?-{20}', line)), None)
    if rule is None:
        raise UserError("it is an ActiLife export that is truncated within its description")
    description = "\n".join(lines[:rule])

    def field(pattern: str) -> str:
        found = re.search(pattern, description)
        return found[1] if found else ""

    rate_hz = int(field(r"at (\d{2,3}) Hz") or 0)
    epoch_s = _seconds(field(r"(?:Epoch|Cycle) Period.*?(\d+:\d+:\d+)"))
    is_raw = not epoch_s
    roles = list(RAW) if is_raw else _roles_of_mode(int(field(r"Mode *= *(\d{1,3})") or 0))
    serial = field(r"Serial Number: *(\w+)")
    if is_raw:
        recording.recognise("an ActiLife raw CSV", f"actigraph {serial}")
    else:
        recording.recognise("an ActiLife epoch CSV", f"actigraph {serial} epochs")
        note_filter(recording, description)

    start_date = field(r"Start Date\W*([\w./-]+)")
    dates = [start_date, field(r"Download Date\W*([\w./-]+)")]
    order = recording.options.date_order or _date_order(field(r"date format (\w)").lower(), dates)
    midnight = parse_date(start_date, order)
    clock = time_of_day(field(r"Start Time(.*)"))
    start_ns = None if midnight is None or clock is None else midnight + clock
    if epoch_s and re.fullmatch(r" *\d+(?: +\d+)+ *", "".join(lines[rule + 1 : rule + 2])):
        recording.usual_placement = "wrist" if AXES[2] in roles else "waist"
        return run_records(recording, start_ns, epoch_s * SECOND, _flowing(recording, rule + 1, roles))
    interval_ns = (epoch_s or 0) * SECOND or (SECOND / rate_hz if rate_hz else None)
    table = open_table(recording, _find_layout(recording, lines, rule + 1, roles))
    table.clock = StatedClock(start_ns, interval_ns, order)
    if is_raw:
        return accel_records(recording, _as_measured(recording, table), "g")
    return table_records(recording, table)


def _as_measured(recording: Recording, table: Table) -> Iterator[Chunk]:
    """Undo the export's rounding to three decimals, since ActiLife's counts are of the unrounded values."""
    check_given(table.header, recording.options.columns)
    if not table.columns.is_raw:
        raise NothingToRead(f"it is an ActiLife export with no acceleration, only {listed(table.header)}")
    for times, axes, _ in raw_chunks(recording, table):
        axes[np.isinf(axes)] = np.nan
        for per_g in _SENSOR_UNITS_PER_G:
            measured = np.rint(axes * per_g) / per_g
            if not (np.abs(measured - axes) > _ROUNDING_G).any():
                axes = measured
                break
        yield times, axes


def _seconds(text: str) -> int | None:
    clock = re.match(_CLOCK, text)
    return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]) if clock else None


def _date_order(first_letter: str, dates: list[str]) -> DateOrder:
    """As the description says, unless its own dates rule that out, as after a spreadsheet has saved it."""
    orders: dict[str, DateOrder] = {"d": "dmy", "m": "mdy", "y": "ymd"}
    stated = orders.get(first_letter)
    if stated and all(parse_date(date, stated) is not None for date in dates if date):
        return stated
    return find_date_order(dates)[0]


def _roles_of_mode(mode: int) -> list[str]:
    """The mode's bits say which columns follow the first axis."""
    optional = {AXES[1]: _MODE_AXIS2, AXES[2]: _MODE_AXIS3, "steps": _MODE_STEPS, "bpm": _MODE_HEART_RATE}
    return [AXES[0], *(role for role, bit in optional.items() if mode & bit)]


def _flowing(recording: Recording, above: int, roles: list[str]) -> Iterator[dict[str, Values]]:
    """In a .dat file the values of one epoch after another fill the lines, with spaces between."""
    cells: list[bytes] = []
    for block in line_blocks(utf8_blocks(recording.source, recording.options.encoding)):
        lines = block.splitlines()
        cells += b" ".join(lines[above:]).split()
        above = max(0, above - len(lines))
        end = len(cells) - len(cells) % len(roles)
        yield dict(zip(roles, whole_values(recording, cells[:end]).reshape(-1, len(roles)).T, strict=True))
        del cells[:end]


def _find_layout(recording: Recording, lines: list[str], first: int, roles: list[str]) -> Layout:
    given = recording.options.columns
    top = lines[first] if first < len(lines) else ""
    separator = next((mark for mark in "\t;" if mark in top), ",")
    header = split_line(top, separator)
    if re.search("[A-Za-z]{4}", top):
        names = header if given else [_OLD_NAMES.get(name.strip().lower(), name) for name in header]
        columns = match_columns(names, given)
        columns.is_guessed = False
        return sampled(lines, first + 1, separator, header, columns)

    stamps = next((number + 1 for number, cell in enumerate(header[:2]) if ":" in cell), 0)
    roles = [*("date", "time")[2 - stamps :], *roles]
    header = [f"column {number + 1}" for number in range(max(len(header), len(roles)))]
    columns = match_columns(header, given) if given else Columns({role: at for at, role in enumerate(roles)})
    return sampled(lines, first, separator, header, columns)
