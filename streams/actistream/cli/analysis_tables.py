"""An analysis as tables for a terminal. A dash is a value that is not known."""

from collections import Counter
from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo

from rich import box
from rich.console import Console
from rich.table import Table

from actistream.longterm.observed import is_daily_total
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.week import Week
from actistream.runners.batch import Analysis

_DAY_COLUMNS = ("Day", "Awake", "Asleep", "Steps", "Sitting", "SB>30", "MVPA", "Target", "Aggr.")
_DAY_LEGEND = (
    "Awake and worn, asleep, sitting, and sedentary runs of 30 minutes or more (SB>30) are h:mm. "
    "MVPA is minutes of moderate or vigorous movement, Target minutes in heart-rate bouts. "
    "Aggregation is 0 for activity spread evenly and near 1 for one short session. "
    "* Too little wear for a valid day."
)
_EXPLAINED = {"steps": "Steps", "sedentary": "Sitting", "mvpa": "MVPA", "aggregation": "Aggr."}
_MOST_EXPLANATIONS = 10
_WEEK_COLUMNS = ("Week of", "Days", "Steps a day", "WHO minutes", "Pattern", "Aggr.")
_MINUTE_COLUMNS = ("Minute", "State", "Intensity", "Steps", "Active s", "Posture", "bpm")


def print_tables(analysis: Analysis, with_minutes: bool) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    zone = ZoneInfo(analysis.days[-1].timezone if analysis.days else "UTC")
    if with_minutes:
        rows = (_minute_row(minute, zone) for minute in analysis.minutes())
        # Too many rows for a laid-out table.
        for row in (_MINUTE_COLUMNS, *rows):
            print(f"{row[0]:<17}{row[1]:<12}{row[2]:<11}{row[3]:>5}{row[4]:>10}  {row[5]:<9}{row[6]:>4}")
    console.print(_table(f"Days ({zone.key})", _DAY_COLUMNS, map(_day_row, analysis.days)))
    console.print(_DAY_LEGEND, style="dim")
    for line in _explanations(analysis.days):
        console.print(line)
    if len(analysis.days) >= 7:
        console.print(_table("Weeks", _WEEK_COLUMNS, map(_week_row, analysis.weeks)))
    if analysis.trends:
        console.print(f"\nTrend: {analysis.trends[-1].message}")
    console.print(f"\nAlerts that would have fired: {len(analysis.alerts) or 'none'}")
    for alert in analysis.alerts:
        console.print(f"  {alert.time.astimezone(zone):%Y-%m-%d %H:%M}  {alert.message}")


def _explanations(days: Sequence[Day]) -> list[str]:
    """What the days rest on and why a column has dashes, each with the number of days that it holds for."""
    found: Counter[str] = Counter()
    for day in days:
        found.update(day.basis.notes if day.basis else ())
        columns: dict[str, list[str]] = {}
        for measure, column in _EXPLAINED.items():
            if measure in day.reasons:
                columns.setdefault(day.reasons[measure], []).append(column)
        found.update(f"No {', '.join(names)}: {reason}" for reason, names in columns.items())
    lines = found.most_common(_MOST_EXPLANATIONS)
    return [text if count == len(days) else f"{text} ({count} of {len(days)} days)" for text, count in lines]


def _table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for index, name in enumerate(columns):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _number(value: float | None, digits: int = 0) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def _duration(minutes: int | None) -> str:
    return "-" if minutes is None else f"{minutes // 60}:{minutes % 60:02}"


def _day_row(day: Day) -> Sequence[str]:
    is_total = is_daily_total(day)
    return (
        f"{day.date}{'' if day.valid or is_total else '*'}",
        _duration(None if is_total else day.minutes.awake_worn),
        _duration(None if is_total else day.minutes.asleep),
        _number(day.steps),
        _duration(day.sedentary.minutes),
        _duration(day.eva.sb_30),
        _number(day.mvpa.minutes),
        _number(day.heart.target_minutes),
        _number(day.aggregation.value, 2),
    )


def _week_row(week: Week) -> Sequence[str]:
    return (
        str(week.start),
        str(week.days),
        _number(week.steps_per_day),
        _number(week.mvpa.total.who_minutes),
        (week.pattern or "-").replace("_", " "),
        _number(week.aggregation.value, 2),
    )


def _minute_row(minute: Minute, zone: ZoneInfo) -> Sequence[str]:
    return (
        f"{minute.time.astimezone(zone):%Y-%m-%d %H:%M}",
        minute.state,
        minute.intensity or "-",
        _number(minute.steps),
        _number(minute.active_seconds),
        minute.posture or "-",
        _number(minute.bpm),
    )
