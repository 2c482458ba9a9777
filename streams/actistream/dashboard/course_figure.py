"""The chart of a patient's course: a panel for each measure, on one axis of dates."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from actistream.clock import monday_of
from actistream.dashboard.figures import Figure, chart_axis, chart_layout, stack_panels
from actistream.dashboard.wording import duration, number, plural, short_date
from actistream.profile import Programme
from actistream.programme.course import Course, Stretch

_DAY_MS = 86_400_000


class Panel(NamedTuple):
    """`least_top` keeps next to nothing from looking tall."""

    measure: str
    title: str
    colour: str
    height: float
    least_top: float


PANELS = (
    Panel("steps", "Steps a day", "--moderate", 4.2, 2000),
    Panel("mvpa_minutes", "MVPA, minutes a day", "--vigorous", 1.7, 20),
    Panel("sedentary_minutes", "Sitting, hours a day", "--sedentary", 1.7, 8),
    Panel("worn_minutes", "Worn, hours a day", "--field", 1.5, 21),
    Panel("resting_bpm", "Resting pulse, beats a minute", "--heart", 2.0, 0),
)
_IN_HOURS = ("sedentary_minutes", "worn_minutes")


def course_figure(
    course: Course,
    programme: Programme,
    events: Mapping[int, dt.date],
    alerts: Sequence[tuple[dt.date, str]],
) -> Figure:
    """`events` are by their number in the page's list. `alerts` are dates with the titles of their rules."""
    first, last = course.overall.first, course.overall.last
    if course.by == "week":
        first, last = monday_of(first), monday_of(last) + dt.timedelta(days=6)
    events = {number: day for number, day in events.items() if first <= day <= last}
    shown = [panel for panel in PANELS if any(_value(point, panel) is not None for point in course.points)]
    goal = programme.step_goal

    rows, traces, shapes = [], list[Figure](), [_event_line(day) for day in events.values()]
    axes: Figure = {}
    for position, panel in enumerate(shown, 1):
        suffix = "" if position == 1 else str(position)
        heading = panel.title + (
            ", by heart rate" if panel is PANELS[1] and course.mvpa_source == "heart" else ""
        )
        values = [value for point in course.points if (value := _value(point, panel)) is not None]
        if panel.measure == "steps" and goal:
            heading += f" (dashed: the goal of {goal:,})"
            values.append(goal)
            shapes.append(_goal_line(goal))
        rows.append((f"y{suffix}", heading, panel.height))
        traces.append(_trace(course, panel) | {"yaxis": f"y{suffix}"})
        axes[f"yaxis{suffix}"] = _value_axis(panel, values)

    x_axis = _date_axis(first, last) | {"anchor": rows[-1][0] if rows else "y"}
    titles = [title | {"bgcolor": "--card"} for title in stack_panels(rows, axes)]
    marks = [_flag(number, day) for number, day in events.items()]
    if alerts:
        traces.append(_alert_marks(alerts))
        axes["yaxis9"] = chart_axis(visible=False, range=[0, 1], overlaying="y")
    layout = chart_layout(xaxis=x_axis, annotations=titles + marks, shapes=shapes, **axes)
    layout["margin"] |= {"l": 44, "t": 24 if events else 4, "r": 12}
    return {"data": traces, "layout": layout | {"barmode": "overlay"}}


def _value(point: Stretch, panel: Panel) -> float | None:
    value: float | None = getattr(point.means, panel.measure)
    return round(value / 60, 2) if value is not None and panel.measure in _IN_HOURS else value


def _middle(point: Stretch, course: Course) -> str:
    return (monday_of(point.first) + dt.timedelta(days=3) if course.by == "week" else point.first).isoformat()


def _hover(point: Stretch, panel: Panel, course: Course) -> str:
    value = getattr(point.means, panel.measure)
    unit = {"steps": "steps", "resting_bpm": "bpm"}.get(panel.measure)
    amount = f"{number(value)} {unit}" if unit else duration(value)
    if course.by == "week":
        counted = plural(point.days_counted, "day")
        return f"Week of {short_date(point.first)}<br><b>{amount}</b>, {counted} counted"
    caveat = "" if point.days_counted else ", part of a day"
    return f"{point.first:%a} {short_date(point.first)}<br><b>{amount}</b>{caveat}"


def _trace(course: Course, panel: Panel) -> Figure:
    """`customdata` is the query that a click leads to: a day, or a week's days."""
    points = [point for point in course.points if _value(point, panel) is not None]
    trace = {
        "name": panel.measure,
        "x": [_middle(point, course) for point in points],
        "y": [_value(point, panel) for point in points],
        "hovertext": [_hover(point, panel, course) for point in points],
        "hoverinfo": "text",
        "customdata": [
            f"date={point.first}" if course.by == "day" else f"from={point.first}&to={point.last}"
            for point in points
        ],
    }
    if panel.measure == "resting_bpm":
        # No line, which would run across the days without a reading.
        return trace | {"type": "scatter", "mode": "markers", "marker": {"color": panel.colour, "size": 5}}
    is_solid = [bool(point.days_counted) or panel.measure == "worn_minutes" for point in points]
    marker = {
        "color": panel.colour,
        "opacity": [1 if solid else 0.3 for solid in is_solid],
        "line": {"width": 0},
    }
    return trace | {"type": "bar", "width": _DAY_MS * (6 if course.by == "week" else 0.8), "marker": marker}


def _value_axis(panel: Panel, values: Sequence[float]) -> Figure:
    if panel.measure == "resting_bpm":
        return chart_axis(range=[min(values) - 6, max(values) + 6], nticks=4)
    top = 1.15 * max(panel.least_top, *values)
    ticks = {"dtick": 12} if panel.measure == "worn_minutes" else {"nticks": 6 if panel is PANELS[0] else 3}
    return chart_axis(range=[0, top], tickformat=",", **ticks)


def _date_axis(first: dt.date, last: dt.date) -> Figure:
    half_day = dt.timedelta(hours=12)
    ends = [dt.datetime.combine(first, dt.time()) - half_day, dt.datetime.combine(last, dt.time()) + half_day]
    days = (last - first).days + 1
    if days > 200:
        ticks = {"tickformat": "%b<br>%Y", "nticks": 7}
    else:
        every = next(step for step in (1, 2, 7, 14, 28, 35) if days <= 6 * step)
        ticks = {"tickformat": "%-d %b", "tick0": monday_of(first).isoformat(), "dtick": every * _DAY_MS}
    return chart_axis(
        type="date",
        range=[end.isoformat() for end in ends],
        showgrid=False,
        tickangle=0,
        ticks="outside",
        tickcolor="--line",
        **ticks,
    )


def _goal_line(goal: int) -> Figure:
    place = {"xref": "paper", "x0": 0, "x1": 1, "yref": "y", "y0": goal, "y1": goal}
    return {"type": "line", "line": {"color": "--ink", "width": 1.2, "dash": "dash"}, **place}


def _event_line(day: dt.date) -> Figure:
    place = {"xref": "x", "x0": day.isoformat(), "x1": day.isoformat(), "yref": "paper", "y0": 0, "y1": 1}
    return {
        "type": "line",
        "layer": "below",
        "line": {"color": "--event", "width": 1.5, "dash": "dot"},
        **place,
    }


def _flag(number: int, day: dt.date) -> Figure:
    place = {"xref": "x", "x": day.isoformat(), "yref": "paper", "y": 1, "yanchor": "bottom"}
    look = {"bgcolor": "--event", "font": {"color": "--card"}, "width": 16, "borderpad": 1}
    return {"text": f"<b>{number}</b>", "showarrow": False, **place, **look}


def _alert_marks(alerts: Sequence[tuple[dt.date, str]]) -> Figure:
    titles: dict[dt.date, list[str]] = {}
    for day, title in alerts:
        titles.setdefault(day, []).append(title)
    return {
        "name": "alerts",
        "type": "scatter",
        "mode": "markers",
        "yaxis": "y9",
        "cliponaxis": False,
        "x": [day.isoformat() for day in titles],
        "y": [0.95] * len(titles),
        "hovertext": [f"{short_date(day)}<br><b>{'<br>'.join(names)}</b>" for day, names in titles.items()],
        "hoverinfo": "text",
        "customdata": [f"date={day}" for day in titles],
        "marker": {"symbol": "triangle-down", "size": 12, "color": "--urgent"},
    }
