"""Shows one subject to every rule, each with its own state."""

from functools import cache
from typing import Any

from sqlalchemy import Connection

from actistream.behaviour.alerts.rule import AlertRule, AnyRule, NoState, Outcome
from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.alerts.views import Arrival, ClosedDays, Look, NewMinutes, Vigil, Window
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import minute_of
from actistream.results.concern import Concern
from actistream.store.changes import Changes, Decision
from actistream.store.subjects import SubjectRow
from actistream.store.trials import put_entry

_NO_STATE = NoState()


class Watch:
    """Lives for one transaction."""

    __slots__ = ("_progress", "look")

    def __init__(
        self, connection: Connection, subject: SubjectRow, settings: BehaviourSettings, now_s: float
    ) -> None:
        self.look = Look(connection, subject, settings, now_s)
        self._progress = subject.progress

    def arrival(self, arrival: Arrival) -> None:
        for rule, state in self._watching("see_arrival"):
            rule.see_arrival(state, self.look, arrival)

    def minutes(self, minutes: NewMinutes, changes: Changes) -> None:
        for rule, state in self._watching("see_minutes"):
            for found in rule.see_minutes(state, self.look, minutes):
                if isinstance(found, Outcome):
                    changes.outcomes[found.alert_id] = found.moved
                elif isinstance(found, Decision):
                    changes.decisions.append(self._checked(found))
                else:
                    put_entry(changes, found, self.look.now_s)

    def days(self, days: ClosedDays, changes: Changes) -> list[Concern]:
        """Returns the problems that are still going on."""
        found = [
            item
            for rule, state in self._watching("see_days")
            for item in rule.see_days(state, self.look, days)
        ]
        decisions = [self._checked(item) for item in found if isinstance(item, Decision)]
        changes.decisions += sorted(
            decisions, key=lambda decision: (decision.alert.time, decision.alert.type)
        )
        return [
            item
            for item in found
            if isinstance(item, Concern) and not self.look.muted(item.type, days.before)
        ]

    def time(self, changes: Changes) -> None:
        for rule, state in self._watching("see_time"):
            changes.decisions += map(self._checked, rule.see_time(state, self.look))

    def next_look(self) -> float | None:
        times = [rule.next_look(state, self.look) for rule, state in self._watching("next_look")]
        return min((time for time in times if time is not None), default=None)

    def is_urgent(self, unseen: range) -> bool:
        watching = self._watching("is_urgent")
        return any(rule.is_urgent(state, self.look, unseen) for rule, state in watching)

    def vigil(self, window: Window) -> Vigil | None:
        """That of all the rules together."""
        limits, doubted, watched = Vigil()
        for rule, state in self._watching("see_minutes"):
            if (own := rule.vigil(state, self.look, window)) is None:
                return None
            limits, doubted, watched = (
                limits + own.limits,
                doubted + own.doubted_limits,
                watched + own.watched,
            )
        return Vigil(limits, doubted, watched)

    def _checked(self, decision: Decision) -> Decision:
        """What is muted is stored as withheld, so that it does not all arrive when that ends."""
        look = self.look
        minute = minute_of(decision.alert.time) if look.settings.as_live else int(look.now_s // 60)
        muted = look.muted(decision.alert.type, look.local_time.date_of(minute))
        return decision._replace(withheld=decision.withheld or muted)

    def _watching(self, method: str) -> list[tuple[AnyRule, Any]]:
        """The rules that override the method. The others' states are not even decoded."""
        state_of = self._progress.state_of
        return [
            (rule, _NO_STATE if rule.state_type is NoState else state_of(rule.type, rule.state_type))
            for rule in _overriding(method, *RULES)
        ]


@cache
def _overriding(method: str, *rules: AnyRule) -> list[AnyRule]:
    return [rule for rule in rules if getattr(type(rule), method) is not getattr(AlertRule, method)]
