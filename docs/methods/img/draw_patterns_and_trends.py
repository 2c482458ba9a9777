"""Draws the pictures of the pages on days, weeks, trends and cohorts, from simulated and published data.

python docs/methods/img/draw_patterns_and_trends.py
"""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from actimodels.cohort.variance import Components, contrast
from actimodels.daily.aggregation import Aggregation
from actistream.behaviour.alerts.rules import find_episodes
from actistream.behaviour.settings import BehaviourSettings
from actistream.longterm.rules import LongTermRules
from actistream.longterm.trends import summarise_months
from actistream.profile import Profile
from actistream.records import Minutes
from actistream.runners.batch import analyze
from actistream.simulation.life import simulated_life
from validation.daily_totals import days_of
from validation.patterns import DAILY, WEEKLY, steps_of

BLUE, RED, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#999999"
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


def canvas(title, rows=1, columns=1, height=2.8, **shared):
    figure, axes = plt.subplots(rows, columns, figsize=(8, height), layout="constrained", **shared)
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold", fontsize=9)
    return axes


def save(name):
    path = Path(__file__).with_name(f"{name}.png")
    plt.savefig(path, dpi=100)
    plt.close()
    Image.open(path).convert("RGB").quantize(48, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def analysis_of(age=None, **series):
    return analyze([Minutes(subject="p", start=MONDAY, **series)], Profile(age=age), BehaviourSettings())


def draw_aggregation(random):
    axes = canvas("Four simulated days", 2, 4, height=3.6, sharey="row")
    for (above, below), (name, sessions) in zip(axes.T, DAILY.items(), strict=True):
        span = steps_of(sessions, random)[420:1320]
        model = Aggregation()
        model.extend(span)
        above.fill_between(7 + np.arange(900) / 60, span, step="post", color=BLUE, linewidth=0.3)
        above.set(title=name, xlabel="Hour")
        below.fill_between(
            range(900), model.curve() / span.sum(), np.arange(1, 901) / 900, color=RED, alpha=0.4
        )
        below.text(880, 0.05, f"A = {model.value:.2f}", ha="right")
        below.set_xlabel("Window, minutes")
    axes[0, 0].set_ylabel("Steps a minute")
    axes[1, 0].set_ylabel("Largest share of steps")
    save("aggregation")


def draw_eva():
    minutes = np.array([[41, 41, 160, 323, 187], [100, 21, 0, 0, 0], [5, 0, 0, 0, 0], [0, 6, 28, 0, 0]])
    axes = canvas("Minutes of one working day (data: Straker and colleagues 2014, Figure 1b)")
    axes.imshow(minutes, cmap="Blues", vmax=700, aspect="auto")
    for (row, column), value in np.ndenumerate(minutes):
        axes.text(column, row, value, ha="center", va="center")
    for name, (left, top, width, height) in {
        "BB0-5": (0, 0, 1, 4),
        "SB>30": (3, 0, 2, 1),
        "MV>10": (2, 2, 3, 2),
    }.items():
        axes.add_patch(
            plt.Rectangle((left - 0.48, top - 0.46), width - 0.04, height - 0.08, fill=False, color=RED)
        )
        axes.text(left - 0.45, top - 0.4, name, va="top", color=RED, fontweight="bold")
    axes.set_xticks(range(5), ["0 to <5", "5 to <10", "10 to <30", "30 to <60", "60+"])
    axes.set_yticks(range(4), ["sedentary", "light", "moderate", "vigorous"])
    axes.set_xlabel("Length of the run, minutes")
    save("eva")


def draw_sedentary(analysis):
    lengths = [length for day in analysis.days for length in day.sedentary.bout_lengths]
    week = analysis.weeks[0].sedentary
    left, right = canvas("Sitting bouts of a simulated week", columns=2)
    left.hist(lengths, range(10, max(lengths) + 5, 5), color=BLUE)
    for name, value, colour in (("median", week.median, GREEN), ("W50", week.w50, RED)):
        left.axvline(value, color=colour, label=f"{name} {value:.0f} min")
    left.set(xlabel="Minutes", ylabel="Bouts")
    left.legend(title=f"alpha {week.alpha:.2f} ± {week.alpha_se:.2f}", frameon=False)
    shares = np.linspace(0, 1, len(week.lorenz))
    right.fill_between(shares, shares, week.lorenz, color=RED, alpha=0.4)
    right.set(
        xlabel="Share of bouts, shortest first", ylabel="Share of their time", title=f"Gini {week.gini:.2f}"
    )
    save("sedentary")


def draw_heart_rate(random):
    corners = {0: 75, 8: 78, 12: 142, 33: 146, 37: 95, 46: 92, 49: 140, 54: 140, 58: 85, 69: 76}
    hour = np.interp(range(70), list(corners), list(corners.values())) + random.normal(0, 1.5, 70)
    hour[17], hour[23:29] = 125, np.nan
    bpm = [60.0] * 600 + [None if np.isnan(value) else value for value in hour.tolist()] + [70.0] * 770
    analysis = analysis_of(age=20, bpm=bpm)
    heart = analysis.days[0].heart
    axes = canvas("Simulated heart rate, age 20, resting at 60")
    axes.plot(hour, ".-", color=BLUE, linewidth=0.8, label="measured")
    axes.plot([22, 29], hour[[22, 29]], ":", color=BLUE, label="filled")
    axes.axhline(heart.zone_floor_bpm, color=RED, label=f"zone floor {heart.zone_floor_bpm:.0f}")
    for bout in analysis.bouts:
        start = (bout.start - MONDAY) / timedelta(minutes=1) - 600.5
        axes.axvspan(
            start, start + bout.minutes, color=GREEN, alpha=0.15, label=f"bout of {bout.minutes} min"
        )
    axes.annotate("too short", (51.5, 144), ha="center")
    axes.set(xlabel="Minute", ylabel="Beats a minute")
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0.2, 0))
    save("mvpa-and-heart-rate")


def draw_hours(random):
    chosen = ("low activity", "commute and sport")
    steps = np.concatenate([steps_of(DAILY[name], random) for name in chosen])
    days = analysis_of(steps=steps.tolist()).days
    for axes, name, day in zip(
        canvas("Two simulated days", columns=2, sharey=True), chosen, days, strict=True
    ):
        axes.bar(range(24), day.hourly.steps, color=BLUE, align="edge")
        title = f"{name}: CV {day.hourly.steps_cv:.2f}, cadence {day.activity.cadence:.0f}"
        axes.set(title=title, xlabel="Hour", ylabel="Steps")
    save("cadence-and-hours")


def draw_weeks(random):
    rows = canvas("Three simulated weeks, in steps a minute", rows=3, height=3.6, sharex=True, sharey=True)
    for axes, days in zip(rows, WEEKLY.values(), strict=True):
        steps = np.concatenate([steps_of(sessions, random) for sessions in days])
        [week] = analysis_of(steps=steps.tolist()).weeks
        axes.fill_between(np.arange(len(steps)) / 1440, steps, step="post", color=BLUE, linewidth=0.2)
        figures = f"aggregation {week.aggregation.value:.2f}, intensity {week.aggregation.intensity:.1f}"
        axes.set_title(f"{week.pattern}: {figures}", loc="left")
        axes.set_xticks(np.arange(7) + 0.5, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    save("weeks")


def draw_trends(random):
    steps = np.repeat([7400, 4100], [250, 115]) * random.gamma(12, 1 / 12, 365)
    days, rules = days_of(date(2025, 1, 1), [(total, 0) for total in steps]), LongTermRules()
    months = summarise_months("p", days, days[-1].date, rules)[-1].steps.months
    middles = [date.fromisoformat(f"{month.month}-15") for month in months]
    axes = canvas("A simulated year", height=3)
    axes.plot([day.date for day in days], steps, ".", color=GREY, markersize=2, label="days")
    axes.plot(middles, [month.mean for month in months], "o", color=BLUE, label="monthly means")
    axes.plot(middles, [month.smoothed for month in months], color=BLUE, label="smoothed")
    for episode in find_episodes("p", days, date(2026, 1, 1), rules):
        colour = RED if episode.alert.type == "trend.negative" else GREEN
        axes.axvline(episode.alert.time, color=colour, label=episode.alert.type)
    axes.set(ylabel="Steps a day", ylim=0)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    save("trends")


def draw_cohort():
    groups = {
        "seated": Components(37.3, 129.9, 66.6, 8, 4),
        "standing": Components(25.7, 53.6, 76.6, 8, 4),
        "teachers": Components(15.7, 42.2, 39.1, 8, 4),
    }
    axes = canvas("Sustained sitting in three occupations (data: Straker and colleagues 2014, Table 2)")
    for row, group in enumerate(groups.values()):
        between = np.sqrt(group.between_subjects)
        axes.errorbar(group.mean, row, xerr=between, fmt="o", color=BLUE, capsize=4)
        if row:
            axes.text(50, row, f"$C_G$ against seated: {contrast(groups['seated'], group):.2f}", va="center")
    axes.set_yticks(range(3), groups)
    axes.set(xlim=(0, 68), ylim=(2.5, -0.5), xlabel="SB>30, % of wear time: mean, and SD between subjects")
    save("cohort")


def main():
    plt.switch_backend("agg")
    plt.rcParams.update({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False})
    for draw in (draw_aggregation, draw_heart_rate, draw_hours, draw_weeks, draw_trends):
        draw(np.random.default_rng(0))
    draw_sedentary(analyze(simulated_life("p", MONDAY.date(), 7), Profile(), BehaviourSettings()))
    draw_eva()
    draw_cohort()


if __name__ == "__main__":
    main()
