"""A whole alert rule in one file, as docs/architecture.md tells how to write one."""

from types import MappingProxyType

from msgspec import Struct

from actistream.behaviour.alerts.rule import AlertRule, Fact
from actistream.clock import time_of
from actistream.results.alert import Alert, alert_id
from actistream.store.changes import Decision


class Told(Struct):
    until: int = 0


class Sprint(AlertRule[Told]):
    """A minute of 180 steps or more. Those in the hour after it are the same episode."""

    state_type = Told
    type = "toy.sprint"
    title = "A sprint"
    tone = "caution"
    facts = MappingProxyType({"steps": Fact("Steps in the minute", "number")})

    def see_minutes(self, state, look, minutes):
        for labelled, valid, *_ in minutes.windows:
            for minute, steps in zip(
                valid, labelled.fused.minutes["steps"][labelled.part(valid)], strict=True
            ):
                if steps >= 180 and minute >= state.until:
                    state.until = minute + 60
                    yield Decision(
                        Alert(
                            id=alert_id(look.subject, self.type, minute),
                            subject=look.subject,
                            type=self.type,
                            time=time_of(minute),
                            message="That was quick.",
                            evidence={"steps": int(steps)},
                        )
                    )
