"""Numbers, times and codes in the words of a care team. What is undefined is "not known", never 0."""

import datetime as dt

from markupsafe import Markup

NOT_KNOWN = Markup('<span class="unknown">not known</span>')

STATES = {
    "sitting": "Sitting",
    "active": "Active",
    "awake": "Awake",
    "asleep": "Asleep",
    "not_worn": "Not worn",
}
MINUTES = {
    "sedentary": "Sedentary",
    "light": "Light",
    "moderate": "Moderate",
    "vigorous": "Vigorous",
    "awake_worn": "Awake, movement not known",
    "in_bed": "Awake in bed",
    "asleep": "Asleep",
    "not_worn": "Not worn",
    "no_data": "No data",
}
TRENDS = {
    "declining": "↘ Declining",
    "improving": "↗ Improving",
    "stable": "→ Stable",
    "not_enough_data": "Too little data",
}
WITHHELD = {
    "paused": "nudges were paused",
    "quiet_hours": "it fell in quiet hours",
    "old_data": "the data arrived too late",
    "already_moved": "the patient had already moved",
    "superseded": "a later nudge took its place",
    "cooldown": "it was too soon after the last one",
    "daily_cap": "the day's limit was reached",
    "discharged": "the patient had been discharged",
    "turned_off": "it was turned off for this patient",
    "not_drawn": "the trial's draw left this sit without a nudge",
    "unsure": "it was not certain that the device was worn and the patient awake",
}
MEASURES = {
    "steps": "Steps",
    "mvpa_minutes": "MVPA",
    "sedentary_minutes": "Sitting",
    "worn_minutes": "Worn",
    "resting_bpm": "Resting pulse",
}
BOUTS = {"sedentary": "Sitting", "mvpa": "Exercise, by movement", "heart_mvpa": "Exercise, by heart rate"}
WEEK_PATTERNS = {"inactive": "No sessions", "weekend_warrior": "One or two days", "regular": "Regular"}
SMOOTHED_TRENDS = {"positive": "rising", "negative": "falling", "no_trend": "level"}


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    """
    >>> number(8123), number(0), number(0.4126, 2), number(None) == NOT_KNOWN
    ('8,123', '0', '0.41', True)
    """
    if value is None:
        return NOT_KNOWN
    text = f"{value:,.{digits}f}".replace("-", "−")
    return Markup('{} <span class="unit">{}</span>').format(text, unit) if unit else text


def percent(share: float | None) -> str:
    return NOT_KNOWN if share is None else f"{share:.0%}"


def change(value: float | None) -> str:
    """
    >>> change(12.4), change(-54.6), change(-0.3)
    ('+12%', '−55%', '0%')
    """
    if value is None:
        return NOT_KNOWN
    return f"{'+' if round(value) > 0 else ''}{number(round(value))}%"


def duration(minutes: float | None) -> str:
    """
    >>> [duration(minutes).replace("\\xa0", " ") for minutes in (0, 59, 60, 135)]
    ['0 min', '59 min', '1 h', '2 h 15 min']
    """
    if minutes is None:
        return NOT_KNOWN
    hours, rest = divmod(round(minutes), 60)
    if not hours:
        return f"{rest}\xa0min"
    return f"{hours}\xa0h {rest}\xa0min" if rest else f"{hours}\xa0h"


def ago(seconds: float | None) -> str:
    """
    >>> ago(20), ago(3599), ago(86_400), ago(3 * 86_400), ago(None)
    ('just now', '59 min ago', '24 h ago', '3 days ago', 'never')
    """
    if seconds is None:
        return "never"
    if seconds < 60:
        return "just now"
    if seconds < 3600:
        return f"{seconds // 60:.0f} min ago"
    if seconds < 2 * 86_400:
        return f"{seconds // 3600:.0f} h ago"
    return f"{seconds // 86_400:,.0f} days ago"


def plural(count: int, noun: str) -> str:
    """
    >>> plural(1, "day"), plural(1200, "day")
    ('1 day', '1,200 days')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    """
    >>> sentence("the date must be written as 2026-03-02")
    'The date must be written as 2026-03-02.'
    """
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def long_date(date: dt.date) -> str:
    return f"{date:%A} {date.day} {date:%B %Y}"


def short_date(date: dt.date) -> str:
    return f"{date.day} {date:%b %Y}"


def date_range(first: dt.date, last: dt.date) -> str:
    """
    >>> date_range(dt.date(2026, 2, 24), dt.date(2026, 3, 2))
    '24 Feb to 2 Mar 2026'
    """
    start = f"{first.day} {first:%b}" if first.year == last.year else short_date(first)
    return f"{start} to {short_date(last)}"


def month_name(month: str) -> str:
    """
    >>> month_name("2026-03")
    'March 2026'
    """
    return f"{dt.date.fromisoformat(f'{month}-01'):%B %Y}"


def zone_name(zone: object) -> str:
    """The zones that stand for a bare offset have its sign reversed.

    >>> zone_name("Etc/GMT+5"), zone_name("America/New_York")
    ('UTC−5', 'America/New York')
    """
    return str(zone).replace("Etc/GMT+", "UTC−").replace("Etc/GMT-", "UTC+").replace("_", " ")


def moment(time: dt.datetime) -> str:
    """A time with its zone, since the reader may be in another.

    >>> moment(dt.datetime(2026, 3, 2, 9, 5, tzinfo=dt.UTC))
    '2 Mar 2026, 09:05 UTC'
    """
    return f"{short_date(time)}, {time:%H:%M %Z}"
