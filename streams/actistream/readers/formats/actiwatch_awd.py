"""Actiwatch .AWD: seven lines of description, then the counts of one epoch on each line."""

import re
from collections.abc import Iterator

from actistream.errors import UserError
from actistream.readers.machinery.epoch_runs import run_records, whole_values
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.sources import NothingToRead
from actistream.readers.machinery.tables.description import local_time, state_age
from actistream.readers.machinery.tables.layout import head_lines
from actistream.readers.machinery.text import head_text, line_blocks, utf8_blocks
from actistream.readers.machinery.zones import SECOND
from actistream.records import Record

_DESCRIPTION_LINES = 7
_EPOCH_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
# Light and the marker follow the counts.
_FIRST_CELL = re.compile(rb'[\s"]*([^\s,;"]*)')


def read(recording: Recording) -> Iterator[Record]:
    if recording.source.base_name.endswith(".awc"):
        raise NothingToRead("it is an Actical .AWC; have Actical's software export it as a list")
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    if len(lines) < _DESCRIPTION_LINES:
        raise UserError("it is an Actiwatch .AWD that is truncated within its description")
    _, date, clock, code, age, serial, _ = (line.strip(' \t",;') for line in lines[:_DESCRIPTION_LINES])
    recording.recognise("an Actiwatch .AWD", f"actiwatch {serial}")
    recording.state_shows(counts_scale="actiwatch")
    state_age(recording, age)
    epoch_s = recording.options.epoch_s or _EPOCH_S.get(code.upper().lstrip("0"))
    if epoch_s is None:
        raise UserError(f"its code for the length of an epoch, {code[:8]!r}, is unknown; give --epoch")
    return run_records(recording, local_time(recording, date, clock), epoch_s * SECOND, _counts(recording))


def _counts(recording: Recording) -> Iterator[dict[str, Values]]:
    above = _DESCRIPTION_LINES
    for block in line_blocks(utf8_blocks(recording.source, recording.options.encoding)):
        lines = block.splitlines()
        firsts = (_FIRST_CELL.match(line) for line in lines[above:] if line.strip(b" \t,;\x1a"))
        above = max(0, above - len(lines))
        yield {"counts": whole_values(recording, [first[1] for first in firsts if first])}
