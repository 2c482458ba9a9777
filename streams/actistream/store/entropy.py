"""An entropy coder for numbers below 65,536, which learns their frequencies in each context as it goes.

It is the range variant of asymmetric numeral systems (rANS). A number is one of 16 symbols for its size,
followed by plain bits. Only integers are used, so every machine writes the same bytes.
Stored hours depend on every constant here.

`code` both writes and reads, so that a model is spelled out once and its two directions cannot differ.
A model calls `begin`, then `code` for each number, then `end`, all from one kernel.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from actimodels.signal.compilation import Record, part

# The first contexts are for numbers that are mostly small, and tell those apart more finely.
FINE_CONTEXTS, CONTEXTS = 22, 59

_SYMBOLS = 16
_SCALE_BITS = 15
_SCALE = 1 << _SCALE_BITS
_LEAST_STATE = 1 << 31
_STATE_WORDS = 3
_STEP_WORDS = 4
_WEIGHT = 8  # of a symbol seen, against 1 for each before any is

# For the fine contexts and then the others. The last symbol has room for any number.
_PLAIN_BITS = np.array([[0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 4, 5, 6, 8, 16], [0, *range(14), 16]])
_FIRST_NUMBER = np.cumsum(1 << _PLAIN_BITS, axis=1) - (1 << _PLAIN_BITS)

_CODER = np.dtype(
    [
        ("writing", "?"),
        ("state", "i8"),
        ("position", "i8"),
        ("uses", "i4", CONTEXTS),
        ("next_review", "i4", CONTEXTS),
        ("seen", "i4", (CONTEXTS, _SYMBOLS)),
        ("starts", "u2", (CONTEXTS, _SYMBOLS + 1)),
    ],
    align=True,
)

Tape = NDArray[np.uint16]
DAMAGED = -1

# In a kernel, `int` leaves a number as narrow as it was, and each width would compile `code` again.
wide = cast(Callable[[Any], int], np.int64)


def new_coder() -> NDArray[np.void]:
    """In an array of one, which a kernel takes more quickly than the record itself."""
    return np.zeros(1, _CODER)


def blank_tape(most_numbers: int) -> Tape:
    return np.empty(_STEP_WORDS * (most_numbers + 2), "<u2")


def tape_of(coded: bytes) -> Tape:
    if len(coded) % 2 or len(coded) < 2 * _STATE_WORDS:
        raise ValueError("the coded numbers are cut short")
    return np.frombuffer(bytearray(coded), "<u2")


@part
def begin(coder: Record, tape: Tape, writing: bool) -> None:
    coder.writing = writing
    if not writing:
        coder.state, coder.position = tape[0] | tape[1] << 16 | tape[2] << 32, _STATE_WORDS


@part
def code(coder: Record, tape: Tape, context: int, number: int) -> int:
    """Write the number and return it, or ignore it and return the one read."""
    uses = coder.uses[context]
    coder.uses[context] = uses + 1
    if uses == coder.next_review[context]:
        # Ever more rarely, since ever less changes.
        coder.next_review[context] = uses + 1 + (uses >> 1)
        share = ((_SCALE - _SYMBOLS) << 32) // (_WEIGHT * uses + _SYMBOLS) + 1  # so the last ends at _SCALE
        below = 0
        for symbol in range(_SYMBOLS):
            below += _WEIGHT * coder.seen[context, symbol] + 1
            coder.starts[context, symbol + 1] = (below * share >> 32) + symbol + 1

    ladder, symbol, state, position = int(context >= FINE_CONTEXTS), 0, coder.state, coder.position
    slot = state & _SCALE - 1
    if coder.writing:
        while symbol < _SYMBOLS - 1 and _FIRST_NUMBER[ladder, symbol + 1] <= number:
            symbol += 1
    else:
        while coder.starts[context, symbol + 1] <= slot:
            symbol += 1
    coder.seen[context, symbol] += 1
    start = wide(coder.starts[context, symbol])
    width = coder.starts[context, symbol + 1] - start
    bits, first = _PLAIN_BITS[ladder, symbol], _FIRST_NUMBER[ladder, symbol]

    if coder.writing:
        # What is read first must be folded in last, so the step is only noted for now.
        tape[position], tape[position + 1] = start, width
        tape[position + 2], tape[position + 3] = bits, number - first
        coder.position = position + _STEP_WORDS
        return number
    state = width * (state >> _SCALE_BITS) + slot - start
    number = first + (state & (1 << bits) - 1) & 0xFFFF
    state >>= bits
    while state < _LEAST_STATE and position < len(tape):
        state = state << 16 | tape[position]
        position += 1
    coder.state, coder.position = state, position
    return number


@part
def end(coder: Record, tape: Tape) -> int:
    """Returns where on the tape the coded numbers begin, or DAMAGED. They run to its end."""
    if not coder.writing:
        # Reading undoes writing step by step, so it must end in the state in which writing began.
        return 0 if coder.state == _LEAST_STATE and coder.position == len(tape) else DAMAGED
    state, position = _LEAST_STATE, len(tape)
    for step in range(coder.position - _STEP_WORDS, -1, -_STEP_WORDS):
        start, width, bits = wide(tape[step]), wide(tape[step + 1]), wide(tape[step + 2])
        plain = wide(tape[step + 3])
        while state >= width << 32 - bits:
            position -= 1
            tape[position] = state
            state >>= 16
        state = state << bits | plain
        state = (state // width << _SCALE_BITS) + state % width + start
    for word in range(_STATE_WORDS):
        tape[position - _STATE_WORDS + word] = state >> 16 * word
    return position - _STATE_WORDS
