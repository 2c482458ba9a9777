"""Rows of movement and pulse in few bytes: each value is predicted, and the error goes to the entropy coder.

Seconds are coded as runs, each in the context of the one before. They say how lively each minute was, and
ENMO and SD are predicted from the last minute that was as lively. Counts are coded in the context of their
axis's SD. Stored hours depend on every rule here.
"""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.signal.compilation import Record, part
from actimodels.signal.seconds import ACTIVITY_MASK
from actistream.behaviour.hour_rows import ROWS, Kind
from actistream.store import entropy
from actistream.store.entropy import FINE_CONTEXTS, Tape, code, wide

MOST_ROWS = 3600  # a piece for each second

_RANKS = 10  # so many of an hour's different seconds, in the order they first come, have their own contexts
_NEXT_SECOND, _RUN_LENGTH, _NEW_SECOND, _ROWS_CODED = 0, _RANKS, 2 * _RANKS, 2 * _RANKS + 1
_LONGEST_RUN = 1 << 16

# A minute's liveliness, by its moving and its active seconds added up. Two levels share a context.
_LEVELS = 10
_LIVELINESS = np.searchsorted([1, 4, 12, 24, 40, 64, 90, 110], np.arange(121), "right")
# The first context of each group of columns. Counts have one for each length of an SD in bits.
_OTHER, _LEVEL, _MEAN, _SD, _COUNTS = (FINE_CONTEXTS + _LEVELS // 2 * group for group in range(5))
_BIT_LENGTH = np.array([byte.bit_length() for byte in range(256)])

_AS_BEFORE, _ONE_MORE, _AS_MOVING, _AS_ALIKE, _BY_SD = range(5)

# Each column's offset in ROWS, its bytes, its prediction and its first context. Four bytes are taken as
# two columns, of which the upper hardly changes.
_PIECE = [
    (0, 2, _ONE_MORE, _OTHER),
    (2, 2, _AS_BEFORE, _OTHER),
    *[(offset, 1, _AS_BEFORE, _OTHER) for offset in (4, 5, 6, 7)],
]
_COLUMNS: dict[Kind, NDArray[np.int64]] = {
    "pulse": np.array(
        [*_PIECE, (8, 2, _AS_BEFORE, _LEVEL), (10, 1, _AS_BEFORE, _OTHER), (11, 1, _AS_BEFORE, _MEAN)]
    ),
    "motion": np.array(
        [
            *_PIECE,
            (9, 1, _AS_MOVING, _OTHER),
            *[(offset, 1, _AS_BEFORE, _OTHER) for offset in (8, 10, 11)],
            (12, 2, _AS_ALIKE, _LEVEL),
            *[(offset, 2, _AS_BEFORE, _OTHER) for offset in (16, 20, 24)],
            *[(offset, 2, _AS_BEFORE, _MEAN) for offset in (26, 28, 30)],
            *[(offset, 2, _AS_ALIKE, _SD) for offset in (32, 34, 36)],
            *[(offset, 2, _BY_SD, _COUNTS) for offset in (14, 18, 22)],
        ]
    ),
}
PIECE_KINDS = frozenset(_COLUMNS)
_COUNTS_AT, _SD_AT, _SECONDS_AT = 14, 32, 38

# A sum leaps with the number of its readings, so it is coded as a whole mean and what is left over.
_DIVIDED_PULSE = np.dtype([*ROWS["pulse"].descr, ("left_over", "u1")])

# The rows of the kernel's working space, which it is lent, since parts allocate nothing.
_RANK_OF, _SECOND_OF, _LAST_ALIKE, _ALIKE, _MOVING, _CONTEXT, _VALUES, _NUMBERS = range(8)


def encode_pieces(kind: Kind, rows: bytes) -> bytes:
    table = np.frombuffer(bytearray(rows), np.uint8).reshape(-1, ROWS[kind].itemsize)
    work, columns = _working_space(len(table)), _COLUMNS[kind]
    seconds = table[:, _SECONDS_AT:].flatten()  # none in a row of pulse
    if kind == "pulse":
        table = _divided(table)
    tape = entropy.blank_tape(3 * len(seconds) + (len(table) + 1) * len(columns))
    start = _code_rows(entropy.new_coder(), tape, True, table, seconds, columns, work)
    return len(table).to_bytes(2, "little") + tape[start:].tobytes()


def decode_pieces(kind: Kind, coded: bytes) -> bytes:
    count, is_pulse = int.from_bytes(coded[:2], "little"), kind == "pulse"
    work, tape = _working_space(count), entropy.tape_of(coded[2:])
    table = np.zeros((count, (_DIVIDED_PULSE if is_pulse else ROWS[kind]).itemsize), np.uint8)
    seconds = np.zeros(0 if is_pulse else 60 * count, np.uint8)
    if _code_rows(entropy.new_coder(), tape, False, table, seconds, _COLUMNS[kind], work) == entropy.DAMAGED:
        raise ValueError("the coded numbers do not end where they should")
    if is_pulse:
        return _multiplied(table).tobytes()
    table[:, _SECONDS_AT:] = seconds.reshape(count, 60)
    return table.tobytes()


def _divided(pulse: NDArray[np.uint8]) -> NDArray[np.uint8]:
    table = np.empty((len(pulse), _DIVIDED_PULSE.itemsize), np.uint8)
    table[:, :-1] = pulse
    rows = np.frombuffer(table.data, _DIVIDED_PULSE)
    rows["bpm_sum"], rows["left_over"] = np.divmod(rows["bpm_sum"], np.maximum(rows["readings"], 1))
    return table


def _multiplied(table: NDArray[np.uint8]) -> NDArray[np.uint8]:
    rows = np.frombuffer(table.data, _DIVIDED_PULSE)
    rows["bpm_sum"] = rows["bpm_sum"] * np.maximum(rows["readings"], 1) + rows["left_over"]
    return table[:, :-1].copy()


def _working_space(rows: int) -> NDArray[np.int32]:
    if not 0 < rows <= MOST_ROWS:
        raise ValueError(f"a stream has 1 to {MOST_ROWS} pieces in an hour, not {rows}")
    return np.zeros((_NUMBERS + 1, max(rows + 1, 256)), np.int32)


@kernel
def _code_rows(
    coders: NDArray[np.void],
    tape: Tape,
    writing: bool,
    table: NDArray[np.uint8],
    seconds: NDArray[np.uint8],
    columns: NDArray[np.int64],
    work: NDArray[np.int32],
) -> int:
    """Writes the table and the seconds, or fills them with what is read."""
    coder = coders[0]
    entropy.begin(coder, tape, writing)
    _code_seconds(coder, tape, seconds, work)
    _compare_minutes(seconds, len(table), work)
    _code_columns(coder, tape, table, columns, work)
    return entropy.end(coder, tape)


@part
def _code_seconds(coder: Record, tape: Tape, seconds: NDArray[np.uint8], work: NDArray[np.int32]) -> None:
    """Ranks count from 1, and 0 announces a second that has not come before."""
    start = ranked = context = 0
    while start < len(seconds):
        second, stop = wide(seconds[start]), start + 1
        if coder.writing:
            while stop < len(seconds) and stop - start < _LONGEST_RUN and seconds[stop] == second:
                stop += 1
        rank = code(coder, tape, _NEXT_SECOND + context, wide(work[_RANK_OF, second]))
        if rank == 0:
            second = code(coder, tape, _NEW_SECOND, second) & 0xFF
            rank = ranked = ranked + 1
            work[_RANK_OF, second], work[_SECOND_OF, rank & 0xFF] = rank, second
        context = min(rank, _RANKS) - 1
        stop = min(start + 1 + code(coder, tape, _RUN_LENGTH + context, stop - start - 1), len(seconds))
        second = work[_SECOND_OF, rank & 0xFF]
        while start < stop:
            seconds[np.uint64(start)] = second
            start += 1


@part
def _compare_minutes(seconds: NDArray[np.uint8], rows: int, work: NDArray[np.int32]) -> None:
    """_ALIKE, like _VALUES, counts rows from 1, so that the row before the first is one of zeros."""
    for row in range(rows):
        moving = active = 0
        if len(seconds):
            for index in range(60):
                second = seconds[np.uint64(60 * row + index)]
                moving += second & ACTIVITY_MASK != 0
                active += second >> 7
        level = _LIVELINESS[moving + active]
        work[_ALIKE, row] = work[_LAST_ALIKE, level] if work[_LAST_ALIKE, level] else row
        work[_LAST_ALIKE, level], work[_MOVING, row], work[_CONTEXT, row] = row + 1, moving, level >> 1


@part
def _code_columns(
    coder: Record, tape: Tape, table: NDArray[np.uint8], columns: NDArray[np.int64], work: NDArray[np.int32]
) -> None:
    for column in range(len(columns)):
        low, prediction, first_context = columns[column, 0], columns[column, 2], columns[column, 3]
        high = low + columns[column, 1] - 1
        # Numbers are coded up to the last that is not 0. A writer first makes a trial run to find it.
        coded = 0
        for trial in range(int(coder.writing), -1, -1):
            if not trial:
                coded = code(coder, tape, _ROWS_CODED, coded)
            for row in range(len(table)):
                expected = work[_VALUES, work[_ALIKE, row] if prediction == _AS_ALIKE else row]
                expected = work[_MOVING, row] if prediction == _AS_MOVING else expected
                expected += prediction == _ONE_MORE
                if trial:
                    value = table[row, low] + (table[row, high] << 8) * (high - low)
                    error = wide(np.int16(value - expected))
                    # Errors of 0, -1, 1 and -2 become the numbers 0, 1, 2 and 3.
                    work[_NUMBERS, row] = value if prediction == _BY_SD else error << 1 ^ error >> 15
                    coded = row + 1 if work[_NUMBERS, row] else coded
                else:
                    number, context = 0, work[_CONTEXT, row]
                    if prediction == _BY_SD:
                        sd_at = _SD_AT + (low - _COUNTS_AT >> 1)
                        upper = table[row, sd_at + 1]
                        context = 8 + _BIT_LENGTH[upper] if upper else _BIT_LENGTH[table[row, sd_at]]
                    if row < coded:
                        number = code(coder, tape, first_context + context, wide(work[_NUMBERS, row]))
                    value = number if prediction == _BY_SD else expected + (number >> 1 ^ -(number & 1))
                    table[row, high], table[row, low] = value >> 8, value
                work[_VALUES, row + 1] = value
