"""One simulated life, written in every format that can carry it, comes back the same."""

from datetime import date

import pytest

from support import device_writers, export_writers
from support.life import Life
from support.reading import analyzed

# Clocks go forward in the first and back in the second; the third is far ahead, and off the hour.
LIVES = {
    "America/Denver": Life("America/Denver", date(2026, 3, 7), seed=1),
    "Europe/Vilnius": Life("Europe/Vilnius", date(2025, 10, 25), seed=2),
    "Australia/Adelaide": Life("Australia/Adelaide", date(2026, 1, 31), seed=3),
}


@pytest.mark.parametrize("zone", LIVES)
@pytest.mark.parametrize(
    "writer", [*export_writers.WRITERS, *device_writers.WRITERS], ids=lambda one: one.name
)
def test_days_have_their_steps_and_nothing_that_the_format_cannot_show(tmp_path, writer, zone):
    life = LIVES[zone]
    days = analyzed(writer.write(life, tmp_path), *([] if writer.states_zone else ["--timezone", zone]))[
        "days"
    ]
    steps = {date.fromisoformat(day["date"]): day["steps"] for day in days if day["steps"]}
    assert steps == pytest.approx(life.daily_steps, rel=0.01)

    middle = next(day for day in days if day["date"] == str(life.dates[1]))
    by_the_minute = (middle["activity"]["cadence"], middle["mvpa"]["minutes"], middle["mvpa"]["bouts"])
    if writer.resolution in ("totals", "daily"):
        assert (*by_the_minute, middle["aggregation"]["value"], middle["eva"]["percent"]) == (None,) * 5
        assert middle["sedentary"]["breaks"] is None
        assert (middle["walking"], middle["rhythm"], middle["sedentary"]["astp"]) == (None,) * 3
        assert {"walking", "rhythm", "sedentary"} <= middle["reasons"].keys()
    else:
        assert middle["walking"]["peak_1_cadence"] >= middle["walking"]["peak_30_cadence"] > 0
        assert (middle["walking"]["bouts"] is None) == ("walking.bouts" in middle["reasons"])
        assert middle["mvpa"]["minutes"] is not None
    if writer.resolution == "daily":
        assert set(middle["hourly"]["steps"]) <= {None}
    assert (middle["heart"]["measured_minutes"] > 0) == writer.has_pulse
    if writer.has_sleep:
        asleep = sum(
            flag for flag, at in zip(life.asleep, life.local, strict=True) if at.date() == life.dates[1]
        )
        assert middle["minutes"]["asleep"] == pytest.approx(asleep, abs=2)
