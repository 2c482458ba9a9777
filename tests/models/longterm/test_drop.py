import numpy as np
import pytest

from actimodels.longterm.drop import DropRule, find_drops

RULE = DropRule(min_amount=250)


def days_at(*stretches, spread=0.15, seed=0):
    daily = np.concatenate([np.full(days, float(level)) for level, days in stretches])
    return daily * np.random.default_rng(seed).lognormal(0, spread, len(daily))


def test_halving_is_found_within_a_week_and_only_once():
    [drop] = find_drops(days_at((8000, 60), (4000, 200)), RULE)

    assert drop.recent[0] == 60
    assert drop.recent[-1] < 67


def test_three_days_in_bed_are_no_drop():
    assert find_drops(days_at((8000, 60), (0, 3), (8000, 30)), RULE) == []


def test_quiet_weekends_are_no_drop():
    assert find_drops(days_at(*[(9000, 5), (2500, 2)] * 52), RULE) == []


@pytest.mark.parametrize("first_weekday", range(7))
def test_big_weekends_are_no_drop_in_the_first_weeks(first_weekday):
    assert find_drops(days_at(*[(4000, 5), (16_000, 2)] * 5)[first_weekday:], RULE) == []


def test_drop_after_a_recovery_is_a_second_one():
    first, second = find_drops(days_at((8000, 60), (3000, 14), (8000, 20), (3000, 14)), RULE)

    assert first.end < second.recent[0] == 94
    assert second.end is None


def test_drop_from_the_new_normal_is_a_second_one():
    daily = days_at((8000, 60), (4000, 90), (2000, 20))

    _, second = find_drops(daily, RULE)

    assert daily[second.baseline].mean() == pytest.approx(4000, rel=0.1)


def test_days_that_do_not_count_are_skipped():
    assert find_drops(days_at((8000, 60), (np.nan, 20), (8000, 20)), RULE) == []


def test_fall_of_a_few_steps_is_no_drop():
    assert find_drops(days_at((300, 60), (120, 30)), RULE) == []


def test_later_days_change_no_earlier_finding():
    daily = days_at((8000, 80), (4000, 30), (8000, 60), (3000, 100), spread=0.5)
    whole = [drop[:2] for drop in find_drops(daily, RULE)]

    assert len(whole) >= 2
    for stop in range(1, len(daily), 9):
        so_far = [drop[:2] for drop in find_drops(daily[:stop], RULE)]
        assert so_far == [(baseline, recent) for baseline, recent in whole if recent[-1] < stop]
