"""Arrow columns as numbers, whichever way the cells are spelled."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.options import DecimalMark

BLANKS = ("", "na", "n/a", "nan", "null", "none", "-", "--", ".")

_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no"), 0.0),
}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_POINT = re.compile(r"[+-]?(?:\d{1,3}(?:,\d{3})+(?:\.\d*)?|\d*\.\d+(?:[eE][+-]?\d+)?)")
_WITH_COMMA = re.compile(r"[+-]?(?:\d{1,3}(?:\.\d{3})+(?:,\d*)?|\d*,\d+(?:[eE][+-]?\d+)?)")


def _tidy(cell: str) -> str:
    cell = re.sub(r"""[\s'"\u2019;]""", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    accountants_minus = re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", cell)
    return f"-{accountants_minus[1] or accountants_minus[2]}" if accountants_minus else cell


def _mark_of(cell: str) -> DecimalMark | None:
    """The decimal mark that this cell proves, if any."""
    if _GROUPED_OR_DECIMAL.fullmatch(cell):
        return None
    if re.fullmatch(r"[+-]?0,\d+", cell):
        return "comma"
    if _WITH_POINT.fullmatch(cell):
        return "point"
    return "comma" if _WITH_COMMA.fullmatch(cell) else None


def find_decimal_mark(cells: Iterable[str], separator: str) -> DecimalMark | None:
    """The mark that the cells prove, or None if it does not matter to them."""
    doubtful = None
    for cell in map(_tidy, cells):
        if mark := _mark_of(cell):
            return mark
        if _GROUPED_OR_DECIMAL.fullmatch(cell):
            doubtful = cell
    if doubtful is None:
        return None
    if separator == ",":
        return "point"
    raise _ambiguous(doubtful)


def _ambiguous(cell: str) -> UserError:
    return UserError(
        f"{cell!r} may have decimals or thousands; give the decimal mark: --decimal point or --decimal comma"
    )


def parse_number(cell: str, mark: DecimalMark | None) -> float | None:
    """NaN for a blank cell, None for one that is no number.

    >>> parse_number("1 234,5", None), parse_number("1,234", "point"), parse_number("about 7", None)
    (1234.5, 1234.0, None)
    """
    cell = _tidy(cell)
    if cell.lower() in BLANKS:
        return math.nan
    mark = _mark_of(cell) or mark
    if mark is None and _GROUPED_OR_DECIMAL.fullmatch(cell):
        raise _ambiguous(cell)
    if mark == "comma" and _WITH_COMMA.fullmatch(cell):
        cell = cell.replace(".", "").replace(",", ".")
    elif _WITH_POINT.fullmatch(cell):
        cell = cell.replace(",", "")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def flag_of(cell: str) -> float | None:
    """1 for yes, 0 for no, and None for any other cell."""
    return _FLAGS.get(cell.lower())


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def view(column: pa.Array, dtype: type[np.generic], missing: float) -> NDArray[Any]:
    """The values of a fixed-width column. Arrow's own conversion would import pandas, which is slow."""
    if not len(column):
        return np.empty(0, dtype)
    validity, data = column.buffers()[:2]
    rows = slice(column.offset, column.offset + len(column))
    values = np.frombuffer(data, dtype, rows.stop)[rows]
    if not column.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[rows]
    return np.where(valid, values, np.array(missing, dtype))


def distinct(column: pa.Array) -> tuple[list[str], NDArray[np.int32]]:
    """The different cells as trimmed text, and which of them each row has."""
    encoded = column.cast(pa.string()).dictionary_encode(null_encoding="encode")
    return [(cell or "").strip() for cell in encoded.dictionary.to_pylist()], view(
        encoded.indices, np.int32, 0
    )


def translated(column: pa.Array, translate: Callable[[str], str]) -> pa.Array:
    cells, rows = distinct(column)
    return pa.array([translate(cell) for cell in cells], pa.string()).take(pa.array(rows))


def numbers(recording: Recording, column: pa.Array, mark: DecimalMark | None) -> NDArray[np.float64]:
    if column.type == pa.float64():
        return view(column, np.float64, math.nan)
    if column.type == pa.float32():
        return view(column, np.float32, math.nan).astype(np.float64)
    try:
        if not is_text(column):
            return view(column.cast(pa.float64(), safe=False), np.float64, math.nan)
    except pa.ArrowException:
        raise UserError(f"a column holds {column.type}, where numbers are needed; check --columns") from None

    cells, rows = distinct(column)
    parsed = [parse_number(cell, mark) for cell in cells]
    unreadable = np.array([value is None for value in parsed], bool)
    if unreadable.any():
        if "cells that are not numbers" not in recording.notes.skipped:
            recording.warn(
                f"{cells[unreadable.argmax()][:40]!r} is not a number; such cells count as missing"
            )
        recording.skip("cells that are not numbers", np.count_nonzero(unreadable[rows]))
    return np.array(parsed, np.float64)[rows]
