"""Drawing at one subject's decision points, and logging each with what followed it."""

from collections.abc import Iterator
from functools import partial

from msgspec import Struct, field

from actimodels.rest import CONTEXT_MINUTES
from actimodels.trials.draw import draw
from actimodels.trials.policy import VERSION, Allocation, Design, Lesson
from actistream.behaviour.alerts.crossings import Crossing
from actistream.behaviour.alerts.views import Look, Window
from actistream.behaviour.labels import amounts_of, overlap
from actistream.behaviour.trial.outcomes import BREAK_MINUTES, STEP_MINUTES, has_moved, steps_in, traced
from actistream.clock import time_of
from actistream.results.alert import Alert, Withheld
from actistream.results.trial import Aftermath, DecisionPoint
from actistream.store.trials import Drawn

_MINUTES_BEFORE = 120
_SATURDAY = 6


class Participation(Struct):
    """Saved with the subject. Days are ordinals of local dates."""

    allocation: Allocation = field(default_factory=Allocation)
    first_day: int | None = None
    points_logged: int = 0
    learned_before_minute: int = 0


class Trial:
    """Lives for one look at new minutes, and is written in the same transaction as its nudges."""

    def __init__(self, state: Participation, design: Design, look: Look, windows: list[Window]) -> None:
        self._state = state
        self._design = design
        self._look = look
        self._windows = windows
        self._points: list[DecisionPoint] = []
        self._changed: dict[int, Drawn] = {}
        for point in look.drawn(range(windows[0].valid.start - STEP_MINUTES, windows[-1].valid.stop)):
            self._follow(point)

    def decide(
        self, crossing: Crossing, alert: Alert, minute: int, reason: Withheld | None, nudges_today: int
    ) -> Withheld | None:
        """Log a verdict made at that minute, and draw unless there is a `reason` to withhold the nudge."""
        state, look = self._state, self._look
        date, clock = look.local_time.date_of(minute), look.local_time.local(minute)
        day, hour = date.toordinal(), round(clock.hour + clock.minute / 60, 3)
        reason = reason or look.muted(alert.type, date)
        state.points_logged += 1
        state.first_day = state.first_day or day
        probability, drawn, sent = None, None, False
        if reason is None:
            lessons = partial(self._new_lessons, crossing.minute)
            probability = state.allocation.next_probability(self._design, day, hour, lessons)
            # Of the minute that reached the limit, since the time of the verdict differs in a replay.
            drawn = draw(look.settings.trial.trial_key or "", look.subject, crossing.start + crossing.limit)
            sent = drawn < probability
            self._follow(Drawn(state.points_logged, minute, hour, sent, None))
        self._points.append(
            DecisionPoint(
                subject=look.subject,
                number=state.points_logged,
                time=time_of(minute),
                available=reason is None,
                reason=reason,
                probability=probability,
                draw=drawn,
                sent=sent,
                alert_id=alert.id,
                message=alert.message if sent else None,
                policy=self._design.policy,
                policy_version=VERSION,
                day=day - state.first_day,
                hour=hour,
                weekend=date.isoweekday() >= _SATURDAY,
                limit_minutes=crossing.limit,
                sat_minutes=alert.evidence["minutes"],
                steps_before=self._steps_up_to(crossing.minute),
                nudges_today=nudges_today,
                simulated=look.profile.simulated,
            )
        )
        return None if sent else reason or "not_drawn"

    def entries(self) -> Iterator[DecisionPoint | Aftermath]:
        """What is new for the log."""
        yield from self._points
        for number, _, _, _, trace in self._changed.values():
            assert trace is not None
            moved, steps = has_moved(trace), steps_in(trace)
            yield Aftermath(subject=self._look.subject, number=number, moved=moved, steps=steps, trace=trace)

    def _follow(self, point: Drawn) -> None:
        trace = traced(point.trace, point.minute, self._windows)
        if trace != point.trace:
            self._changed[point.number] = point._replace(trace=trace)

    def _new_lessons(self, newest_minute: int) -> list[Lesson]:
        """Only from minutes whose wear and sleep are settled, so that an upload learns what a stream did."""
        first = self._state.learned_before_minute
        minutes = range(first, max(first, newest_minute - CONTEXT_MINUTES - BREAK_MINUTES))
        self._state.learned_before_minute = minutes.stop
        points = {point.number: point for point in self._look.drawn(minutes)} | self._changed
        return [
            Lesson(point.hour, point.sent, moved)
            for point in sorted(points.values())
            if point.minute in minutes and (moved := has_moved(point.trace)) is not None
        ]

    def _steps_up_to(self, minute: int) -> int | None:
        labelled = next(window.labelled for window in self._windows if minute in window.valid)
        before = overlap(range(minute + 1 - _MINUTES_BEFORE, minute + 1), labelled.span)
        steps, known = amounts_of(labelled.labels[labelled.part(before)], "steps")
        return int(steps.sum()) if known else None
