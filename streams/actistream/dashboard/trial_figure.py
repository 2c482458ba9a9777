"""A trial's effect, overall and in parts, as a plot of intervals."""

from actistream.dashboard.figures import Figure
from actistream.trials.points import Points, Scale
from actistream.trials.report import Report, report_within
from actistream.trials.wording import shown

CONTEXT = ("hour", "day")

_FIRST_DAYS = 14


def parts_of(points: Points) -> dict[str, Report]:
    """The points need `CONTEXT` among their moderators."""
    hour, day = (points.moderators[name] for name in CONTEXT)
    chosen = {
        "Before 12:00": hour < 12,
        "12:00 to 17:00": (hour >= 12) & (hour < 17),
        "From 17:00": hour >= 17,
        "First 2 weeks": day < _FIRST_DAYS,
        "Later weeks": day >= _FIRST_DAYS,
    }
    return {label: report_within(points, within) for label, within in chosen.items()}


def interval_plot(reports: dict[str, Report], scale: Scale) -> Figure:
    """A row for each report with an estimate. The first stands out."""
    rows = {
        label: [shown(value, scale) for value in (report.effect, *report.interval)]
        for label, report in reports.items()
        if report.effect is not None and report.interval is not None
    }
    effects = {
        "type": "scatter",
        "mode": "markers",
        "y": list(rows),
        "x": [effect for effect, _, _ in rows.values()],
        "error_x": {
            "array": [high - effect for effect, _, high in rows.values()],
            "arrayminus": [effect - low for effect, low, _ in rows.values()],
            "color": "--accent",
            "width": 0,
        },
        "marker": {"color": "--accent", "size": [14, *[8] * (len(rows) - 1)], "opacity": 1},
        "hovertemplate": "%{y}: %{x:+.1f}<extra></extra>",
    }
    title = "Percentage points" if scale == "break" else "Change in steps, %"
    axis = {"fixedrange": True, "gridcolor": "--quiet-wash", "automargin": True}
    layout = {
        "margin": {"l": 10, "r": 10, "t": 6, "b": 44},
        "font": {"size": 12.5, "color": "--muted"},
        "dragmode": False,
        "xaxis": axis | {"title": {"text": title}, "rangemode": "tozero", "zerolinecolor": "--ink"},
        "yaxis": axis | {"type": "category", "autorange": "reversed", "ticksuffix": "  "},
    }
    return {"data": [effects], "layout": layout}
