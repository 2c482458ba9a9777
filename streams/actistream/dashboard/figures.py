"""The charts, as plotly.js figures. Colours such as "--heart" are the style sheet's.

Plotly reads markup in its labels, so no name, note or other text from a user goes into a figure.
"""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actistream.behaviour.local_time import minute_of_day
from actistream.clock import minute_of, time_of
from actistream.dashboard.wording import MINUTES
from actistream.profile import find_zone
from actistream.results.bout import Bout
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.trend import MonthMean

Figure = dict[str, Any]

# The height in the strip and the hatching of each kind of minute. Its colour has its name.
_MARKS = {
    "no_data": (4, "."),
    "not_worn": (4, "/"),
    "asleep": (4, ""),
    "in_bed": (2, ""),
    "awake_worn": (4, ""),
    "sedentary": (1, ""),
    "light": (2, ""),
    "moderate": (3, ""),
    "vigorous": (4, ""),
}
_BOUT_ROWS = {"sedentary": (1, "--sedentary"), "mvpa": (1, "--moderate"), "heart_mvpa": (0, "--heart")}
_LONGEST_ZOOM_MINUTES = 420
_CURVE_POINTS = 200
_LABELLED_MONTHS = 8
# Room for this many bars, so that a first month does not fill the chart.
_FEWEST_MONTHS = 5


def day_length(day: Day) -> int:
    totals = day.minutes
    return totals.awake_worn + totals.asleep + totals.not_worn + totals.no_data


def minute_kinds(day: Day, minutes: Sequence[Minute], now_minute: int) -> list[str]:
    """What each minute of the day has been so far. Minutes that are yet to come are not missing."""
    start = minute_of(day.start)
    known = {minute_of(minute.time) - start: minute for minute in minutes}
    elapsed = max(min(day_length(day), now_minute - start), max(known, default=-1) + 1)
    return [_kind(known.get(offset)) for offset in range(elapsed)]


def _kind(minute: Minute | None) -> str:
    if minute is None:
        return "no_data"
    if minute.state == "awake_worn" and minute.in_bed:
        return "in_bed"
    return minute.intensity if minute.state == "awake_worn" and minute.intensity else minute.state


def timeline(
    day: Day, minutes: Sequence[Minute], kinds: Sequence[str], bouts: Sequence[Bout], zoom: bool
) -> Figure:
    """The x axis counts minutes from the start of the day, so a day of 23 or 25 hours is drawn true.

    With `zoom`, a recording of a few hours or less fills the width.
    """
    start, length, zone = minute_of(day.start), day_length(day), find_zone(day.timezone)
    clock = [f"{time_of(start + offset).astimezone(zone):%H:%M}" for offset in range(length)]
    steps: list[int | None] = [None] * length
    bpm: list[int | None] = [None] * length
    for minute in minutes:
        offset = minute_of(minute.time) - start
        steps[offset] = minute.steps
        bpm[offset] = None if minute.bpm is None else round(minute.bpm)

    panels = [("y", "Intensity", 2.0), ("y2", "Bouts", 0.7)]
    traces = [*_intensity_strip(kinds), *_bout_bars(bouts, start, length), _minute_labels(kinds, clock)]
    axes: Figure = {
        "yaxis": chart_axis(visible=False, range=[0, 4]),
        "yaxis2": chart_axis(visible=False, range=[-0.5, 1.5]),
    }
    shapes = []
    if any(value is not None for value in steps):
        panels.append(("y3", "Steps a minute", 2.6))
        traces.append(_steps_area(steps))
        axes["yaxis3"] = chart_axis(range=[0, max(130, *(value or 0 for value in steps)) * 1.05], nticks=4)
    if readings := [value for value in bpm if value is not None]:
        floor = day.heart.zone_floor_bpm
        top = max(*readings, floor or 0) + 15
        zone_note = "" if floor is None else f" (shaded: exercise zone, from {floor:.0f})"
        panels.append(("y4", f"Heart rate{zone_note}", 3.0))
        traces.append(_heart_line(bpm))
        axes["yaxis4"] = chart_axis(range=[min(readings) - 10, top], nticks=5)
        if floor is not None:
            shapes.append(_heart_zone(floor, top))

    x_axis = _time_axis(clock, _recorded(kinds) if zoom else range(length)) | {"anchor": panels[-1][0]}
    titles = stack_panels(panels, axes)
    layout = chart_layout(xaxis=x_axis, annotations=titles, shapes=shapes, barmode="overlay", **axes)
    return {"data": traces, "layout": layout | {"hovermode": "x unified", "hoversubplots": "axis"}}


def _recorded(kinds: Sequence[str]) -> range:
    offsets = [offset for offset, kind in enumerate(kinds) if kind != "no_data"]
    return range(offsets[0], offsets[-1] + 1) if offsets else range(len(kinds))


def _time_axis(clock: Sequence[str], shown: range) -> Figure:
    if not 0 < len(shown) <= _LONGEST_ZOOM_MINUTES:
        shown = range(len(clock))
    step = next((step for step in (1, 5, 15, 30, 60) if len(shown) <= 7 * step), 180)
    ticks = [offset for offset in shown if minute_of_day(clock[offset]) % step == 0]
    return chart_axis(
        range=[shown.start, shown.stop],
        tickvals=ticks,
        ticktext=[clock[offset] for offset in ticks],
        tickangle=0,
        ticklabelstandoff=6,
        showspikes=True,
        spikemode="across",
        spikethickness=1,
        spikedash="solid",
        spikecolor="--field",
        unifiedhovertitle={"text": " "},
    )


def stack_panels(panels: list[tuple[str, str, float]], axes: Figure) -> list[Figure]:
    """Give each axis its share of the height, top down, and return the titles."""
    title_room = 0.95
    total = sum(height + title_room for _, _, height in panels)
    top, titles = total, []
    for axis, title, height in panels:
        top -= title_room
        axes[axis.replace("y", "yaxis")]["domain"] = [max(0, (top - height) / total), top / total]
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top / total, "xanchor": "left"}
        titles.append({"text": title, "showarrow": False, "yanchor": "bottom", "borderpad": 0, **place})
        top -= height
    return titles


def _intensity_strip(kinds: Sequence[str]) -> list[Figure]:
    runs: dict[str, list[tuple[int, int]]] = {}
    offset = 0
    for kind, group in groupby(kinds):
        length = len(list(group))
        runs.setdefault(kind, []).append((offset, length))
        offset += length
    traces = []
    for kind, spans in runs.items():
        height, hatch = _MARKS[kind]
        colour = f"--{kind.replace('_', '-')}"
        pattern = {"shape": hatch, "fgcolor": colour, "bgcolor": "--card", "size": 6, "solidity": 0.25}
        # Plotly widens an opaque bar to whole pixels, which on a phone would exaggerate single minutes.
        marker = {"color": colour, "pattern": pattern, "line": {"width": 0}, "opacity": 0.99}
        traces.append(_bars(spans, name=kind, y=[height] * len(spans), marker=marker))
    return traces


def _bout_bars(bouts: Sequence[Bout], start: int, length: int) -> list[Figure]:
    traces = []
    for kind, (row, colour) in _BOUT_ROWS.items():
        edges = [
            (minute_of(bout.start) - start, minute_of(bout.end) - start)
            for bout in bouts
            if bout.type == kind
        ]
        spans = [(max(first, 0), min(stop, length) - max(first, 0)) for first, stop in edges]
        marker = {"color": colour, "line": {"width": 0}}
        traces.append(
            _bars(
                spans, name=f"{kind} bouts", y=[0.8] * len(spans), base=row - 0.4, marker=marker, yaxis="y2"
            )
        )
    return traces


def _bars(spans: list[tuple[int, int]], **attributes: Any) -> Figure:
    starts, widths = [first for first, _ in spans], [width for _, width in spans]
    return {"type": "bar", "x": starts, "width": widths, "offset": 0, "hoverinfo": "skip", **attributes}


def _minute_labels(kinds: Sequence[str], clock: Sequence[str]) -> Figure:
    """An unseen line that tells the time and the kind of the minute under the pointer."""
    labels = [f"<b>{time}</b> {MINUTES[kind]}" for time, kind in zip(clock, kinds, strict=False)]
    return _line([2] * len(kinds), "%{text}", name="Time", text=labels, line={"width": 0})


def _steps_area(steps: list[int | None]) -> Figure:
    line = {"width": 0, "shape": "hvh"}
    area = {"fill": "tozeroy", "fillcolor": "--accent", "yaxis": "y3"}
    # A filled line would slope across a gap; the strip above shows where the gaps are.
    heights = [value or 0 for value in steps]
    labels = ["Steps not known" if value is None else f"{value} steps" for value in steps]
    return _line(heights, "%{text}", name="Steps", text=labels, line=line, **area)


def _heart_line(bpm: list[int | None]) -> Figure:
    # A reading with no neighbour makes no line, and some watches measure only every few minutes.
    padded = [None, *bpm, None]
    sizes = [3 if padded[index] is None and padded[index + 2] is None else 0 for index in range(len(bpm))]
    marker = {"size": sizes, "color": "--heart", "opacity": 1, "line": {"width": 0}}
    line = {"color": "--heart", "width": 1.2}
    return _line(
        bpm, "%{y} bpm", name="Heart rate", line=line, yaxis="y4", mode="lines+markers", marker=marker
    )


def _heart_zone(floor: float, top: float) -> Figure:
    place = {"xref": "paper", "x0": 0, "x1": 1, "yref": "y4", "y0": floor, "y1": top}
    return {"type": "rect", "fillcolor": "--heart", "opacity": 0.1, "line": {"width": 0}, **place}


def aggregation_curve(curve: NDArray[np.float64], measure: str) -> Figure:
    """The day's curve against the diagonal of perfectly even activity."""
    shares = np.concatenate(([0], curve / curve[-1] * 100))
    lengths = np.unique(np.linspace(0, len(curve), _CURVE_POINTS).round().astype(int))
    unit, minutes_each = (" h", 60) if len(curve) > 180 else (" min", 1)
    end = len(curve) / minutes_each
    even = _line([0, 100], "", x=[0, end], line={"color": "--field", "dash": "dash", "width": 1.2})
    actual = _line(
        shares[lengths].round(1).tolist(),
        f"The busiest %{{customdata}} min hold %{{y:.0f}}% of {measure}",
        x=(lengths / minutes_each).round(3).tolist(),
        customdata=lengths.tolist(),
        line={"color": "--accent", "width": 2.2},
        fill="tonexty",
        fillcolor="--accent-wash",
    )
    layout = chart_layout(
        xaxis=chart_axis(
            title={"text": "Length of the busiest stretch", "standoff": 10}, ticksuffix=unit, range=[0, end]
        ),
        yaxis=chart_axis(
            title={"text": f"Share of the day's {measure}", "standoff": 10}, ticksuffix="%", range=[-2, 103]
        ),
    )
    return {"data": [even | {"hoverinfo": "skip"}, actual], "layout": layout}


def monthly_trend(months: Sequence[MonthMean], unit: str, least_top: float) -> Figure:
    """A month without a mean has no bar and no label. `least_top` keeps next to nothing from looking tall."""
    firsts = [dt.date.fromisoformat(f"{month.month}-01") for month in months]
    labels = [f"{first:%b}<br>{first:%Y}" for first in firsts]
    means = {
        "type": "bar",
        "x": labels,
        "y": [month.mean for month in months],
        "customdata": [month.days for month in months],
        "marker": {"color": "--light"},
        "text": ["" if month.mean is None else f"{month.mean:,.0f}" for month in months],
        "textposition": "auto" if len(months) <= _LABELLED_MONTHS else "none",
        "insidetextanchor": "start",
        "textangle": 0,
        "hovertemplate": f"%{{y:,.0f}} {unit} a day, over %{{customdata}} days<extra></extra>",
    }
    smoothed = _line(
        [month.smoothed for month in months], "", x=labels, line={"color": "--vigorous", "width": 2}
    )
    layout = chart_layout(
        xaxis=chart_axis(
            type="category",
            range=[-0.5, max(len(months), _FEWEST_MONTHS) - 0.5],
            showgrid=False,
            tickangle=0,
            dtick=-(-len(months) // 7),
        ),
        yaxis=chart_axis(
            range=[0, 1.15 * max(least_top, *(month.mean or 0 for month in months))], tickformat=",", nticks=6
        ),
        bargap=0.35,
        uniformtext={"mode": "hide", "minsize": 10},
    )
    return {"data": [means, smoothed | {"hoverinfo": "skip"}], "layout": layout}


def _line(values: Sequence[float | None], hover: str, **attributes: Any) -> Figure:
    """Unless `x` is given, one value for the middle of each minute."""
    template = {"hovertemplate": f"{hover}<extra></extra>"} if hover else {}
    return {"type": "scatter", "mode": "lines", "x0": 0.5, "dx": 1, "y": values, **template, **attributes}


def chart_axis(**attributes: Any) -> Figure:
    # Fixed, so that a finger on a chart scrolls the page.
    return {
        "fixedrange": True,
        "zeroline": False,
        "gridcolor": "--quiet-wash",
        "automargin": True,
        **attributes,
    }


def chart_layout(**attributes: Any) -> Figure:
    return {
        "margin": {"l": 32, "r": 6, "t": 4, "b": 24},
        "font": {"size": 11.5, "color": "--muted"},
        "hoverlabel": {"bgcolor": "--card", "bordercolor": "--line", "font": {"color": "--ink"}},
        "hovermode": "x",
        "dragmode": False,
        "showlegend": False,
        **attributes,
    }
