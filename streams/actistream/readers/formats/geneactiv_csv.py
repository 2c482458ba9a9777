"""GENEActiv's CSV export: settings, then time, x, y, z, light, button and temperature under no header."""

import re
from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from actistream.errors import UserError
from actistream.readers.machinery.acceleration import accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.cells import is_text
from actistream.readers.machinery.tables.columns import RAW, Columns
from actistream.readers.machinery.tables.dates import parse_date
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import (
    separator_of,
    settings_of,
    state_birth,
)
from actistream.readers.machinery.tables.layout import head_lines, sampled
from actistream.readers.machinery.tables.rows import raw_chunks
from actistream.readers.machinery.tables.table import StatedClock
from actistream.readers.machinery.text import head_text
from actistream.records import Record

_ROW = re.compile(r'"?(\d+[-/.]\d+[-/.]\d+)[ T]\d\d?:\d\d')
# Rows of epochs go on with the sum of the vector magnitudes, and with deviations.
_WIDTH_OF_EPOCHS = 12
_LAST_COLON = len("2026-03-02 09:00:00")


def read(recording: Recording) -> Iterator[Record]:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    first, row = next(((at, row) for at, line in enumerate(lines) if (row := _ROW.match(line))), (0, None))
    if row is None:
        raise UserError("it is a GENEActiv export that ends before its samples")
    separator = separator_of(lines[first])
    settings = settings_of(lines[:first], separator)
    recording.recognise("a GENEActiv CSV", f"geneactiv {settings.get('device unique serial code', '')}")
    start_ns = parse_date(row[1], "dmy") or parse_date(row[1], "mdy") or 0
    recording.state_written_offset(settings.get("time zone", ""), start_ns)
    recording.state_placement(settings.get("device location code", ""))
    state_birth(recording, settings.get("date of birth", ""), start_ns)

    roles = ["time", *RAW]
    layout = sampled(lines, first, separator, roles, Columns({role: at for at, role in enumerate(roles)}))
    if sum(bool(cell.strip()) for cell in layout.sample[0]) >= _WIDTH_OF_EPOCHS:
        raise UserError(
            "it is a GENEActiv export of epochs, which cannot show steps; use the .bin or raw CSV"
        )
    table = open_table(recording, layout)
    table.clock = StatedClock(None, None, None)
    table.convert(0, _as_timestamps)
    return accel_records(recording, (chunk[:2] for chunk in raw_chunks(recording, table)), "g")


def _as_timestamps(column: pa.Array) -> pa.Array:
    """With a point before the milliseconds, Arrow reads these times many times faster than we do."""
    if is_text(column):
        with suppress(pa.ArrowInvalid):
            if pc.all(pc.equal(pc.binary_length(column), _LAST_COLON + 4)).as_py():
                return pc.binary_replace_slice(column, _LAST_COLON, _LAST_COLON + 1, ".").cast(
                    pa.timestamp("ns")
                )
    return column
