"""Estimates for the seconds that a sensor left out: the pauses of a duty cycle, and short dropouts at rest.

Nothing here is stored. It is worked out from the stored pieces, so their order of arrival cannot matter, and
samples that come late take the place of their estimate.
"""

import numpy as np
from numpy.typing import NDArray

from actimodels.compiled import kernel
from actimodels.signal.seconds import ACTIVITY_MASK, STEPS_MASK, STEPS_SHIFT

# A shorter burst cannot show a walk, and a longer pause or a smaller share says too little of the rest.
SHORTEST_BURST_S, LONGEST_BURST_S = 4, 900
LONGEST_PAUSE_S, MOST_PAUSE_PER_BURST = 600, 31
LONGEST_DROPOUT_S = 120
# A cycle is regular if this many of the cycles within reach on either side are like it.
_ALIKE_CYCLES, _REACH = 2, 3
# Nor may they be further away than so many of the longest, or a label would depend on more than its context.
_REACH_S = _REACH * (LONGEST_BURST_S + LONGEST_PAUSE_S + 2)
_MOST_LOST_BURSTS = 2
# Seconds on either side of a dropout that must hold no step, and from which it is filled.
_BESIDE_DROPOUT_S = 10
_HALF_MINUTE_S = 30

Rows = NDArray[np.void]
Table = NDArray[np.int64]


def fill_pauses(rows: Rows, span: range) -> tuple[Rows, NDArray[np.uint8]]:
    """One stream's motion rows with more for its pauses, and the seconds so added to each minute of `span`.

    Each half of a pause mirrors the burst beside it.
    """
    estimated = np.zeros(len(span), np.uint8)
    bursts = _bursts(rows)
    if len(bursts) < 2:
        return rows, estimated
    parts = _plan(rows, bursts)
    if not len(parts):
        return rows, estimated
    added = np.zeros(len(parts), rows.dtype)
    _mirror(rows, parts, added)
    index = added["minute"] - span.start
    inside = (index >= 0) & (index < len(span))
    np.add.at(estimated, index[inside], added["length"][inside])
    # As opaque bytes, rows are joined and sorted many times faster than field by field.
    opaque = np.dtype((np.void, rows.dtype.itemsize))
    starts = np.concatenate([60 * rows["minute"].astype(np.int64) + rows["first_second"], parts[:, 0]])
    joined = np.concatenate([rows.view(opaque), added.view(opaque)])
    return joined[starts.argsort(kind="stable")].view(rows.dtype), estimated


def are_settled(rows: Rows, minute: int) -> bool:
    """Whether the estimates stay as they are while the last burst, as it was before that minute, goes on."""
    bursts = _bursts(rows)
    lasted_s = 60 * minute - bursts[-1, 0]
    if len(bursts) < 2 or lasted_s > LONGEST_BURST_S:
        return bool(lasted_s >= 0)
    regular = _regular_cycles(bursts[:, 1] - bursts[:, 0], bursts[1:, 0] - bursts[:-1, 1])
    return bool(lasted_s >= 60 and not regular[-2:].any())


@kernel
def _start_of(rows: Rows, position: int) -> int:
    return int(60 * np.int64(rows[position]["minute"]) + np.int64(rows[position]["first_second"]))


@kernel
def _bursts(rows: Rows) -> Table:
    """For each unbroken stretch: its first second, the one after its last, and its first and last row."""
    bursts, count = np.empty((len(rows), 4), np.int64), 0
    for position in range(len(rows)):
        start = _start_of(rows, position)
        if count == 0 or start != bursts[count - 1, 1]:
            bursts[count, 0], bursts[count, 2] = start, position
            count += 1
        bursts[count - 1, 1], bursts[count - 1, 3] = start + np.int64(rows[position]["length"]), position
    return bursts[:count]


@kernel
def _regular_cycles(lengths: Table, pauses: Table) -> NDArray[np.bool_]:
    """A cycle is a burst and the pause after it. A phone's timers are loose, hence the margins."""
    regular, starts = np.zeros(len(pauses), np.bool_), np.zeros(len(pauses), np.int64)
    for cycle in range(1, len(pauses)):
        starts[cycle] = starts[cycle - 1] + lengths[cycle - 1] + pauses[cycle - 1]
    for cycle in range(len(pauses)):
        length, pause = lengths[cycle], pauses[cycle]
        if not SHORTEST_BURST_S <= length <= LONGEST_BURST_S:
            continue
        if pause > min(LONGEST_PAUSE_S + 2, MOST_PAUSE_PER_BURST * (length + 1)):
            continue
        alike = 0
        for other in range(max(cycle - _REACH, 0), min(cycle + _REACH + 1, len(pauses))):
            same_pause = abs(pauses[other] - pause) <= 2 + max(pauses[other], pause) / 3
            same_length = abs(lengths[other] - length) <= 2 + max(lengths[other], length) / 3
            is_near = 0 < abs(starts[other] - starts[cycle]) <= _REACH_S
            alike += is_near and same_pause and same_length
        regular[cycle] = alike >= _ALIKE_CYCLES
    return regular


@kernel
def _is_of_a_cycle(cycle: int, regular: NDArray[np.bool_], lengths: Table, pauses: Table) -> bool:
    """Whether the pause is regular, or lies beside a regular one and is longer only by a few lost bursts."""
    if max(lengths[cycle], lengths[cycle + 1]) > LONGEST_BURST_S and not regular[cycle]:
        return False
    for other in range(max(cycle - 1, 0), min(cycle + 2, len(pauses))):
        longest = pauses[other] + _MOST_LOST_BURSTS * (lengths[other] + pauses[other])
        if regular[other] and pauses[cycle] <= min(longest, LONGEST_PAUSE_S) + 2:
            return True
    return False


@kernel
def _row_at(rows: Rows, position: int, second: int) -> int:
    """The row that holds a second, searching from another of the same burst."""
    while second < _start_of(rows, position):
        position -= 1
    while second >= _start_of(rows, position) + np.int64(rows[position]["length"]):
        position += 1
    return position


@kernel
def _has_steps(rows: Rows, position: int, start: int, stop: int) -> bool:
    for second in range(start, stop):
        position = _row_at(rows, position, second)
        if rows[position]["seconds"][second % 60] >> STEPS_SHIFT & STEPS_MASK:
            return True
    return False


@kernel
def _spoils_a_minute(rows: Rows, before: int, start: int, stop: int) -> bool:
    """Whether the pause after that row lies in a minute with too little data to carry a sit on."""
    for minute in range(start // 60, (stop - 1) // 60 + 1):
        covered = 0
        for position in range(max(before - _HALF_MINUTE_S, 0), min(before + _HALF_MINUTE_S, len(rows))):
            if rows[position]["minute"] == minute:
                covered += rows[position]["length"]
        if covered < _HALF_MINUTE_S:
            return True
    return False


@kernel
def _plan(rows: Rows, bursts: Table) -> Table:
    """For each row to add: its first second, the one after its last, what it mirrors, and a row of that."""
    lengths, pauses = bursts[:, 1] - bursts[:, 0], bursts[1:, 0] - bursts[:-1, 1]
    regular = _regular_cycles(lengths, pauses)
    parts, count = np.empty((len(pauses) * (LONGEST_PAUSE_S // 60 + 4), 5), np.int64), 0
    for cycle in range(len(pauses)):
        first, start, _, before = bursts[cycle]
        stop, last, after, _ = bursts[cycle + 1]
        if not _is_of_a_cycle(cycle, regular, lengths, pauses):
            first, last = max(first, start - _BESIDE_DROPOUT_S), min(last, stop + _BESIDE_DROPOUT_S)
            if pauses[cycle] > LONGEST_DROPOUT_S or not _spoils_a_minute(rows, before, start, stop):
                continue
            if _has_steps(rows, before, first, start) or _has_steps(rows, after, stop, last):
                continue
        middle, second = (start + stop) // 2, start
        while second < stop:
            early = second < middle
            end = min(middle if early else stop, second // 60 * 60 + 60)
            parts[count, 0], parts[count, 1] = second, end
            parts[count, 2], parts[count, 3] = (first, start) if early else (stop, last)
            parts[count, 4] = before if early else after
            second = end
            count += 1
    return parts[:count]


@kernel
def _mirror(rows: Rows, parts: Table, added: Rows) -> None:
    counts, means, squares = np.zeros(3), np.zeros(3), np.zeros(3)
    for index in range(len(parts)):
        start, stop, first, last, position = parts[index]
        row, length = added[index], stop - start
        counts[:] = means[:] = squares[:] = 0.0
        enmo = upright = lying = 0.0
        moving = 0
        for second in range(start, stop):
            phase = (second - first) % (2 * (last - first))
            mirrored = first + min(phase, 2 * (last - first) - 1 - phase)
            position = _row_at(rows, position, mirrored)
            source = rows[position]
            row["seconds"][second % 60] = source["seconds"][mirrored % 60]
            moving += (source["seconds"][mirrored % 60] & ACTIVITY_MASK) != 0
            enmo += source["enmo"]
            upright += source["upright_seconds"] / source["length"]
            lying += source["lying_seconds"] / source["length"]
            for axis in range(3):
                counts[axis] += source["counts"][axis] / source["length"]
                means[axis] += source["mean"][axis]
                squares[axis] += (source["sd"][axis] / 10) ** 2 + float(source["mean"][axis]) ** 2

        row["minute"], row["first_second"], row["length"] = start // 60, start % 60, length
        row["vertical_axis"], row["enmo"] = rows[position]["vertical_axis"], round(enmo / length)
        row["moving_seconds"] = moving
        row["upright_seconds"], row["lying_seconds"] = round(upright), round(lying)
        for axis in range(3):
            mean = means[axis] / length
            row["counts"][axis], row["mean"][axis] = round(counts[axis]), round(mean)
            row["sd"][axis] = min(round(10 * max(squares[axis] / length - mean * mean, 0.0) ** 0.5), 0xFFFF)
