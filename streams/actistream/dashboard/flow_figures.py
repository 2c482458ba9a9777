"""The operations page's charts of the last day, as plotly.js figures."""

from typing import NamedTuple

from actistream.clock import time_of
from actistream.dashboard.figures import Figure
from actistream.operations.flow import Flow, Series
from actistream.profile import find_zone

_HOURS_PER_TICK = 3


class Chart(NamedTuple):
    """`peak` is None where nothing was measured."""

    title: str
    explanation: str
    unit: str
    peak: float | None
    figure: Figure


def flow_charts(flow: Flow, zone_name: str) -> list[Chart]:
    zone = find_zone(zone_name)
    clock = [f"{time_of(slot).astimezone(zone):%H:%M}" for slot in flow.slots]

    def chart(title: str, explanation: str, unit: str, values: Series, colour: str) -> Chart:
        peak = max((value for value in values if value is not None), default=None)
        return Chart(title, explanation, unit, peak, _bars(values, clock, unit, colour, peak or 0))

    return [
        chart("Ingest", "Records taken in each five minutes.", "records", flow.ingest, "--moderate"),
        chart("Lag", "The most records that waited at once.", "records", flow.lag, "--sedentary"),
        chart("Slowest nudge", "Seconds from the last minute of sitting.", "s", flow.latency_s, "--vigorous"),
        chart("Refusals", "Records refused in each five minutes.", "records", flow.refused, "--urgent"),
    ]


def _bars(values: Series, clock: list[str], unit: str, colour: str, peak: float) -> Figure:
    """The x axis counts slots, so a change of the clocks leaves no gap."""
    ticks = [
        index
        for index, time in enumerate(clock)
        if time.endswith(":00") and int(time[:2]) % _HOURS_PER_TICK == 0
    ]
    # Fixed, so that a finger on a chart scrolls the page.
    axis = {"fixedrange": True, "zeroline": False, "gridcolor": "--quiet-wash", "automargin": True}
    bars = {
        "type": "bar",
        "y": values,
        "customdata": clock,
        "marker": {"color": colour},
        "hovertemplate": f"%{{customdata}}: %{{y:,.0f}} {unit}<extra></extra>",
    }
    # Drawn along zero wherever something was measured, so that none differs from not known.
    measured = {
        "type": "scatter",
        "mode": "lines",
        "y": [None if value is None else 0 for value in values],
        "line": {"color": colour, "width": 2},
        "hoverinfo": "skip",
    }
    top = max(1.1 * peak, 4)
    layout = {
        "margin": {"l": 40, "r": 6, "t": 4, "b": 24},
        "font": {"size": 11.5, "color": "--muted"},
        "hoverlabel": {"bgcolor": "--card", "bordercolor": "--line", "font": {"color": "--ink"}},
        "hovermode": "closest",
        "dragmode": False,
        "showlegend": False,
        "bargap": 0,
        "xaxis": axis
        | {"range": [-1, len(values)], "tickvals": ticks, "ticktext": [clock[i] for i in ticks]},
        "yaxis": axis | {"range": [-0.02 * top, top], "nticks": 5},
    }
    return {"data": [bars, measured], "layout": layout}
