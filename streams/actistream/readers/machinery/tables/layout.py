"""The shape of delimited text, from its first lines: separator, header, and where the data begin."""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from actistream.errors import UserError
from actistream.readers.machinery.sources import HEAD_BYTES, NothingToRead
from actistream.readers.machinery.tables.columns import RAW, Columns, match_columns
from actistream.readers.machinery.tables.unnamed import guess_roles
from actistream.readers.options import Place

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_LINES_SEARCHED = 120
_LINES_SAMPLED = 2000
_DATE_AND_TIME = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+[T ]\d+:\d\d")
_VALUE = re.compile(r"""\s*["']?[-+−]?[.,]?\d""")


@dataclass
class Layout:
    """`preamble` is the lines above the data, and the first `title_lines` of them are above the header.

    Each row of `sample` has `width` cells.
    """

    separator: str
    header: list[str]
    columns: Columns
    preamble: list[str]
    sample: list[list[str]]
    width: int
    has_header: bool = True
    title_lines: int = 0


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return line.split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def head_lines(text: str) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", text)
    # The last line of a long file's head is cut.
    return lines[:-1] if len(text) >= HEAD_BYTES // 4 and len(lines) > 1 else lines


def _holds_value(cell: str) -> bool:
    return bool(_VALUE.match(cell)) and not cell.strip().startswith("1/m")


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return bool(filled) and 2 * sum(map(_holds_value, filled)) >= len(filled)


def find_layout(text: str, given: Mapping[str, str] | None) -> Layout:
    lines = head_lines(text)
    named = {role: name for role, name in (given or {}).items() if not name.isdecimal()}
    best: tuple[int, str, int] | None = None
    for number, line in enumerate(lines[:_LINES_SEARCHED]):
        for separator in _SEPARATORS:
            cells = split_line(line, separator)
            if _is_data(cells) or (separator == SPACES and re.search(r"[,;\t|]", line)):
                continue
            columns = match_columns(cells, named)
            score = len(columns.index) + len(columns.minutes)
            # A title such as "Daily steps" has a known word too, but no rows of its shape below.
            if (
                columns.has_data
                and (best is None or score > best[0])
                and _heads_rows(lines, number, separator)
            ):
                best = (score, separator, number)
    if best is None:
        return _without_known_names(lines, given)
    _, separator, number = best
    header = split_line(lines[number], separator)
    return _below_header(lines, number, separator, header, match_columns(header, given))


def _heads_rows(lines: list[str], number: int, separator: str) -> bool:
    width = len(split_line(lines[number], separator))
    below = [split_line(line, separator) for line in lines[number + 1 : number + 20] if line.strip()]
    if separator != SPACES and width > 1:
        return True
    if not below:
        return separator != SPACES
    return 2 * sum(len(cells) == width and _is_data(cells) for cells in below) > len(below)


def _below_header(
    lines: list[str], number: int, separator: str, header: list[str], columns: Columns
) -> Layout:
    first = number + 1
    used = [*columns.index.values(), *columns.minutes] or range(len(header))
    while first < len(lines):
        cells = split_line(lines[first], separator)
        if any(_holds_value(cells[column]) for column in used if column < len(cells)):
            break
        for role, column in columns.index.items():
            if column < len(cells) and not columns.units.get(role):
                columns.units[role] = cells[column].strip(" []").lower()
        first += 1
    layout = sampled(lines, first, separator, header, columns)
    layout.title_lines = number
    if layout.sample:
        is_stamp = [bool(_DATE_AND_TIME.match(cell)) for cell in layout.sample[0][: len(header)]]
        columns.default_time(is_stamp)
    overlong = [row for row in layout.sample if any(cell.strip() for cell in row[len(header) :])]
    if len(overlong) > len(layout.sample) / 2:
        raise UserError(
            f"its rows have {layout.width} fields under {len(header)} column names; give every column a "
            "name, and put numbers with decimal commas in quotes"
        )
    return layout


def sampled(lines: list[str], first: int, separator: str, header: list[str], columns: Columns) -> Layout:
    """The layout of data that begin on line `first`."""
    rows = [split_line(line, separator) for line in lines[first : first + _LINES_SAMPLED] if line.strip()]
    widths = Counter(len(row) for row in rows)
    width = max([len(header), *(width for width, _ in widths.most_common(1))])
    sample = [(row + [""] * width)[:width] for row in rows]
    return Layout(separator, header, columns, lines[:first], sample, width)


def _without_known_names(lines: list[str], given: Mapping[str, str] | None) -> Layout:
    """Go by the numbers: the separator is one that cuts the last lines into rows of values."""
    last = [line for line in lines[:_LINES_SEARCHED] if line.strip()][-10:]
    middle = last[len(last) // 2] if last else ""
    for separator in ("\t", ";", "|", ",", SPACES):
        cells = split_line(middle.rstrip(";"), separator)
        if _is_data(cells) and (len(cells) > 1 or separator == SPACES):
            break
    else:
        raise NothingToRead(
            "it is in no format that actistream reads: no device's file, and no table of numbers"
        )
    rows = [split_line(line.rstrip(";"), separator) for line in lines[:_LINES_SEARCHED]]
    first = next(number for number, row in enumerate(rows) if len(row) == len(cells) and _is_data(row))
    headers = [number for number in range(first) if len(rows[number]) == len(cells)]
    if headers and len(cells) > 1:
        header = rows[headers[0]]
        return _below_header(lines, headers[0], separator, header, match_columns(header, given))

    header = [f"column {number + 1}" for number in range(len(cells))]
    labels = [cell.strip() for cell in rows[first]]
    skipped = int(labels[0] == "")
    # pandas heads unnamed columns 0, 1, 2, and puts its row numbers before them under no name.
    if len(labels) > 1 + skipped and labels[skipped:] == [str(n) for n in range(len(labels) - skipped)]:
        first += 1
        header = labels if "0" in (given or {}).values() else header
    else:
        skipped = 0
    layout = sampled(lines, first, separator, header, match_columns(header, given))
    layout.has_header = False
    if not given:
        layout.columns = Columns(_unnamed_roles(layout, skipped))
    elif skipped and _is_short_of_one(layout, given):
        layout.columns.index = {role: number + 1 for role, number in layout.columns.index.items()}
    layout.columns.is_guessed = False
    return layout


def _is_short_of_one(layout: Layout, given: Mapping[str, str]) -> bool:
    """Whether roles given in order leave the last column over, and would give one to the row numbers."""
    places = layout.columns.index.values()
    in_order = all(isinstance(place, Place) for place in given.values())
    is_numbered = [row[0].strip() for row in layout.sample[:3]] == ["0", "1", "2"]
    return in_order and is_numbered and 0 in places and max(places) < len(layout.header) - 1


def _unnamed_roles(layout: Layout, skipped: int) -> dict[str, int]:
    count = len(layout.header) - skipped
    is_stamped = bool(layout.sample) and ":" in layout.sample[0][skipped]
    if count == 4 or (count == 3 and not is_stamped):
        return {role: number for number, role in enumerate(("time", *RAW)[-count:], skipped)}
    if roles := guess_roles(layout.sample):
        return roles
    example = "time=1,steps=2" if count < 4 else "time=1,x=2,y=3,z=4"
    raise NothingToRead(f"it has no column names; number the columns, as in --columns {example}")
