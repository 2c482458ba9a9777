"""Actical's list export: settings, then epochs under a header of several rows."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.tables.cells import numbers, parse_number
from actistream.readers.machinery.tables.columns import Columns, find_column, plain_name
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import (
    after,
    local_time,
    separator_of,
    settings_of,
    state_age,
)
from actistream.readers.machinery.tables.layout import head_lines, sampled, split_line
from actistream.readers.machinery.tables.rows import table_records
from actistream.readers.machinery.tables.table import StatedClock
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import MINUTE, SECOND
from actistream.records import Record

_ROLES = {"date": "date", "time": "time", "counts": "activity(?:counts)?", "steps": "steps"}


def read(recording: Recording) -> Iterator[Record]:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    tops = [number for number, line in enumerate(lines) if re.match(r'(?i)"?Epoch ?#', line)]
    rows = range(tops[-1], len(lines)) if tops else ()
    first = next((number for number in rows if re.match(r'"?\d', lines[number])), None)
    if first is None:
        raise UserError("it is an Actical export with no epochs; export it as a list, epoch by epoch")
    separator = separator_of(lines[tops[-1]])
    header = split_line(lines[tops[-1]], separator)
    settings = settings_of(lines[: tops[-1]], separator)
    recording.recognise("an Actical export", f"actical {settings.get('device serial number', '')}", "waist")
    recording.state_shows(counts_scale="actical")
    recording.state_placement(settings.get("device location", ""))
    state_age(recording, settings.get("age", ""))

    # The counts come before the intensity, which is also headed Activity.
    names = [plain_name(name) for name in header]
    found = {
        role: [at for at, name in enumerate(names) if re.fullmatch(word, name)]
        for role, word in _ROLES.items()
    }
    index = {role: places[0] for role, places in found.items() if places}
    layout = sampled(lines, first, separator, header, Columns(index))
    elapsed = find_column(header, "elapsed")
    if elapsed is None or not {"date", "time"} <= index.keys():
        table = open_table(recording, layout)
        table.clock = StatedClock(None, None, None)
        return table_records(recording, table)

    # The clock column has no seconds, so shorter epochs share a time in it.
    top = layout.sample[0]
    start_ns = local_time(recording, top[index.pop("date")], top[index["time"]])
    seconds = np.array([parse_number(row[elapsed], "point") for row in layout.sample[:50]], np.float64)
    if start_ns is None or np.isnan(seconds[0]):
        raise UserError("it is an Actical export whose first epoch has no readable time")
    gaps = np.diff(seconds)[np.diff(seconds) > 0]
    index["time"] = elapsed
    table = open_table(recording, layout)
    table.clock = StatedClock(None, float(gaps.min()) * SECOND if len(gaps) else MINUTE, None)

    def stamps(column: pa.Array) -> pa.Array:
        return after(start_ns, numbers(recording, column, "point") - seconds[0])

    table.convert(elapsed, stamps)
    return table_records(recording, table)
