"""The functions and classes by which 0.2.0 raised its alerts, on top of the rules."""

from dataclasses import dataclass, field
from datetime import date
from types import SimpleNamespace
from typing import Literal, cast

from actimodels.placement import Placement
from actistream.behaviour.alerts.crossings import Crossing
from actistream.behaviour.alerts.prolonged_sitting import (
    Nudging,
    Verdicts,
    has_undecided_limit,
    policy_of,
    responses,
)
from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.alerts.silent_device import SilentDevice
from actistream.behaviour.alerts.views import Arrival, Look
from actistream.behaviour.history import History
from actistream.behaviour.labels import Labelled
from actistream.behaviour.review import mark_stale
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.working_set import WorkingSet
from actistream.results.alert import Alert
from actistream.store.changes import Changes
from actistream.store.progress import Devices, SubjectProgress

AlertType = Literal[tuple(rule.type for rule in RULES)]  # type: ignore[valid-type]


@dataclass(slots=True)
class SubjectCache(WorkingSet):
    settled_nudges: set[tuple[int, int]] = field(default_factory=set)


class Nudges:
    def __init__(self, history: History, settled: set[tuple[int, int]], now_s: float) -> None:
        self._look = Look(history.connection, history.subject, history.settings, now_s)
        self._state = history.subject.progress.part(Nudging)
        self._state.settled_nudges = settled
        self._crossings: list[Crossing] = []
        self.policy = policy_of(history.subject.profile.nudges, history.settings)
        self.knows_zone = self._look.knows_zone

    def consider(self, crossings: list[Crossing]) -> None:
        self._crossings += crossings

    def may_be_due(self, earliest_start: int, longest: int) -> bool:
        return has_undecided_limit(self._state, self.policy.sitting_limits, earliest_start, longest)

    def decide(self, changes: Changes, moving_now: bool) -> None:
        changes.decisions += Verdicts(self._state, self._look, self._crossings).decide(moving_now)


def note_responses(progress: SubjectProgress, labelled: Labelled, valid: range, changes: Changes) -> None:
    changes.outcomes.update(responses(progress.part(Nudging), labelled, valid))


def note_revised(progress: SubjectProgress, day: date, months_too: bool) -> None:
    months_from = progress.reviews.stale_months_from
    mark_stale(progress.reviews, day, months_too, soon=False)
    if not months_too:
        progress.reviews.stale_months_from = months_from


def _look(**known: object) -> Look:
    """As much of a `Look` as the rule of silence reads."""
    return cast(Look, SimpleNamespace(**known))


def hear(
    progress: SubjectProgress, device: str, placement: Placement | None, minutes: range, now_s: float
) -> None:
    SilentDevice().see_arrival(
        progress.part(Devices), _look(now_s=now_s), Arrival(device, placement, minutes)
    )


def next_check(progress: SubjectProgress, settings: BehaviourSettings) -> float | None:
    return SilentDevice().next_look(progress.part(Devices), _look(settings=settings))


def find_silent(
    subject: str, progress: SubjectProgress, settings: BehaviourSettings, now_s: float
) -> list[Alert]:
    look = _look(subject=subject, settings=settings, now_s=now_s)
    return [decision.alert for decision in SilentDevice().see_time(progress.part(Devices), look)]
