"""CSV and its relatives, from no maker in particular."""

from collections.abc import Iterator

from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.rows import table_records
from actistream.records import Record


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("a text table")
    return table_records(recording, open_table(recording))
