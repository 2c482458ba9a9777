"""Parquet files."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.columns import match_columns
from actistream.readers.machinery.tables.rows import table_records
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.records import Record

_VALUES_PER_BATCH = 432_000


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a Parquet table")
    with recording.source.as_file() as path:
        try:
            file = pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
        except (pa.ArrowException, OSError):
            raise UserError(
                "it is truncated or damaged, and Parquet cannot be read without its end"
            ) from None
        with file:
            header = file.schema_arrow.names
            groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
            recording.source.allowance.require(
                sum(group.total_byte_size + group.num_rows for group in groups)
            )

            def batches(wanted: Sequence[int], quiet: bool) -> Iterator[Batch]:
                names = [header[number] for number in wanted]
                size = max(1, _VALUES_PER_BATCH // len(names))
                rows = 0
                for batch in file.iter_batches(size, columns=names):
                    rows += batch.num_rows
                    recording.source.reach(path.stat().st_size * rows // max(file.metadata.num_rows, rows, 1))
                    yield {number: _plain(batch.column(header[number])) for number in wanted}

            columns = match_columns(header, recording.options.columns)
            columns.default_time([pa.types.is_timestamp(field.type) for field in file.schema_arrow])
            try:
                yield from table_records(
                    recording, Table(header, columns, batches, recording.options.decimal)
                )
            except (pa.ArrowException, OSError, KeyError) as error:
                raise UserError(f"its Parquet data cannot be read: {str(error).splitlines()[0]}") from None


def _plain(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
