from itertools import pairwise
from math import cos, nan, pi
from statistics import fmean

import numpy as np
import pytest

from actimodels.daily.rhythm import (
    interdaily_stability,
    intradaily_variability,
    least_active,
    most_active,
    sleep_regularity,
)


def test_stability_and_variability_follow_their_formulas():
    hours = np.random.default_rng(1).gamma(2, 50, (7, 24)) * (1 + np.arange(24) // 8)
    x = hours.ravel().tolist()
    n, mean = len(x), fmean(x)
    squares = sum((value - mean) ** 2 for value in x)
    stability = n * sum((fmean(x[hour::24]) - mean) ** 2 for hour in range(24)) / (24 * squares)
    variability = n * sum((b - a) ** 2 for a, b in pairwise(x)) / ((n - 1) * squares)
    assert interdaily_stability(hours) == pytest.approx(stability)
    assert intradaily_variability(hours) == pytest.approx(variability)


def test_gaps_leave_a_sine_wave_wholly_stable_and_smooth():
    hours = np.tile(100 + 50 * np.sin(2 * pi * np.arange(24) / 24), (30, 1))
    hours[3], hours[5, 4:9], hours[:, 17] = nan, nan, nan
    assert interdaily_stability(hours) == pytest.approx(1)
    assert intradaily_variability(hours) == pytest.approx(2 * (1 - cos(2 * pi / 24)), rel=0.2)


@pytest.mark.parametrize("level", [0, 0.1, nan])
def test_hours_that_do_not_vary_have_no_rhythm(level):
    hours = np.full((7, 24), level, float)
    assert (interdaily_stability(hours), intradaily_variability(hours)) == (None, None)


def test_the_least_active_hours_may_cross_midnight():
    minutes = np.full(1440, 100.0)
    minutes[1320:], minutes[:180] = 2, 2
    assert least_active(minutes) == (2, 1320)


def test_the_most_active_hours_do_not_lean_on_unworn_time():
    minutes = np.full(1440, nan)
    minutes[480:880], minutes[880:1080] = 300, 0
    assert most_active(minutes) == (200, 480)
    minutes[1079] = nan
    assert most_active(minutes) is None


def test_sleep_regularity_spans_identical_to_opposite_days():
    day = np.arange(1440) < 480
    assert sleep_regularity(np.tile(day, (7, 1)).astype(float)) == 100
    assert sleep_regularity(np.array([day, ~day], float)) == -100
    assert sleep_regularity(np.array([day, np.full(1440, nan), day], float)) is None
