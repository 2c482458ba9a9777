"""From rows of steps, counts and heart rate to records."""

from collections.abc import Iterator

import numpy as np

from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, Values, epoch_records, heart_rate_records
from actistream.readers.machinery.tables.cells import distinct, numbers
from actistream.readers.machinery.tables.columns import MEASURES
from actistream.readers.machinery.tables.table import Batch, Table
from actistream.readers.machinery.tables.timed_rows import timed_batches
from actistream.readers.machinery.tables.times import RowTimes
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, NO_TIME, SECOND, Times
from actistream.records import Record

_MOST_SOURCES = 16
_FEWEST_TO_SHOW_A_GRID = 20


def series_records(recording: Recording, table: Table) -> Iterator[Record]:
    columns = table.columns
    stated_ns = round(table.clock.interval_ns or 0) if table.clock else 0
    epoch_ns = (recording.options.epoch_s or 0) * SECOND or stated_ns
    interval_ns = None
    if "time" not in columns.index:
        if not epoch_ns and not columns.minutes:
            recording.assume("each row is one minute (--epoch)")
        epoch_ns = epoch_ns or MINUTE
        interval_ns = epoch_ns * (len(columns.minutes) or 1)

    end_times = RowTimes(recording, table, "end") if "end" in columns.index else None
    totals: dict[str, MinuteTotals] = {}
    epochs: dict[str, int] = {}
    counters: dict[str, _StepCounter] = {}
    for stamps, batch in timed_batches(recording, table, interval_ns):
        stamps, measures = _measures(recording, table, stamps, batch)
        times, kept = recording.place(stamps)
        measures = {name: values[kept] for name, values in measures.items()}
        lengths = None if end_times is None else _lengths(stamps[kept], end_times.read(batch)[kept])
        sources, source_rows = [""], np.zeros(len(times), np.int32)
        if "source" in columns.index and not columns.minutes:
            sources, source_rows = distinct(batch[columns.index["source"]])
            source_rows = source_rows[kept]
        for number in np.unique(source_rows).tolist():
            source, rows = sources[number], source_rows == number
            if source not in totals and len(totals) == _MOST_SOURCES:
                raise UserError(f"it names over {_MOST_SOURCES} devices; for one, give --columns source=-")
            minutes = totals.setdefault(source, MinuteTotals(recording, source))
            own = {name: values[rows] for name, values in measures.items()}
            if "steps" in own:
                counter = counters.setdefault(source, _StepCounter(recording))
                own["steps"] = counter.per_row(times[rows], own["steps"])
            if lengths is not None:
                yield from _interval_records(minutes, times[rows], lengths[rows], own)
                continue
            epochs[source] = epoch_ns or epochs.get(source) or _find_epoch(times[rows])
            yield from epoch_records(minutes, times[rows], own, epochs[source])
    for minutes in totals.values():
        yield from minutes.finish()


def _lengths(starts: Times, ends: Times) -> Times:
    """An end that is unknown counts as the start; one before it is a time of day past midnight."""
    lengths = np.where(ends == NO_TIME, starts, ends) - starts
    return np.where(lengths < 0, lengths % DAY, lengths)


def _interval_records(
    totals: MinuteTotals, starts: Times, lengths: Times, measures: dict[str, Values]
) -> Iterator[Record]:
    for name, values in measures.items():
        if name == "bpm":
            yield from heart_rate_records(totals.recording, starts, values, totals.source)
        else:
            totals.spread(starts, starts + lengths, name, values)
    yield from totals.overflow()


class _StepCounter:
    """Some apps log a running total of steps."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._is_running: bool | None = None
        self._last = 0.0

    def per_row(self, times: Times, steps: Values) -> Values:
        known = np.isfinite(steps)
        totals = steps[known]
        if self._is_running is None and len(totals):
            self._is_running = _is_running_total(totals)
            if times[0] > times[-1] and _is_running_total(totals[::-1]):
                raise UserError("its steps are a running total; sort it with the oldest row first")
            self._last = totals[0]
        if not self._is_running or not len(totals):
            return steps
        self._recording.warn("its steps are a running total, so the rise from row to row was read")
        changes = np.diff(totals, prepend=self._last)
        self._last = totals[-1]
        result = steps.copy()
        result[known] = np.where(changes < 0, totals, changes)
        return result


def _is_running_total(steps: Values) -> bool:
    """One passes what any row could hold, and hardly ever falls."""
    rises, falls = np.count_nonzero(np.diff(steps) > 0), np.count_nonzero(np.diff(steps) < 0)
    return bool(steps.max() > 1000 and rises > 20 * (falls + 1))


def _measures(
    recording: Recording, table: Table, times: Times, batch: Batch
) -> tuple[Times, dict[str, Values]]:
    columns = table.columns
    if not columns.minutes:
        present = [name for name in MEASURES if name in columns.index]
        return times, {
            name: numbers(recording, batch[columns.index[name]], table.decimal) for name in present
        }
    values = np.column_stack([numbers(recording, batch[number], table.decimal) for number in columns.minutes])
    minutes = times[:, None] + np.arange(len(columns.minutes)) * MINUTE
    minutes[times == NO_TIME] = NO_TIME
    return minutes.ravel(), {columns.minutes_measure: values.ravel()}


def _find_epoch(times: Times) -> int:
    """Longer than a minute only if rows keep to such a grid; otherwise they are minutes with gaps."""
    steps = np.diff(np.unique(times))
    if not len(steps):
        return MINUTE
    usual = int(np.median(steps))
    if usual < 0.9 * MINUTE:
        return usual
    steady = (
        len(steps) >= 5 and steps.min() >= usual - HOUR * (usual > HOUR) and (steps == usual).mean() >= 0.8
    )
    if steady and usual >= 2 * MINUTE:
        return usual
    # Some exports leave out the epochs without steps, or stamp each a few seconds late.
    grid = int(np.gcd.reduce((steps + MINUTE // 2) // MINUTE)) * MINUTE
    return grid if len(steps) >= _FEWEST_TO_SHOW_A_GRID and MINUTE < grid <= HOUR else MINUTE
