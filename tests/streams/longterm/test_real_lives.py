"""The rates that a programme needs, on real people's days in their true order."""

from datetime import date, timedelta

import numpy as np
import pytest

from actistream.behaviour.alerts.activity_drop import ActivityDrop
from actistream.behaviour.alerts.negative_trend import NegativeTrend
from actistream.behaviour.alerts.resting_pulse import RestingPulse
from actistream.longterm.rules import LongTermRules
from actistream.longterm.trends import summarise_months
from validation.daily_totals import day_of
from validation.datasets.daily_lives import Life, pulse_lives, step_lives
from validation.real_lives import alert_days, alerts_and_years, changes_found, falls_and_others

RULES = LongTermRules()


@pytest.fixture(scope="module")
def lives(recordings):
    return step_lives()


def test_falls_in_the_first_weeks_are_found_in_nine_lives_of_ten(lives):
    assert np.mean(changes_found(ActivityDrop(), lives, RULES, after=7, within=5, times=0.15)) >= 0.9
    assert np.mean(changes_found(ActivityDrop(), lives, RULES, after=14, within=10, times=0.5)) >= 0.9


def test_unchanged_lives_raise_few_drops_and_their_lasting_falls_are_found(lives):
    drops, years = alerts_and_years(ActivityDrop(), lives, RULES)
    found, others = falls_and_others(lives, RULES)

    assert drops / years <= 1.5
    assert np.mean(found) >= 0.9
    assert others / years <= 0.1


def test_a_raised_pulse_is_found_and_an_unchanged_one_seldom(recordings):
    nights = pulse_lives("nremhr")
    rises, years = alerts_and_years(RestingPulse(), nights, RULES)

    assert np.mean(changes_found(RestingPulse(), nights, RULES, after=7, within=4, plus=15, starts=9)) >= 0.9
    assert rises / years <= 2


@pytest.mark.parametrize("between", [(8000, 112), (4000, 112)], ids=["recovery", "plateau"])
def test_a_second_decline_soon_after_the_first_is_told_within_13_weeks(between):
    stretches = [(8000, 140), (4000, 84), between, (between[0] / 2, 91)]
    daily = np.concatenate([np.full(days, float(level)) for level, days in stretches])

    first, second = alert_days(NegativeTrend(), Life("simulated", date(2025, 1, 1), daily), RULES)

    assert 140 < first <= 140 + 91
    assert 336 < second <= 336 + 91


def test_a_deep_fall_in_an_erratic_life_shows_in_the_alert_and_in_the_months_trend():
    # Every other week is as low before the fall as after it, so ranks cannot tell the two apart.
    weeks = [15_000, 2000] * 10 + [5000, 2500] * 7
    daily = np.repeat(np.array(weeks, float), 7)
    days = [day_of(date(2025, 1, 1) + timedelta(index), round(steps)) for index, steps in enumerate(daily)]

    [told] = alert_days(NegativeTrend(), Life("simulated", days[0].date, daily), RULES)

    assert 140 < told <= 140 + 91
    assert summarise_months("p", days[: 140 + 84], days[0].date, RULES)[-1].summary == "declining"
