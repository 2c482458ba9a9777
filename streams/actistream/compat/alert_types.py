"""What 0.2.0 said of the types of alert outside their rules."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from sqlalchemy import ColumnElement

from actistream.alert_types import inbox_types
from actistream.behaviour.alerts.prolonged_sitting import ProlongedSitting
from actistream.behaviour.alerts.rule import Fact
from actistream.behaviour.alerts.rules import RULES
from actistream.dashboard.evidence import in_words
from actistream.delivery.feed import expiry_at
from actistream.delivery.settings import DeliverySettings
from actistream.store import inbox

NUDGE = ProlongedSitting.type
FOR_THE_TEAM = tuple(inbox_types().for_the_team)
ALERTS = {rule.type: rule.title for rule in RULES}
ALERT_TONES = {rule.type: rule.tone for rule in RULES if rule.tone}


def describe(evidence: Mapping[str, Any], zone: dt.tzinfo) -> list[tuple[str, str]]:
    """The alert's type is not given, so the rule that has words for most of the evidence goes first."""
    facts: dict[str, Fact] = {}
    for rule in sorted(RULES, key=lambda rule: len(evidence.keys() - rule.facts.keys())):
        facts |= {key: fact for key, fact in rule.facts.items() if key not in facts}
    return in_words(evidence, facts, zone)


def is_open(now_s: float) -> ColumnElement[bool]:
    return inbox.is_open(inbox_types(), now_s)


def is_expired(settings: DeliverySettings, now_s: float) -> ColumnElement[bool]:
    return expiry_at(settings, now_s).condition()
