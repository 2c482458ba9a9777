"""A trial's decision points from a CSV file, as R, pandas or a spreadsheet saves it."""

import csv
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.text import find_encoding
from actistream.trials.points import Floats, Points

_MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".")
_WORDS = dict.fromkeys(("true", "t", "yes", "y"), 1.0) | dict.fromkeys(("false", "f", "no", "n"), 0.0)
_MOST_CATEGORIES = 12


class Names(NamedTuple):
    """Of the columns. `available` and `probability` may be a number instead, which holds for every row."""

    subject: str = "subject"
    available: str = "available"
    probability: str = "probability"
    sent: str = "sent"
    outcome: str = "outcome"


def read_table(path: Path, names: Names, controls: Sequence[str], moderators: Sequence[str]) -> Points:
    table = _Table(path)
    is_available = table.yes_or_no(names.available, "--available") == 1
    unavailable = int((~is_available).sum())
    # Whatever an unavailable point holds has no weight, and is often blank.
    table.keep(is_available.tolist())
    subjects = table.cells(names.subject, "--subject")
    table.require([bool(subject) for subject in subjects], names.subject, "a subject's id")
    probability = table.numbers(names.probability, "--probability")
    in_range = ((probability > 0) & (probability < 1)).tolist()
    table.require(in_range, names.probability, "above 0 and below 1 where the person is available")
    is_simulated = table.numbers("simulated", "") == 1 if table.is_own_export else [False] * len(subjects)
    return Points(
        np.array(subjects, np.str_),
        probability,
        table.yes_or_no(names.sent, "--sent"),
        table.numbers(names.outcome, "--outcome"),
        outcome_name=names.outcome,
        scale="break" if table.is_own_export and _plain(names.outcome) == "outcome" else "other",
        controls=dict(pair for name in controls for pair in table.variables(name, "--control")),
        moderators=dict(pair for name in moderators for pair in table.variables(name, "--moderator")),
        unavailable=unavailable,
        simulated_people=len({name for name, yes in zip(subjects, is_simulated, strict=True) if yes}),
    )


class _Table:
    def __init__(self, path: Path) -> None:
        self._path = path
        rows = _read_rows(path)
        if len(rows) < 2:
            raise UserError(f"{path} needs a line of column names, and then a line for each decision point")
        self._header = [_plain(name) for name in rows[0][1]]
        self._rows = rows[1:]
        # R's write.table gives the row names no heading.
        if all(len(cells) == len(self._header) + 1 and cells[-1] for _, cells in self._rows):
            self._header.insert(0, "")
        for line, cells in self._rows:
            if any(cells[len(self._header) :]):
                raise UserError(f"{path}, line {line}: {len(cells)} cells under {len(self._header)} names")
            cells += [""] * (len(self._header) - len(cells))
        self.is_own_export = {"alert_id", "policy_version", "simulated"} <= set(self._header)

    def keep(self, wanted: Sequence[bool]) -> None:
        self._rows = [row for row, is_wanted in zip(self._rows, wanted, strict=True) if is_wanted]

    def cells(self, name: str, flag: str) -> list[str]:
        found = [index for index, heading in enumerate(self._header) if heading == _plain(name)]
        if len(found) > 1:
            raise UserError(f"{self._path} has {len(found)} columns named {name!r}")
        if found:
            return [cells[found[0]] for _, cells in self._rows]
        if flag in ("--available", "--probability") and _number(name) is not None:
            return [name] * len(self._rows)
        listed = ", ".join(repr(heading[:40]) for heading in self._header[:40] if heading)
        raise UserError(f"{self._path} has no column {name!r}; give {flag} one of {listed}")

    def numbers(self, name: str, flag: str) -> Floats:
        values = [_number(cell) for cell in self.cells(name, flag)]
        self.require([value is not None for value in values], name, "a finite number, or empty")
        return np.array(values, np.float64)

    def yes_or_no(self, name: str, flag: str) -> Floats:
        values = [_number(cell) for cell in self.cells(name, flag)]
        self.require([value in (0, 1) for value in values], name, "1 or 0, true or false, or yes or no")
        return np.array(values, np.float64)

    def variables(self, name: str, flag: str) -> Iterator[tuple[str, Floats]]:
        """A column of words gives a 0 or 1 for each but the first in the alphabet."""
        cells = self.cells(name, flag)
        levels = sorted({cell for cell in cells if cell.lower() not in _MISSING})
        is_numeric = any(re.fullmatch(r"[-+]?[\d.,]+", level) for level in levels)
        if is_numeric or all(_number(level) is not None for level in levels):
            yield name, self.numbers(name, flag)
            return
        if len(levels) > _MOST_CATEGORIES:
            raise UserError(f"{name!r} has {len(levels)} different words; {_MOST_CATEGORIES} is the most")
        for level in levels[1:] or levels:
            is_level = [cell == level if cell in levels else math.nan for cell in cells]
            yield f"{name}={level}", np.array(is_level, np.float64)

    def require(self, is_valid: Sequence[bool], name: str, expected: str) -> None:
        if not all(is_valid):
            index = list(is_valid).index(False)
            cell = self.cells(name, "--probability")[index]
            raise UserError(
                f"{self._path}, line {self._rows[index][0]}: {name} is {cell[:40]!r}, but must be {expected}"
            )


def _plain(name: str) -> str:
    return "_".join(name.lower().split())


def _number(cell: str) -> float | None:
    """NaN if it is missing, and None if it is something else.

    >>> [_number(cell) for cell in ("0,6", "60%", "TRUE", "NA", "-Inf", "home")]
    [0.6, 0.6, 1.0, nan, None, None]
    """
    text = cell.lower()
    if text in _MISSING or text in _WORDS:
        return _WORDS.get(text, math.nan)
    try:
        value = float(text.removesuffix("%").replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
    return (value / 100 if text.endswith("%") else value) if math.isfinite(value) else None


def _read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """The lines that are not empty, with their numbers."""
    text = _read_text(path)
    # Excel obeys a first line such as `sep=;`.
    preamble = re.match(r"(?:\s*(?:sep=.|#[^\r\n,;\t]*)?[\r\n])*", text)
    skipped = preamble[0] if preamble else ""
    body = text[len(skipped) :]
    heading = re.split(r"[\r\n]", body, maxsplit=1)[0]
    delimiter = max(",;\t|", key=heading.count)
    delimiter = delimiter if delimiter in heading else " "
    reader = csv.reader(io.StringIO(body, newline=""), delimiter=delimiter, skipinitialspace=True)
    offset = len(skipped.splitlines())
    try:
        rows = [(offset + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise UserError(f"{path}, line {offset + reader.line_num}: {error}") from None
    rows = [(line, cells) for line, cells in rows if any(cells)]
    _drop_thousands_marks(rows, delimiter)
    return rows


def _drop_thousands_marks(rows: list[tuple[int, list[str]]], delimiter: str) -> None:
    """1,250 is over a thousand, unless the file shows that its decimal mark is the comma."""
    grouped = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
    with_commas = [cell for _, cells in rows for cell in cells if re.fullmatch(r"-?\d+,[\d,.]+%?", cell)]
    has_points = any(re.fullmatch(r"-?\d*\.\d+", cell) for _, cells in rows for cell in cells)
    if with_commas and all(map(grouped.fullmatch, with_commas)) and (has_points or delimiter == ","):
        for _, cells in rows:
            cells[:] = [cell.replace(",", "") if grouped.fullmatch(cell) else cell for cell in cells]


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error):
            raise UserError(f"{path} is a gzip file that is damaged or cut short") from None
    text = content.decode(find_encoding(content, None), "replace").removeprefix("\ufeff")
    if "\x00" in text:
        raise UserError(f"{path} is not a CSV file; save the table as CSV")
    return text
