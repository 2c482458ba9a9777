"""What an alert rule is. The stage, retention, delivery, the inbox and the API know a rule only by this."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from msgspec import Struct

from actistream.behaviour.alerts.views import Arrival, ClosedDays, Look, NewMinutes, Vigil, Window
from actistream.behaviour.settings import BehaviourSettings
from actistream.results.alert import Alert
from actistream.results.concern import Concern
from actistream.results.trial import Aftermath, DecisionPoint
from actistream.store.changes import Decision

State = TypeVar("State", bound=Struct)

Tone = Literal["urgent", "caution", ""]
Condition = Literal["device_silent", "sitting"]
Form = Literal[
    "text", "number", "percent", "p_value", "yes_no",
    "minutes", "hours", "days", "weeks", "moment", "date", "month",
]  # fmt: skip


class Fact(NamedTuple):
    """How one item of an alert's evidence is put in words. `names` words a text; `digits` rounds a number."""

    label: str
    form: Form = "text"
    names: Mapping[str, str] = MappingProxyType({})
    digits: int = 0


class Outcome(NamedTuple):
    """Whether the wearer moved after an alert."""

    alert_id: str
    moved: bool


Seen = Decision | Outcome | DecisionPoint | Aftermath


class NoState(Struct):
    """For a rule whose earlier alerts are all the memory that it needs."""


class AlertRule(Generic[State]):
    """One type of alert. A rule overrides the `see_` methods for what it watches.

    It is given its own `state_type`, whose fields need defaults, and may change nothing else. The state is
    saved with the subject, in the same transaction as the decisions.
    """

    state_type: type[State]
    type: str
    title: str
    tone: Tone = ""
    facts: Mapping[str, Fact] = MappingProxyType({})
    # A nudge: it expires, has an outcome, and needs nothing from the care team.
    for_wearer = False
    # It is dated by the day, and would be found again if it were deleted while its days remain.
    from_days = False
    # An alert stops needing attention when this ends. Without one, it does until it is acknowledged.
    lasts_while: Condition | None = None

    def see_arrival(self, state: State, look: Look, arrival: Arrival) -> None:
        """New data has been stored."""

    def see_minutes(self, state: State, look: Look, minutes: NewMinutes) -> Iterable[Seen]:
        """New minutes have been labelled."""
        return ()

    def see_days(self, state: State, look: Look, days: ClosedDays) -> Iterable[Decision | Concern]:
        """A day has ended, or one that had ended has changed. A concern that is not repeated is over."""
        return ()

    def see_time(self, state: State, look: Look) -> Iterable[Decision]:
        """Time has passed with no new data. It comes once `next_look` is reached, and may come sooner."""
        return ()

    def next_look(self, state: State, look: Look) -> float | None:
        return None

    def is_urgent(self, state: State, look: Look, unseen: range) -> bool:
        """Whether those stored minutes could raise an alert, and so must not wait to be labelled."""
        return False

    def vigil(self, state: State, look: Look, window: Window) -> Vigil | None:
        """For a rule with `see_minutes`, which has just seen the window. None asks for every minute."""
        return None

    def missed_in_replay(
        self, subject: str, arrivals: Iterable[Arrival], settings: BehaviourSettings
    ) -> Iterable[Alert]:
        """What `see_time` would have raised, had a recording that is analysed at once arrived live."""
        return ()


AnyRule = AlertRule[Any]
