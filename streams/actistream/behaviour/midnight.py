"""Bouts across midnight: each day finds its own runs, and those at its edges join the neighbours'."""

from collections.abc import Callable

from actimodels.daily.bouts import Run
from actistream.behaviour.day_log import BOUT_TYPES, DayLog
from actistream.results.bout import BoutType

# The log of the day that holds a minute; None if that minute is beyond the subject's data.
LogAt = Callable[[int], DayLog | None]


def _absolute(log: DayLog, run: Run) -> Run:
    return log.span.start + run[0], log.span.start + run[1]


def _joined_start(log: DayLog, kind: BoutType, start: int, log_at: LogAt) -> int:
    dip = log.bouts(kind).max_dip_minutes
    while start - log.span.start <= dip and (earlier := log_at(log.span.start - 1)):
        log, last = earlier, earlier.bouts(kind).last_run
        if last is None or start - _absolute(log, last)[1] > dip:
            break
        start = _absolute(log, last)[0]
    return start


def _joined_stop(log: DayLog, kind: BoutType, stop: int, log_at: LogAt) -> int:
    dip = log.bouts(kind).max_dip_minutes
    while log.span.stop - stop <= dip and (later := log_at(log.span.stop)):
        log, first = later, later.bouts(kind).first_run
        if first is None or _absolute(log, first)[0] - stop > dip:
            break
        stop = _absolute(log, first)[1]
    return stop


def overlapping_bouts(log: DayLog, kind: BoutType, log_at: LogAt) -> list[Run]:
    """The whole of every bout that has minutes in this day."""
    own = log.bouts(kind)
    if own.first_run is None or own.last_run is None:
        return []
    base = log.span.start
    in_order = dict.fromkeys((own.first_run, *own.bouts, own.last_run))
    runs = [(base + start, base + stop) for start, stop in in_order]
    # Remembered, so that following today does not keep yesterday in memory.
    key = (kind, runs[0][0])
    if key not in log.joined_starts:
        log.joined_starts[key] = _joined_start(log, kind, runs[0][0], log_at)
    runs[0] = (log.joined_starts[key], runs[0][1])
    runs[-1] = (runs[-1][0], _joined_stop(log, kind, runs[-1][1], log_at))
    return [run for run in runs if run[1] - run[0] >= own.min_minutes]


def reaches_start(log: DayLog, changed: range) -> bool:
    """Whether a change to those minutes can alter a bout of the day before."""
    for kind in BOUT_TYPES:
        bouts = log.bouts(kind)
        first, dip = bouts.first_run, bouts.max_dip_minutes
        edge = first[1] if first and first[0] <= dip else 0
        if changed.start <= log.span.start + edge + dip:
            return True
    return False


def reaches_end(log: DayLog, changed: range) -> bool:
    """Whether a change to those minutes can alter a bout of the day after."""
    for kind in BOUT_TYPES:
        bouts = log.bouts(kind)
        last, dip = bouts.last_run, bouts.max_dip_minutes
        edge = last[0] if last and len(log.span) - last[1] <= dip else len(log.span)
        if changed.stop >= log.span.start + edge - dip:
            return True
    return False
