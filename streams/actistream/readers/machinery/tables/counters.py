"""The steps of each row, from a column that holds a running total."""

import numpy as np

from actimodels.plausibility import MOST_STEPS_A_MINUTE
from actistream.readers.machinery.recording import Recording
from actistream.readers.machinery.series import Values
from actistream.readers.machinery.zones import DAY, MINUTE, Times


class StepCounter:
    """The rises of a counter that may start anywhere, be reset, be corrected, or write 0 for no reading.

    It is made from the first rows, in order of time, and then given every row, those included.
    """

    def __init__(self, recording: Recording, times: Times, totals: Values, epoch_ns: int) -> None:
        self._recording = recording
        read = totals > 0
        dates = recording.to_local(times[read]) // DAY
        overnight = np.diff(totals[read])[np.diff(dates) > 0]
        self._resets_daily = bool(len(overnight)) and np.mean(overnight < 0) >= 0.5
        self._epoch_ns = epoch_ns
        self._last: float | None = None
        self._last_date = 0
        self._first_ns = self._last_ns = int(times[0])
        self._starts_at_zero = totals[0] == 0
        self.usual_gap_ns = int(np.median(np.diff(times[read]))) if np.count_nonzero(read) > 1 else epoch_ns
        recording.warn("its steps are a running total, so the rise from row to row was read (--steps-are)")

    def rises(self, times: Times, totals: Values) -> tuple[Values, Times]:
        """The steps that each row adds, and the time since when they were counted."""
        steps, since = np.where(totals >= 0, 0.0, totals), times.copy()
        rows = np.flatnonzero((totals > 0) & np.isfinite(totals) & (times >= self._last_ns))
        local = self._recording.to_local(times[rows])
        for row, time_ns, local_ns in zip(rows.tolist(), times[rows].tolist(), local.tolist(), strict=True):
            total, date = float(totals[row]), local_ns // DAY
            since[row] = self._last_ns
            if self._last is None:
                self._last = self._before_first(total, time_ns, local_ns % DAY)
            elif date != self._last_date and (self._resets_daily or total < 0.9 * self._last):
                self._last = 0.0
                since[row] = max(self._last_ns, time_ns - local_ns % DAY - self._epoch_ns)
            elif total < self._last / 2:
                self._last = 0.0
            # A small fall is a correction, and the steps that make it good are not new.
            steps[row] = max(total - self._last, 0)
            self._last, self._last_date, self._last_ns = max(total, self._last), date, time_ns
        return steps, since

    def _before_first(self, total: float, time_ns: int, time_of_day_ns: int) -> float:
        """How much of the first reading was counted before the file began."""
        is_new_day = self._resets_daily and time_of_day_ns < self._epoch_ns
        minutes = (time_ns - self._first_ns + self._epoch_ns) / MINUTE
        if (self._starts_at_zero or is_new_day) and total <= MOST_STEPS_A_MINUTE * minutes:
            return 0.0
        self._recording.warn(f"the {total:,.0f} steps of its first reading have no time, and are left out")
        return total
