"""A pandas DataFrame, read as any other table is."""

import re
from collections.abc import Generator, Iterator, Sequence
from functools import partial

import pandas as pd
import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.files import read_source
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.sources import Allowance, Blocks, Source
from actistream.readers.machinery.tables.columns import Columns, match_columns
from actistream.readers.machinery.tables.rows import table_records
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.options import ReadOptions
from actistream.readers.report import ReadReport
from actistream.records import Record

_NAME = "the DataFrame"
_VALUES_PER_BATCH = 432_000
_ROWS_SAMPLED = 1000
# An index with no name only numbers the rows, unless it is beyond this, as seconds since 1970 are.
_MOST_ROWS = 500_000_000
_DATE_AND_TIME = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+[T ]\d+:\d\d")


def read_frame(
    frame: pd.DataFrame, options: ReadOptions, report: ReadReport
) -> Generator[Record, None, None]:
    """The records of one subject. The levels of the index count as columns, after the others."""
    source = Source(_NAME, _no_bytes, Allowance(0, options))
    try:
        yield from read_source(partial(_read, frame), source, options, report)
    except UserError as error:
        raise UserError(f"{_NAME}: {error}") from None
    except pa.ArrowException as error:
        raise UserError(f"{_NAME}: it cannot be read: {str(error).splitlines()[0]}") from None


def _no_bytes() -> Blocks:
    yield from ()


def _read(frame: pd.DataFrame, recording: Recording) -> Iterator[Record]:
    recording.recognise("a table")
    if not len(frame):
        raise UserError("it has no rows")
    header = [_label(name) for name in frame.columns]
    series = [frame.iloc[:, number] for number in range(len(header))]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or values.dtype.kind not in "iu" or values.min() > _MOST_ROWS:
            header.append("index" if name is None else _label(name))
            series.append(pd.Series(values))

    def batches(wanted: Sequence[int], quiet: bool) -> Iterator[Batch]:
        size = max(1, _VALUES_PER_BATCH // len(wanted))
        for first in range(0, len(frame), size):
            yield {number: _as_arrow(series[number].iloc[first : first + size]) for number in wanted}

    columns = match_columns(header, recording.options.columns)
    if "time" not in (recording.options.columns or {}):
        _choose_time(columns, series, first_level=frame.shape[1])
        if frame.index.names == [None] and len(series) > frame.shape[1] and series[-1].dtype.kind in "iuf":
            columns.index.setdefault("time", frame.shape[1])
    if "time" in columns.index:
        _state_clock(recording, columns, series[columns.index["time"]])
    return table_records(recording, Table(header, columns, batches, recording.options.decimal))


def _label(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _choose_time(columns: Columns, series: list[pd.Series], first_level: int) -> None:
    """An index of times outranks a column such as `date` or `minute` that was derived from it."""
    holds_times = [_holds_times(values) for values in series]
    columns.default_time(holds_times)
    candidates = [number for number in range(first_level, len(series)) if holds_times[number]]
    if not candidates:
        return
    named = columns.index["time"]
    if holds_times[named] or "date" in columns.index:
        candidates.append(named)
    columns.index["time"] = max(candidates, key=lambda number: series[number].iloc[:_ROWS_SAMPLED].nunique())


def _holds_times(values: pd.Series) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind in "Mm"
    return any(_DATE_AND_TIME.match(str(value)) for value in values.iloc[:3])


def _state_clock(recording: Recording, columns: Columns, times: pd.Series) -> None:
    if times.dtype.kind == "m":
        columns.units["time"] = "ns"
    zone = getattr(_as_arrow(times.iloc[:1]).type, "tz", None)
    if zone not in (None, "UTC", "+00:00"):
        # An offset alone names no zone, here as in a file.
        recording.state_zone(zone)
        if recording.notes.timezone is None:
            recording.assume(f"days are in UTC, since {zone} names no zone (--timezone)")


def _as_arrow(values: pd.Series) -> pa.Array:
    """Made from a copy, so that nothing downstream can reach the caller's memory."""
    values = values.copy()
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    elif values.dtype.kind == "b":
        values = values.astype("string")
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Cells of mixed types, such as numbers and "n/a".
        column = pa.array(values.astype("string"), from_pandas=True)
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        return column.dictionary_decode()
    return column.cast(pa.duration("ns")).cast(pa.int64()) if pa.types.is_duration(column.type) else column
