"""The one list of alert rules. A new type of alert is a module and a line here."""

from collections.abc import Sequence
from datetime import date

from actistream.behaviour.alerts.activity_drop import ActivityDrop
from actistream.behaviour.alerts.episodes import Episode, EpisodeRule
from actistream.behaviour.alerts.low_activity import LowActivity
from actistream.behaviour.alerts.low_wear import LowWear
from actistream.behaviour.alerts.negative_trend import NegativeTrend
from actistream.behaviour.alerts.prolonged_sitting import ProlongedSitting
from actistream.behaviour.alerts.resting_pulse import RestingPulse
from actistream.behaviour.alerts.rule import AnyRule
from actistream.behaviour.alerts.silent_device import SilentDevice
from actistream.behaviour.alerts.views import ClosedDays
from actistream.longterm.rules import LongTermRules
from actistream.profile import Profile
from actistream.results.day import Day

# Gravest first.
RULES: list[AnyRule] = [
    NegativeTrend(),
    ActivityDrop(),
    RestingPulse(),
    SilentDevice(),
    LowWear(),
    LowActivity(),
    ProlongedSitting(),
]


def rule_for(kind: str) -> AnyRule:
    """Raises KeyError for a type that no rule has."""
    for rule in RULES:
        if rule.type == kind:
            return rule
    raise KeyError(kind)


def find_episodes(
    subject: str,
    days: Sequence[Day],
    decided_before: date,
    rules: LongTermRules,
    profile: Profile | None = None,
) -> list[Episode]:
    """Replay the days and month closes before `decided_before`, in order of time."""
    closed = ClosedDays(days, decided_before, rules, profile)
    episodes = [
        episode
        for rule in RULES
        if isinstance(rule, EpisodeRule)
        for episode in rule.episodes(subject, closed)
    ]
    return sorted(episodes, key=lambda episode: (episode.alert.time, episode.alert.type))
