"""Results as DataFrames, whose columns and types are the same whatever the rows hold."""

from collections.abc import Sequence
from datetime import date, datetime

import msgspec
import pandas as pd
from msgspec import Struct

from actistream.export.tables import Column, Row, columns_of

_DTYPES = {
    int: "Int64",
    float: "float64",
    bool: "boolean",
    str: "string",
    date: "datetime64[us]",
    datetime: "datetime64[us, UTC]",
}


def frame_of(result: type[Struct], rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame({column.name: _series(column, rows) for column in columns_of(result)})


def _series(column: Column, rows: Sequence[Row]) -> pd.Series:
    values = [column.value(row) for row in rows]
    if column.kind is None:
        return pd.Series([text and msgspec.json.decode(text) for text in values], dtype=object)
    return pd.Series(values, dtype=_DTYPES[column.kind])
