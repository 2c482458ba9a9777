"""From a source and options to results."""

import sys
from collections.abc import Generator, Iterable, Mapping
from io import IOBase
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from actistream.analysis.options import FilePath, Options, Request
from actistream.analysis.results import TABLES, Results
from actistream.errors import UserError
from actistream.readers import ReadOptions, ReadReport, read_records
from actistream.readers.progress import read_ahead, with_progress
from actistream.records import Record
from actistream.runners import batch

if TYPE_CHECKING:
    import pandas as pd


def analyze(
    source: "pd.DataFrame | FilePath | Iterable[FilePath]",
    *,
    progress: bool = False,
    **options: Unpack[Options],
) -> Results:
    """One person's days, weeks, bouts, trends, alerts and minutes, from a DataFrame, a path or several paths.

    The options are those of `actistream analyze`, such as `timezone`, `placement`, `age` and `columns`.
    With `progress`, a progress bar and what was assumed go to standard error, as they do for the command.
    Raises UserError, a ValueError, for data or a value that cannot be used.
    """
    frame = _as_frame(source)
    request = Request.of(options, () if frame is None else list(frame.columns))
    report = ReadReport()
    paths = _paths(source) if frame is None else []
    _check_outputs(request, paths)
    records = (
        read_records(paths, request.reading, report) if paths else _read_frame(frame, request.reading, report)
    )
    ahead = with_progress(records, report) if progress else read_ahead(records)
    results = Results(batch.analyze(ahead, request.profile, request.settings), report)
    if progress:
        for doubt in results.doubts:
            print(f"Warning: {doubt}", file=sys.stderr)
    if request.html is not None:
        results.to_html(request.html)
    if request.csv is not None:
        results.to_csv(request.csv, minutes=request.minutes)
    return results


def _as_frame(source: Any) -> "pd.DataFrame | None":
    # Whoever has a DataFrame has imported pandas, and reading files is quicker without it.
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return None
    # A Series of anything but numbers may be a column of paths.
    if isinstance(source, pandas.Series) and source.dtype.kind in "iuf":
        return source.to_frame()
    return source if isinstance(source, pandas.DataFrame) else None


def _read_frame(frame: Any, options: ReadOptions, report: ReadReport) -> Generator[Record, None, None]:
    from actistream.readers.frames import read_frame

    return read_frame(frame, options, report)


def _paths(source: Any) -> list[Path]:
    is_several = isinstance(source, Iterable) and not isinstance(source, str | bytes | Mapping | IOBase)
    items = list(source) if is_several else [source]
    for item in items:
        if not isinstance(item, str | PathLike):
            given = f"a {type(source).__name__}" + (f" of {type(item).__name__}" if is_several else "")
            raise TypeError(f"analyze() takes one DataFrame, a path or several paths, not {given}")
    if not items:
        raise UserError("there is no file to analyze: the list of paths is empty")
    return [Path(item) for item in items]


def _check_outputs(request: Request, paths: list[Path]) -> None:
    """Before the work, which may be long."""
    inputs = {path.resolve() for path in paths}
    if (html := request.html) is not None:
        if not html.parent.is_dir():
            raise UserError(f"--html: there is no folder {html.parent}")
        if html.resolve() in inputs:
            raise UserError(f"--html would overwrite the input {html}")
    if (folder := request.csv) is not None:
        if folder.exists() and not folder.is_dir():
            raise UserError(f"--csv: {folder} is a file, not a folder")
        if not inputs.isdisjoint([folder.resolve(), *folder.resolve().parents]):
            raise UserError(
                f"--csv: {folder} is in a folder that is read, so its tables would be read as data"
            )
        for name in TABLES:
            if (folder / f"{name}.csv").resolve() in inputs:
                raise UserError(f"--csv would overwrite the input {folder / name}.csv")
