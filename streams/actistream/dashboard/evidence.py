"""An alert's evidence in words."""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

from actistream.dashboard.wording import duration, moment, month_name, number, plural, short_date

_MEASURES = {"steps": "Steps a day", "mvpa": "MVPA minutes a day"}
_SOURCES = {"heart": "Heart rate", "movement": "Movement"}
_POLICIES = {"weekly": "Recent weeks against earlier ones", "patx": "Trend of smoothed months"}


def describe(evidence: Mapping[str, Any], zone: dt.tzinfo) -> list[tuple[str, str]]:
    """Labels and values. What has no words here yet is shown as it is, not hidden.

    >>> describe({"percent": -54.6, "measure": "steps", "source": None, "new_fact": 3}, dt.UTC)
    [('Measure', 'Steps a day'), ('Change, allowing for wear time', '−55%'), ('New fact', '3')]
    """

    def local(text: str) -> str:
        return moment(dt.datetime.fromisoformat(text).astimezone(zone))

    words: dict[str, tuple[str, Callable[[Any], str]]] = {
        "measure": ("Measure", lambda name: _MEASURES.get(name, name)),
        "source": ("Measured by", lambda name: _SOURCES.get(name, name)),
        "month": ("Decided at the end of", month_name),
        "since": ("Lower since", lambda date: short_date(dt.date.fromisoformat(date))),
        "baseline": ("Average before", number),
        "recent": ("Average recently", number),
        "percent": ("Change, allowing for wear time", lambda change: f"{number(change)}%"),
        "baseline_weeks": ("“Before” covers", lambda weeks: plural(weeks, "week")),
        "recent_weeks": ("“Recently” covers", lambda weeks: plural(weeks, "week")),
        "baseline_days": ("“Before” covers", lambda days: plural(days, "day")),
        "recent_days": ("“Recently” covers", lambda days: plural(days, "day")),
        "seasonal": ("Matches a fall last year", lambda seasonal: "Yes" if seasonal else "No"),
        "policy": ("Rule", lambda name: _POLICIES.get(name, name)),
        "sen_slope": ("Change per month", lambda slope: number(slope, 1)),
        "s": ("Mann-Kendall S", number),
        "z": ("Test statistic z", lambda z: number(z, 2)),
        "p": ("p-value", lambda p: f"{p:.2g}"),
        "bout_start": ("Sitting since", local),
        "minutes": ("Time sat", duration),
        "limit_minutes": ("Limit", duration),
        "device": ("Device", str),
        "last_heard": ("Last heard", local),
        "hours": ("Silent when reported", lambda hours: duration(60 * hours)),
    }
    unworded = {key: (key.replace("_", " ").capitalize(), str) for key in evidence if key not in words}
    return [
        (label, text(evidence[key]))
        for key, (label, text) in (words | unworded).items()
        if evidence.get(key) is not None
    ]
