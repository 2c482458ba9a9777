"""The phyphox app's export: a CSV file for each sensor, timed by a clock that stops during pauses."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.acceleration import Chunk, accel_records
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.signatures import Part
from actistream.readers.machinery.sources import Source
from actistream.readers.machinery.tables.cells import parse_number
from actistream.readers.machinery.tables.columns import RAW, Columns
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import separator_of
from actistream.readers.machinery.tables.layout import head_lines, sampled, split_line
from actistream.readers.machinery.tables.rows import raw_chunks
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import MILLISECOND, NO_TIME, SECOND, Times
from actistream.records import Record

_ACCELERATION = re.compile(r"m/s(?:\^?2|²)")
_IN_PART = re.compile(r"lin[eé]a|gravit|without|ohne", re.IGNORECASE)
_LATEST_S = 2**32


def find_parts(members: Mapping[str, Source]) -> list[Part]:
    """The sensor that gives acceleration with gravity; failing that, one that is refused for its lack."""
    events = members.get("meta/time.csv")
    if events is None or "experiment time" not in head_text(events, None)[:200]:
        return []
    tops = {
        name: head_lines(head_text(member, None)[:1000])[0]
        for name, member in members.items()
        if name.endswith(".csv") and "/" not in name
    }
    sensors = [name for name, top in tops.items() if len(_ACCELERATION.findall(top)) >= len(RAW)]
    sensors.sort(key=lambda name: (bool(_IN_PART.search(name + tops[name])), "gravit" in name))
    return [Part(members[name], partial(_read, events=events)) for name in sensors[:1]]


def _read(recording: Recording, events: Source) -> Iterator[Record]:
    recording.recognise("a phyphox export", "phone", worn_at="pocket")
    if "gravit" in recording.source.base_name:
        raise UserError("it holds gravity alone; record with phyphox's Acceleration with g")
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    separator = separator_of(lines[0])
    header = split_line(lines[0], separator)
    axes = [number for number, name in enumerate(header) if _ACCELERATION.search(name)]
    columns = Columns({"time": 0, **dict(zip(RAW, axes, strict=False))}, {"time": "s"})
    table = open_table(recording, sampled(lines, 1, separator, header, columns))
    resumed, shifts = _starts(recording, events)

    def chunks() -> Iterator[Chunk]:
        for times, samples, _ in raw_chunks(recording, table):
            runs = np.maximum(np.searchsorted(resumed, times, "right") - 1, 0)
            yield np.where(times == NO_TIME, NO_TIME, times + shifts[runs]), samples

    return accel_records(recording, chunks(), "m/s2")


def _starts(recording: Recording, events: Source) -> tuple[Times, Times]:
    """The experiment's time at each start, and how far the true time is ahead of it from then on."""
    lines = head_lines(head_text(events, None))
    separator = separator_of(lines[0])
    starts = []
    for line in lines[1:]:
        cells = [*split_line(line, separator), "", "", ""]
        at_s, true_s = (parse_number(cell, "comma" if "," in cell else "point") for cell in cells[1:3])
        if cells[0] == "START" and at_s is not None and true_s and 0 <= at_s < true_s < _LATEST_S:
            true_ns = round(true_s * 1000) * MILLISECOND
            starts.append((round(at_s * SECOND), true_ns - round(at_s * SECOND)))
            if len(starts) == 1:
                recording.state_written_offset(cells[3].partition("UTC")[2].replace("Z", "0"), true_ns)
    # With no start on record, the times are taken for those of a clock that was never set.
    resumed, shifts = np.array(sorted(starts) or [(0, 0)], np.int64).T
    return resumed, shifts
