"""A watch's totals of steps since midnight, which run on from one file to the next."""

from actistream.readers.machinery.recording import Counted, Recording

_DAY_S = 86_400
_LONGEST_BREAK_S = 900
_FASTEST_STEPS_A_SECOND = 5


class DayCounter:
    """A file's first totals were counted before it began. They are reported if no other file has them."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._counted: Counted | None = None
        self._begins_at_midnight = False
        self._earlier_steps = 0.0

    def reach(self, since_s: int, now_s: int, offset_s: int) -> None:
        """Move on to a message that closes the time from `since_s`."""
        if self._counted is None:
            self._counted = Counted(since_s, now_s, {}, self._recording.notes)
            self._begins_at_midnight = (since_s + offset_s) % _DAY_S < 60
            before = _file_before(self._counted, self._recording.reading.counted)
            if before is not None and before.last_s <= since_s and not self._begins_at_midnight:
                self._counted.totals = dict(before.totals)
        self._counted.last_s = now_s

    def rise(self, kind: str, total: float) -> float:
        assert self._counted is not None
        before = self._counted.totals.get(kind)
        self._counted.totals[kind] = total
        if before is not None:
            return total - before if total >= before else total
        if total <= _FASTEST_STEPS_A_SECOND * (self._counted.last_s - self._counted.first_s):
            return total
        # At midnight, that is the total of the day before.
        self._earlier_steps += 0 if self._begins_at_midnight else total
        return 0.0

    def finish(self) -> None:
        if self._counted is None:
            return
        reading = self._recording.reading
        if self._earlier_steps:
            self._counted.warning = (
                f"the watch had counted {self._earlier_steps:,.0f} steps that day before the file begins, "
                "and they are left out; give the day's earlier files too"
            )
            self._recording.warn(self._counted.warning)
        reading.counted.append(self._counted)
        # Files come in any order, so this one may settle the warning of another.
        for counted in reading.counted:
            if counted.warning and _file_before(counted, reading.counted):
                counted.notes.warnings.remove(counted.warning)
                reading.report.warnings.remove(f"{counted.notes.name}: {counted.warning}")
                counted.warning = None


def _file_before(later: Counted, files: list[Counted]) -> Counted | None:
    reaching = (file for file in files if file.first_s < later.first_s <= file.last_s + _LONGEST_BREAK_S)
    return next(reaching, None)
