"""What cannot be right is named with its option, and ordinary files pass without a word."""

import json

import numpy as np
import pytest

from support.reading import START, Read, iso, raw_csv, walk, walk_csv

RANDOM = np.random.default_rng(3)
AWAKE = np.tile(np.repeat([0] * 7 + [1] * 15 + [0] * 2, 60), 3)
LIFE = AWAKE * RANDOM.integers(0, 110, 3 * 1440) * (RANDOM.random(3 * 1440) < 0.2)


def minutes(*columns, header="time,steps", first=-540):
    rows = (
        ",".join(map(str, (iso(60 * n), *values)))
        for n, values in enumerate(zip(*columns, strict=True), first)
    )
    return "\n".join([header, *rows, ""])


def test_an_ordinary_table_gets_no_warning_for_its_calories_and_the_like(save):
    header = "time,steps,Calories,Distance (m),Floors,row,Temperature"
    assert not Read(save(minutes(LIFE, LIFE, LIFE, LIFE, range(len(LIFE)), LIFE, header=header))).warnings


@pytest.mark.parametrize("name", ["Zingsniai", "steps_phone", "Heart rate of the strap"])
def test_a_column_of_numbers_that_is_left_unread_is_named(save, name):
    path = save(minutes(LIFE, LIFE + 50, header=f"time,steps,{name}"))
    assert f"under '{name}' were not read" in Read(path).warnings
    assert not Read(path, columns={"bpm": name}).warnings


def test_impossible_days_are_named_in_minutes_and_in_daily_totals(save):
    assert "steps in a day (2026-03-02) are impossible" in Read(save(minutes([200, 90] * 720))).warnings
    daily = "date,steps\n2026-03-02,8000\n2026-03-03,250000\n2026-03-04,7000\n"
    assert "250,000 steps in a day (2026-03-03)" in Read(save(daily)).warnings


def test_counts_taken_for_steps_are_too_fast(save):
    assert "over 300 steps" in Read(save(minutes(LIFE[:1440] * 6))).warnings


def test_a_running_total_in_another_format_is_named(save):
    record = {
        "type": "minutes",
        "subject": "p",
        "start": iso(0),
        "steps": np.cumsum(LIFE[LIFE > 0][:30] // 9).tolist(),
    }
    assert "running total" in Read(save(json.dumps(record))).warnings


@pytest.mark.parametrize("header", ["time,steps", "time,counts"])
def test_a_peak_in_the_small_hours_is_seen_across_files_and_settled_by_the_zone(save, tmp_path, header):
    for day, steps in enumerate(LIFE.reshape(3, -1)):
        save(minutes(steps, header=header, first=1440 * day - 540 - 9 * 60), f"{day}.csv")
    [warning] = Read(tmp_path).report.warnings
    assert "small hours" in warning
    assert "--timezone" in warning
    assert not Read(tmp_path, timezone="Asia/Tokyo").warnings


def test_undated_files_that_land_on_each_other_are_named(save):
    first, second = (
        save("steps\n" + "\n".join(map(str, LIFE[at : at + 200])), f"{at}.csv") for at in (600, 900)
    )
    assert "laid over each other" in Read(first, second, start=START).warnings
    assert "laid over each other" in Read(save(walk_csv(30), "a.csv"), save(walk_csv(20), "b.csv")).warnings


def test_files_that_repeat_or_follow_each_other_are_not(save):
    early, late = save(minutes(LIFE[:1000]), "a.csv"), save(minutes(LIFE[800:1440], first=260), "b.csv")
    assert not Read(early, late).warnings


def test_dropped_samples_are_named_and_a_duty_cycle_is_only_noted(save):
    times = np.arange(15_000) / 25
    lossy = times[np.repeat(RANDOM.random(600) > 0.2, 25)]
    assert "samples were dropped" in Read(save(raw_csv(map(iso, lossy), walk(lossy)))).warnings
    bursts = times[times % 60 < 10]
    read = Read(save(raw_csv(map(iso, bursts), walk(bursts))))
    assert "about 10 s in every 60" in " ".join(read.file.assumed)
    assert (read.file.samples, read.warnings) == (2500, "")
