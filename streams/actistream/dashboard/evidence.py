"""An alert's evidence in words."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from actistream.behaviour.alerts.rule import Fact
from actistream.dashboard.wording import duration, moment, month_name, number, plural, short_date


def in_words(
    evidence: Mapping[str, Any], facts: Mapping[str, Fact], zone: dt.tzinfo
) -> list[tuple[str, str]]:
    """Labels and values, in the order of `facts`. What has no words there is shown as it is, not hidden.

    >>> facts = {"percent": Fact("Change", "percent"), "source": Fact("Measured by")}
    >>> in_words({"new_fact": 3, "percent": -54.6, "source": None}, facts, dt.UTC)
    [('Change', '−55%'), ('New fact', '3')]
    """
    unworded = {key: Fact(key.replace("_", " ").capitalize()) for key in evidence if key not in facts}
    return [
        (fact.label, _text(evidence[key], fact, zone))
        for key, fact in {**facts, **unworded}.items()
        if evidence.get(key) is not None
    ]


def _text(value: Any, fact: Fact, zone: dt.tzinfo) -> str:
    match fact.form:
        case "text":
            return fact.names.get(str(value), str(value))
        case "number":
            return number(value, fact.digits)
        case "percent":
            return f"{number(value, fact.digits)}%"
        case "p_value":
            return f"{value:.2g}"
        case "yes_no":
            return "Yes" if value else "No"
        case "minutes":
            return duration(value)
        case "hours":
            return duration(60 * value)
        case "days":
            return plural(value, "day")
        case "weeks":
            return plural(value, "week")
        case "moment":
            return moment(dt.datetime.fromisoformat(value).astimezone(zone))
        case "date":
            return short_date(dt.date.fromisoformat(value))
        case "month":
            return month_name(value)
