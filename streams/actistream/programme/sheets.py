"""The cells of a small CSV file or workbook, as text."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from actistream.errors import UserError
from actistream.readers.machinery.text import find_encoding

MAX_BYTES = 5_000_000
_MAX_EXPANDED_BYTES = 50_000_000
_MAX_COLUMNS = 200
# A sheet can be formatted far below its last value.
_MAX_LINES = 50_000

Line = tuple[int, list[str]]


def read_sheets(content: bytes) -> list[list[Line]]:
    """For each visible sheet, the lines that are not empty, numbered as a spreadsheet shows them.

    >>> read_sheets("id;name\\n\\n7;Zoë\\n".encode("cp1252"))
    [[(1, ['id', 'name']), (3, ['7', 'Zoë'])]]
    """
    if len(content) > MAX_BYTES:
        raise UserError(f"the file is over {MAX_BYTES // 10**6} MB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError("the file is an old or a password-protected workbook; save it as .xlsx or CSV")
    return _read_workbook(content) if content.startswith(b"PK\x03\x04") else [_numbered(_read_csv(content))]


def _numbered(rows: Iterable[list[str]]) -> list[Line]:
    lines = []
    for number, row in enumerate(rows, 1):
        cells = [" ".join(cell.split()) for cell in row[:_MAX_COLUMNS]]
        if any(cells):
            lines.append((number, cells))
    return lines


def _read_csv(content: bytes) -> Iterator[list[str]]:
    text = content.decode(find_encoding(content, None), "replace")
    if "\x00" in text:
        raise UserError("the file is neither CSV nor an .xlsx workbook")
    delimiter = max(",;\t|", key="\n".join(text.splitlines()[:20]).count)
    try:
        yield from csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    except csv.Error:
        raise UserError("a quotation mark in the file is not closed, or is followed by more text") from None


def _read_workbook(content: bytes) -> list[list[Line]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_EXPANDED_BYTES:
                raise UserError("the workbook holds too much; copy the roster's sheet into a new one")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                return [_read_sheet(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except UserError:
        raise
    # The library lets through whatever its zip and XML parsers raise.
    except Exception:
        raise UserError("the file is a damaged workbook, or a zip of something else") from None


def _read_sheet(sheet: Any) -> list[Line]:
    # Some programs write a wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(), _MAX_LINES)
    return _numbered([_as_shown(cell) for cell in row[:_MAX_COLUMNS]] for row in rows)


def _as_shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, int | float) and value == int(value):
        # A record number keeps its leading zeros only in the cell's format.
        width = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
        return str(int(value)).zfill(width)
    return "" if value is None else str(value)
