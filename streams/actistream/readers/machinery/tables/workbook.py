"""Excel workbooks. Each sheet is turned into CSV as it is read, and then treated like any text table."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time
from functools import partial
from typing import Any

import openpyxl

from actistream.errors import UserError
from actistream.readers.machinery.sources import Blocks, Damaged, Source
from actistream.readers.machinery.tables.columns import listed

_BLOCK_CHARACTERS = 1 << 18


@contextmanager
def sheets(source: Source, wanted: str | None) -> Iterator[list[Source]]:
    with source.as_file() as path, path.open("rb") as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        # The library lets through whatever its zip and XML parsers raise.
        except Exception:
            raise UserError("it is a workbook that is truncated, damaged or defines XML entities") from None
        with closing(workbook):
            chosen = [sheet for sheet in workbook.worksheets if wanted in (None, sheet.title)]
            if not chosen:
                raise UserError(
                    f"it has no sheet {wanted!r}, only {listed(workbook.sheetnames)}; check --sheet"
                )
            yield [source.member(sheet.title, partial(_as_csv, sheet)) for sheet in chosen]


def _as_csv(sheet: Any) -> Blocks:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # Some programs write a wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    try:
        for row in sheet.iter_rows(values_only=True):
            writer.writerow(map(_spelled, row))
            if text.tell() > _BLOCK_CHARACTERS:
                yield text.getvalue().encode(errors="replace")
                text.seek(0)
                text.truncate()
    except Exception:
        yield text.getvalue().encode(errors="replace")
        raise Damaged("the sheet is damaged") from None
    yield text.getvalue().encode(errors="replace")


def _spelled(cell: object) -> object:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="milliseconds")
    return " ".join(cell.split()) if isinstance(cell, str) else cell
