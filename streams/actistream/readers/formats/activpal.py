"""activPAL's CSV exports, of events or of epochs: the posture of the thigh, and steps."""

import re
from collections.abc import Iterator

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import POSTURES, MinuteTotals, Values, minute_shares
from actistream.readers.machinery.tables.cells import is_text, numbers, translated
from actistream.readers.machinery.tables.columns import Columns, plain_name
from actistream.readers.machinery.tables.delimited import open_table
from actistream.readers.machinery.tables.description import separator_of
from actistream.readers.machinery.tables.layout import head_lines, sampled, split_line
from actistream.readers.machinery.tables.table import StatedClock, Table
from actistream.readers.machinery.tables.timed_rows import timed_batches
from actistream.readers.machinery.tables.times import SPREADSHEET_DAYS
from actistream.readers.machinery.text import head_text
from actistream.readers.machinery.zones import DAY, MINUTE, SECOND, Times
from actistream.records import Record

# What is summed for each minute: the seconds in each state, and the steps.
_SITTING, _UPRIGHT, _LYING, _IN_BED, _OFF, _STEPS = range(6)
# 2 is a stride and 2.1 a turn of the pedals; 3.1 is the day's main lying down; 5 is sitting in a vehicle.
_STATE_OF_CODE = {
    0: _SITTING,
    1: _UPRIGHT,
    2: _UPRIGHT,
    2.1: _UPRIGHT,
    3.1: _IN_BED,
    3.2: _LYING,
    4: _OFF,
    5: _SITTING,
}
_EVENT_COLUMNS = {
    "seconds": "interval|duration",
    "code": "activitycode.*|eventtype",
    "strides": "cumulativestepcount",
}
_EPOCH_COLUMNS = {
    "stepcount": _STEPS,
    "sedentarytime": _SITTING,
    "seatedtransporttime": _SITTING,
    "uprighttime": _UPRIGHT,
    "primarylyingtime": _IN_BED,
    "secondarylyingtime": _LYING,
    "nonweartime": _OFF,
}
_LONGEST_EVENT_NS = 60 * DAY
_LONGEST_STRIDE_NS = 10 * SECOND

# The minutes, and for each a row of sums. A minute may come more than once.
_Sums = tuple[Times, Values]


def read(recording: Recording) -> Iterator[Record]:
    recording.recognise("an activPAL export", "activpal", worn_at="thigh")
    recording.state_shows(sleep_log=True)
    table = _open(recording)
    pieces = _events(recording, table) if "code" in table.columns.index else _epochs(recording, table)
    totals = MinuteTotals(recording)
    held: _Sums = np.empty(0, np.int64), np.empty((0, _STEPS + 1))
    for times, amounts in pieces:
        minutes, owners = np.unique(np.append(held[0], times), return_inverse=True)
        sums = np.zeros((len(minutes), _STEPS + 1))
        np.add.at(sums, owners, np.vstack((held[1], np.nan_to_num(amounts, posinf=0, neginf=0))))
        # The last minute may go on in the next rows.
        _add_minutes(totals, minutes[:-1], sums[:-1])
        held = minutes[-1:], sums[-1:]
        yield from totals.overflow()
    _add_minutes(totals, *held)
    yield from totals.finish()


def _open(recording: Recording) -> Table:
    lines = head_lines(head_text(recording.source, recording.options.encoding))
    top = next(at for at, line in enumerate(lines) if re.search("(?i)step ?count", line))
    separator = separator_of(lines[top])
    header = split_line(lines[top], separator)
    names = [plain_name(name) for name in header]
    index = {
        role: number
        for role, pattern in {
            "time": "time",
            **_EVENT_COLUMNS,
            **{name: name for name in _EPOCH_COLUMNS},
        }.items()
        for number, name in reversed(list(enumerate(names)))
        if re.fullmatch(pattern, name)
    }
    if "time" not in index or ("code" in index and not _EVENT_COLUMNS.keys() <= index.keys()):
        raise UserError("it is an activPAL export that lacks the time, length or step count of its rows")
    recording.notes.columns = {
        role: header[number].partition("(")[0].strip() for role, number in index.items()
    }
    columns = Columns(index, {"time": SPREADSHEET_DAYS})
    table = open_table(recording, sampled(lines, top + 1, separator, header, columns))
    table.clock = StatedClock(None, None, None)
    # Older software writes its times as #2014-06-30 11:15:33#.
    table.convert(index["time"], lambda cells: translated(cells, _unfenced) if is_text(cells) else cells)
    return table


def _unfenced(cell: str) -> str:
    return cell.strip("#")


def _rows(recording: Recording, table: Table) -> Iterator[tuple[Times, dict[str, Values]]]:
    roles = {role: number for role, number in table.columns.index.items() if role != "time"}
    for stamps, batch in timed_batches(recording, table, None):
        times, kept = recording.place(stamps)
        mark = table.decimal or "point"
        if len(times):
            yield times, {role: numbers(recording, batch[at], mark)[kept] for role, at in roles.items()}


def _epochs(recording: Recording, table: Table) -> Iterator[_Sums]:
    for times, columns in _rows(recording, table):
        if len(times) > 1 and np.median(np.diff(times)) > MINUTE:
            raise UserError("its epochs are longer than a minute; export the events, or shorter epochs")
        amounts = np.zeros((len(times), _STEPS + 1))
        for name in columns.keys() & _EPOCH_COLUMNS:
            amounts[:, _EPOCH_COLUMNS[name]] += np.nan_to_num(columns[name])
        yield times // MINUTE * MINUTE, amounts


def _events(recording: Recording, table: Table) -> Iterator[_Sums]:
    latest_ns, last_count = 0, np.nan
    for starts, columns in _rows(recording, table):
        seconds, codes, counts = (columns[role] for role in _EVENT_COLUMNS)
        # Strides of one second can share a time that has no fraction.
        is_new = starts >= np.maximum.accumulate(np.append(latest_ns, starts))[:-1]
        usable = (seconds >= 0) & (seconds <= _LONGEST_EVENT_NS / SECOND) & np.isfinite(counts)
        recording.skip("events that are repeated or out of order", np.count_nonzero(~is_new))
        recording.skip("events with no length or count", np.count_nonzero(is_new & ~usable))
        kept = is_new & usable
        starts, seconds, codes, counts = starts[kept], seconds[kept], codes[kept], counts[kept]
        if not len(starts):
            continue
        strides = np.diff(counts, prepend=last_count)
        # At the first row, or where the count starts again, only the event itself tells of a stride.
        strides = np.where(strides >= 0, strides, codes == 2)
        latest_ns, last_count = int(starts[-1]), counts[-1]
        ends = starts + np.round(seconds * SECOND).astype(np.int64)
        states = np.select([codes == code for code in _STATE_OF_CODE], list(_STATE_OF_CODE.values()), -1)
        recording.skip("events of an unknown kind", np.count_nonzero(states < 0))
        edges = np.flatnonzero(np.diff(np.cumsum(seconds) // (_LONGEST_EVENT_NS / SECOND))) + 1
        for rows in np.split(np.arange(len(starts)), edges):
            yield _by_minute(starts[rows], ends[rows], states[rows], 2 * strides[rows])


def _by_minute(starts: Times, ends: Times, states: Times, steps: Values) -> _Sums:
    shares = [
        minute_shares(
            starts[states == state], ends[states == state], (ends - starts)[states == state] / SECOND
        )
        for state in range(_STEPS)
    ]
    # A stride stays whole, in the minute in which it began.
    step_ends = np.where(ends - starts <= _LONGEST_STRIDE_NS, starts, ends)
    shares.append(minute_shares(starts[steps > 0], step_ends[steps > 0], steps[steps > 0]))
    amounts = [np.outer(values, np.eye(_STEPS + 1)[column]) for column, (_, values) in enumerate(shares)]
    return np.concatenate([minutes for minutes, _ in shares]), np.vstack(amounts)


def _add_minutes(totals: MinuteTotals, minutes: Times, sums: Values) -> None:
    """A minute is in the state that fills most of it, if at least half of it was recorded."""
    seconds = {
        "sitting": sums[:, _SITTING],
        "standing": sums[:, _UPRIGHT],
        "lying": sums[:, _LYING] + sums[:, _IN_BED],
    }
    worn_s = sum(seconds.values())
    is_known = worn_s + sums[:, _OFF] >= 30
    is_worn = worn_s >= sums[:, _OFF]
    posture = np.argmax([seconds[name] for name in POSTURES], axis=0)
    measures = {
        "steps": np.where(is_worn | (sums[:, _STEPS] > 0), sums[:, _STEPS], np.nan),
        "contact": np.where(is_known, is_worn, np.nan),
        "posture": np.where(is_known & is_worn, posture, np.nan),
        "asleep": np.where(sums[:, _IN_BED] >= 30, 1.0, np.nan),
    }
    totals.add(minutes, measures)
