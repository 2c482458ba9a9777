"""The types of alert, grouped by how the service treats them. Each call reads the list of rules afresh."""

from actistream.behaviour.alerts.rule import AlertRule, AnyRule, NoState
from actistream.behaviour.alerts.rules import RULES, rule_for
from actistream.errors import UserError
from actistream.store.inbox import InboxTypes


class _Retired(AlertRule[NoState]):
    def __init__(self, kind: str) -> None:
        self.type = self.title = kind


def rule_of(kind: str) -> AnyRule:
    """For showing a stored alert, which can outlive its rule.

    >>> rule_of("fall.seen").title
    'fall.seen'
    """
    try:
        return rule_for(kind)
    except KeyError:
        return _Retired(kind)


def all_types() -> list[str]:
    return [rule.type for rule in RULES]


def nudge_types() -> list[str]:
    return [rule.type for rule in RULES if rule.for_wearer]


def types_found_from_days() -> list[str]:
    return [rule.type for rule in RULES if rule.from_days]


def inbox_types() -> InboxTypes:
    for_the_team = [rule for rule in RULES if not rule.for_wearer]
    return InboxTypes(
        for_the_team=[rule.type for rule in for_the_team],
        urgent=[rule.type for rule in for_the_team if rule.tone == "urgent"],
        nudges=nudge_types(),
        while_silent=[rule.type for rule in RULES if rule.lasts_while == "device_silent"],
    )


def check_type(kind: str | None, field: str) -> None:
    """Raise UserError, naming the caller's field, if a type is given that no rule has."""
    if kind is not None and kind not in all_types():
        raise UserError(f"`{field}`: {kind[:100]!r} is not one of {', '.join(all_types())}")
