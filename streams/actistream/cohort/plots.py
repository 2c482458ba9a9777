"""A report as one HTML file with its plots, which needs no network."""

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from actistream.cohort.groups import pooled_bouts
from actistream.cohort.report import Report
from actistream.cohort.study import Study, subject_means
from actistream.cohort.table import Table, shown
from actistream.export.plotly import plotly_script

Figure = dict[str, Any]

# Okabe and Ito's colours, which stay apart in every kind of colour blindness.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]


def render_page(study: Study, report: Report) -> str:
    tables = {table.name: table for table in report.tables}
    figures = {
        "groups": _boxes(study),
        "eva": _eva(tables["eva"]),
        "sitting": _sitting(study),
        "weekends": _weekends(study, tables["weekends"]),
        "regression": _scatters(study, tables["regression"]),
        "trend_months": _months(study, tables["trend_months"]),
        "correlations": _correlations(study, tables["correlations"]),
    }
    environment = Environment(
        loader=PackageLoader("actistream.cohort"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template("cohort.html").render(
        report=report,
        figures={name: list(figures.get(name, ())) for name, table in tables.items() if table.rows},
        shown=shown,
        plotly=plotly_script().read_text("utf-8"),
    )


def _label(text: object) -> str:
    """Plotly reads markup in its labels."""
    return escape(str(text), quote=False)


def _figure(title: str, traces: list[dict[str, Any]], x: str = "", y: str = "", **layout: Any) -> Figure:
    defaults = {
        "title": {"text": _label(title), "font": {"size": 14}},
        "xaxis": {"title": {"text": _label(x)}, "automargin": True},
        "yaxis": {"title": {"text": _label(y)}, "automargin": True},
        "margin": {"l": 45, "r": 10, "t": 40, "b": 35},
        "colorway": COLOURS,
    }
    return {"data": traces, "layout": defaults | layout}


def _box_figure(title: str, samples: dict[str, list[float]]) -> Figure:
    traces = [{"type": "box", "name": _label(name), "y": values} for name, values in samples.items()]
    return _figure(title, traces, showlegend=False, xaxis={"type": "category", "automargin": True})


def _boxes(study: Study) -> Iterator[Figure]:
    for metric in study.metrics:
        yield _box_figure(
            metric, {name: subject_means(members, metric) for name, members in study.groups.items()}
        )


def _weekends(study: Study, table: Table) -> Iterator[Figure]:
    is_weekend = np.concatenate([member.weekend for member in study.members])
    for row in table.rows:
        values = np.concatenate([member.daily[row["metric"]] for member in study.members]).round(4)
        known = np.isfinite(values)
        samples = {"weekdays": values[known & ~is_weekend], "weekends": values[known & is_weekend]}
        yield _box_figure(str(row["metric"]), {name: days.tolist() for name, days in samples.items()})


def _eva(table: Table) -> Iterator[Figure]:
    bins = table.columns[2:]
    highest = max(float(row[name] or 0) for row in table.rows for name in bins)
    for group in dict.fromkeys(row["group"] for row in table.rows):
        traces = [
            {
                "type": "bar",
                "name": row["class"],
                "x": list(map(_label, bins)),
                "y": [row[name] for name in bins],
            }
            for row in table.rows
            if row["group"] == group
        ]
        same_scale = {"title": {"text": "% of wear time"}, "range": [0, 1.05 * highest]}
        yield _figure(str(group), traces, x="Length of the run", yaxis=same_scale)


def _sitting(study: Study) -> Iterator[Figure]:
    curves, tails = [], []
    for name, bouts in pooled_bouts(study).items():
        shares = bouts.lorenz or []
        curves.append({"name": _label(name), "x": np.linspace(0, 1, len(shares)).tolist(), "y": shares})
        pooled = [length for member in study.groups[name] for length in member.bout_lengths]
        lengths, counts = np.unique(pooled, return_counts=True)
        at_least = np.cumsum(counts[::-1])[::-1] / len(pooled)
        tails.append({"name": _label(name), "x": lengths.tolist(), "y": at_least.tolist()})
    equality = {"x": [0, 1], "y": [0, 1], "line": {"color": "#999", "dash": "dot"}, "showlegend": False}
    lines = [trace | {"mode": "lines"} for trace in (*curves, equality)]
    yield _figure("Lorenz curve", lines, "Share of bouts, shortest first", "Share of their time")
    figure = _figure("A power law is a straight line", tails, "Minutes", "Share of bouts at least as long")
    figure["layout"]["xaxis"]["type"] = figure["layout"]["yaxis"]["type"] = "log"
    yield figure


def _scatters(study: Study, table: Table) -> Iterator[Figure]:
    for row in table.rows:
        metric, covariate = str(row["metric"]), str(row["covariate"])
        slope, intercept = row["slope"], row["intercept"]
        if not isinstance(slope, float) or not isinstance(intercept, float):
            continue
        traces: list[dict[str, Any]] = []
        for name, members in study.groups.items():
            points = np.array([(member.means[metric], member.entry.number(covariate)) for member in members])
            x, y = points[np.isfinite(points).all(axis=1)].T.tolist()
            traces.append({"mode": "markers", "name": _label(name), "x": x, "y": y, "marker": {"size": 5}})
        means = subject_means(study.members, metric)
        ends = [min(means), max(means)]
        fitted = [intercept + slope * end for end in ends]
        traces.append(
            {"mode": "lines", "x": ends, "y": fitted, "line": {"color": "#222"}, "showlegend": False}
        )
        yield _figure(f"r = {row['r']:.2f}", traces, metric, covariate)


def _months(study: Study, table: Table) -> Iterator[Figure]:
    traces = []
    for label in study.trend_groups:
        rows = [row for row in table.rows if row["trend"] == label]
        traces.append(
            {"name": label, "x": [row["month"] for row in rows], "y": [row["mean"] for row in rows]}
        )
    yield _figure("By PATX label", traces, y=f"{study.question.trend_measure} a day", showlegend=True)


def _correlations(study: Study, table: Table) -> Iterator[Figure]:
    metrics = study.metrics
    rho = {frozenset((row["first"], row["second"])): row["rho"] for row in table.rows}
    matrix = [[rho.get(frozenset((first, second))) for first in metrics] for second in metrics]
    scale = [[0, COLOURS[1]], [0.5, "#ffffff"], [1, COLOURS[0]]]
    heatmap = {"type": "heatmap", "x": metrics, "y": metrics, "z": matrix, "zmin": -1, "zmax": 1}
    yield _figure(
        "Over subjects", [heatmap | {"colorscale": scale}], height=max(320, 200 + 20 * len(metrics))
    )
