"""One device's rows of a table. The first of them tell what all are: how long, and of what kind."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from actimodels.plausibility import is_running_total
from actistream.errors import UserError
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import MinuteTotals, Values, epoch_records, heart_rate_records
from actistream.readers.machinery.tables.counters import StepCounter
from actistream.readers.machinery.tables.row_length import find_row_length
from actistream.readers.machinery.tables.table import Table
from actistream.readers.machinery.zones import DAY, HOUR, MINUTE, SECOND, Times
from actistream.records import Record

_STATES = ("contact", "asleep")
_BRISK_STEPS_A_MINUTE = 150
_MOST_ROWS_A_MINUTE = 10_000


class Rows(NamedTuple):
    times: Times
    measures: dict[str, Values]
    lengths: Times | None

    def chosen(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Rows":
        measures = {name: values[rows] for name, values in self.measures.items()}
        return Rows(self.times[rows], measures, None if self.lengths is None else self.lengths[rows])

    def in_order(self) -> "Rows":
        """Of rows with one time, only the last is kept."""
        _, from_end = np.unique(self.times[::-1], return_index=True)
        return self.chosen(len(self.times) - 1 - from_end)


class DeviceRows:
    """`epoch_ns` is the length of a row, or 0 if nothing states it."""

    def __init__(self, recording: Recording, table: Table, source: str, epoch_ns: int) -> None:
        self.held = 0
        self._recording = recording
        self._table = table
        self._totals = MinuteTotals(recording, source)
        self._epoch_ns = epoch_ns
        self._pieces: list[Rows] = []
        self._is_settled = False
        self._counter: StepCounter | None = None

    def hold(self, rows: Rows) -> None:
        self._pieces.append(rows)
        self.held += len(rows.times)

    def release(self) -> Iterator[Record]:
        """The last minute's rows wait for the rest of that minute."""
        if self.held:
            rows = self._joined()
            waits = rows.times // MINUTE == rows.times[-1] // MINUTE
            if np.count_nonzero(waits) <= _MOST_ROWS_A_MINUTE:
                self.hold(rows.chosen(waits))
                rows = rows.chosen(~waits)
            yield from self._take(rows)

    def finish(self) -> Iterator[Record]:
        if self.held:
            yield from self._take(self._joined())
        yield from self._totals.finish()

    def _joined(self) -> Rows:
        pieces, self._pieces, self.held = self._pieces, [], 0
        lengths = [piece.lengths for piece in pieces if piece.lengths is not None]
        return Rows(
            np.concatenate([piece.times for piece in pieces]),
            {name: np.concatenate([piece.measures[name] for piece in pieces]) for name in pieces[0].measures},
            np.concatenate(lengths) if lengths else None,
        )

    def _take(self, rows: Rows) -> Iterator[Record]:
        if not len(rows.times):
            return
        if not self._is_settled:
            self._settle(rows)
        if self._counter is not None:
            rows = self._with_rises(rows.in_order(), self._counter)
        if self._epoch_ns == DAY:
            self._take_days(rows)
            return
        lengths = self._epoch_ns if rows.lengths is None else rows.lengths
        for name in self._table.columns.per_minute:
            if np.median(lengths) != MINUTE:
                self._recording.assume(f"its {name} are per minute, as their name says (--epoch)")
                rows.measures[name] = rows.measures[name] * (lengths / MINUTE)
        if rows.lengths is not None:
            yield from self._take_intervals(rows, rows.lengths)
            return
        if self._epoch_ns < MINUTE:
            self._take_states(rows)
        yield from epoch_records(self._totals, rows.times, rows.measures, self._epoch_ns)

    def _settle(self, rows: Rows) -> None:
        self._is_settled = True
        ordered = rows.in_order()
        steps = ordered.measures.get("steps")
        if not self._epoch_ns:
            self._epoch_ns = self._find_length(ordered)
        if self._epoch_ns == DAY and len(ordered.times) < len(rows.times) / 2.5:
            raise UserError(
                "it has many rows for each date, and no time of day; name the column of times with "
                "--columns time=NAME,date=NAME, or choose rows with --where"
            )
        if steps is None:
            return
        if self._is_running_total(ordered.times, steps):
            if rows.times[0] > rows.times[-1]:
                raise UserError("its steps are a running total; sort it with the oldest row first")
            self._counter = StepCounter(self._recording, ordered.times, steps, self._epoch_ns)
        elif self._epoch_ns < DAY and self._leaves_zeros_out(ordered, steps):
            self._recording.assume("it has gaps and no 0, so a time with no row had no steps (--absent)")
            self._recording.state_shows(absent="zero")

    def _find_length(self, rows: Rows) -> int:
        if self._table.columns.minutes:
            return MINUTE
        if rows.lengths is not None and not self._table.has_dates_only:
            return MINUTE
        most_steps = float(np.nan_to_num(rows.measures.get("steps", 0)).max())
        length_ns = find_row_length(rows.times, most_steps)
        if self._table.has_dates_only:
            spans_days = rows.lengths is not None and np.median(rows.lengths) > DAY
            if spans_days or length_ns >= 7 * DAY:
                raise UserError(
                    "its rows seem to be totals over several days; export days or finer, or give "
                    "--epoch 86400 if each row is one day"
                )
            return DAY
        return length_ns

    def _is_running_total(self, times: Times, steps: Values) -> bool:
        if self._recording.options.steps_are is not None:
            return self._recording.options.steps_are == "running-total"
        gap_ns = float(np.median(np.diff(times))) if len(times) > 1 else MINUTE
        new_days = np.diff(self._recording.to_local(times) // DAY, prepend=0) != 0
        resets = None if self._epoch_ns >= DAY else new_days
        return self._table.columns.says_running or is_running_total(steps, gap_ns / MINUTE, resets)

    def _leaves_zeros_out(self, rows: Rows, steps: Values) -> bool:
        if self._recording.options.absent or self._table.clock or (steps == 0).any():
            return False
        stepping = rows.chosen(steps > 0)
        lengths = self._epoch_ns if stepping.lengths is None else stepping.lengths[:-1]
        gaps = int(np.count_nonzero(np.diff(stepping.times) - lengths > MINUTE / 2))
        return len(stepping.times) >= 12 and gaps >= max(3, len(stepping.times) / 50)

    def _with_rises(self, rows: Rows, counter: StepCounter) -> Rows:
        """A rise is its own row's, unless it must have come about since an earlier reading."""
        steps, since = counter.rises(rows.times, rows.measures["steps"])
        if self._epoch_ns >= DAY:
            # Only the rise since the day before is one day's.
            steps[np.abs(rows.times - since - DAY) > DAY / 2] = np.nan
        elif rows.lengths is None:
            epoch_ns = self._epoch_ns
            late_ns = max(1.5 * epoch_ns, 90 * SECOND)
            gaps = rows.times - since
            is_polled = (counter.usual_gap_ns > late_ns) & (gaps <= 3 * counter.usual_gap_ns)
            is_much = steps > _BRISK_STEPS_A_MINUTE * max(1, epoch_ns / MINUTE)
            late = (gaps > late_ns) & (is_polled | is_much)
            ends = rows.times[late] + epoch_ns
            if late.any():
                self._totals.spread(ends - np.minimum(gaps[late], DAY // 2), ends, "steps", steps[late])
            steps[late] = 0
        return rows._replace(measures={**rows.measures, "steps": steps})

    def _take_days(self, rows: Rows) -> None:
        if "steps" not in rows.measures:
            raise UserError(
                "its rows are daily totals, and only steps can be read by the day; if a column holds "
                "steps, name it with --columns steps=NAME"
            )
        local = rows.times if not (rows.times % DAY).any() else self._recording.to_local(rows.times)
        # Under a fixed offset, the midnights of half the year fall an hour early.
        if not (local % HOUR).any() and not (local % DAY).all():
            local = local + HOUR
        self._recording.assume("each row is the total of a day (--epoch)")
        self._totals.add_days(local // DAY * DAY, rows.measures["steps"])

    def _take_intervals(self, rows: Rows, lengths: Times) -> Iterator[Record]:
        starts, ends = rows.times, rows.times + lengths
        for name, values in rows.measures.items():
            if name == "bpm":
                yield from heart_rate_records(self._recording, starts, values, self._totals.source)
            elif name in _STATES:
                for state in (0, 1):
                    some = (values == state) & (lengths <= DAY)
                    self._totals.cover(starts[some], ends[some], name, state)
            else:
                self._totals.spread(starts, ends, name, values)
        yield from self._totals.overflow()

    def _take_states(self, rows: Rows) -> None:
        """A minute is in the state of at least half of its rows. They are taken out of `rows`."""
        for name in rows.measures.keys() & _STATES:
            values = rows.measures.pop(name)
            known = ~np.isnan(values)
            minutes, owners = np.unique(rows.times[known] // MINUTE, return_inverse=True)
            shares = np.bincount(owners, values[known]) / np.bincount(owners)
            self._totals.add(minutes * MINUTE, {name: (shares >= 0.5).astype(np.float64)})
