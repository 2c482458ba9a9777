from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from actistream.longterm.alerts import find_episodes
from actistream.longterm.rules import LongTermRules
from actistream.results.day import Heart
from validation.alerts import ALERTS, score
from validation.datasets.lifesnaps import weekly_blocks


def episodes_of(days, kind="trend.negative", before=None, **rules):
    found = find_episodes("p", days, before or days[-1].date + timedelta(1), LongTermRules(**rules))
    return [episode for episode in found if episode.alert.type == kind]


def measures(episodes):
    return sorted(episode.measure for episode in episodes)


def test_fall_is_told_in_plain_words_at_the_local_close_of_the_month(life):
    days = life((1, 201), (4100 / 7400, 42), spread=0)
    for day in days:
        day.timezone = "Europe/Vilnius"

    mvpa, steps = (episode.alert for episode in episodes_of(days))

    assert steps.message == "Daily steps fell from 7,400 to 4,100 over 6 weeks."
    assert mvpa.message == "Daily minutes of moderate or vigorous activity fell from 40 to 22 over 6 weeks."
    assert steps.time == datetime(2025, 8, 31, 21, tzinfo=UTC)
    assert steps.evidence.items() >= {"measure": "steps", "baseline": 7400, "recent": 4100}.items()


def test_month_is_judged_only_once_it_has_closed_even_with_no_more_data(life):
    days = life((1, 196), (0.5, 39))
    assert days[-1].date == date(2025, 8, 23)

    assert episodes_of(days, before=date(2025, 8, 31)) == []
    assert measures(episodes_of(days, before=date(2025, 9, 1))) == ["mvpa", "steps"]


def test_stable_life_raises_nothing(life):
    days = life((1, 730), spread=0.2)

    assert episodes_of(days) == episodes_of(days, "activity.drop") == []


@pytest.mark.parametrize(
    "stretches",
    [
        [(1, 150), (0.5, 900)],
        [(np.linspace(1, 0.6, 546), 546)],
        [(np.linspace(1, 0.2, 546), 546)],
        [(np.geomspace(1, 0.3, 546), 546)],
        [(1, 180), (np.linspace(1, 0.3, 366), 366)],
    ],
)
def test_one_decline_sudden_or_slow_raises_one_alert_per_measure(life, stretches):
    assert measures(episodes_of(life(*stretches))) == ["mvpa", "steps"]


@pytest.mark.parametrize("then", [[(1, 180), (0.5, 90)], [(0.5, 240), (0.25, 90)]])
def test_new_decline_after_a_recovery_or_a_plateau_is_a_new_episode(life, then):
    episodes = episodes_of(life((1, 180), (0.5, 90), *then))

    assert measures(episodes) == ["mvpa", "mvpa", "steps", "steps"]
    first, second = (episode for episode in episodes if episode.measure == "steps")
    assert first.last < second.first


def test_replay_day_by_day_gives_the_same_alerts_each_inside_its_episode(life):
    days = life((1, 150), (0.4, 80), (1, 150), (0.4, 80), spread=0.25)
    whole = find_episodes("p", days, date(2027, 1, 1), LongTermRules())

    assert len({episode.alert.id for episode in whole}) == 6
    for today in [day.date for day in days[::23]]:
        so_far = find_episodes("p", days, today, LongTermRules())
        assert [e.alert for e in so_far] == [e.alert for e in whole if e.alert.time.date() <= today]
        assert all(e.first <= e.alert.time.date() <= e.last for e in so_far)


@pytest.mark.parametrize(
    ("kind", "late"), [("trend.negative", slice(181, 222)), ("activity.drop", slice(181, 186))]
)
def test_late_days_that_move_an_alert_leave_the_first_one_inside_the_episode(life, kind, late):
    days = life((1, 181), (0.5, 130))
    without = days[: late.start] + days[late.stop :]

    stored, revised = episodes_of(without, kind)[-1], episodes_of(days, kind)[-1]

    assert stored.alert.id != revised.alert.id
    assert revised.first <= stored.alert.time.date() <= revised.last


def test_winter_as_low_as_the_last_is_marked_seasonal(life):
    alerts = [episode.alert for episode in episodes_of(life(*[(1, 273), (0.5, 92)] * 2))]

    assert [alert.evidence["seasonal"] for alert in alerts] == [False, False, True, True]
    assert alerts[-1].message.endswith("They were as low at this time last year.")


def test_change_from_movement_to_heart_rate_is_no_decline(life):
    days = life((1, 365))
    for day in days[180:]:
        day.mvpa.minutes, day.heart = None, Heart(True, target_minutes=10)

    assert episodes_of(days) == []


def test_change_of_cut_points_is_no_decline(life):
    days = life((1, 365))
    for day in days[180:]:
        day.mvpa.minutes, day.eva.cut_points = 10, ["troiano"]

    assert episodes_of(days) == []


def test_decline_seen_by_heart_rate_and_then_by_movement_is_one_episode(life):
    days = life((1, 180), (0.5, 185))
    for day in days[:273]:
        day.heart = Heart(True, target_minutes=day.mvpa.minutes)

    [mvpa] = [episode for episode in episodes_of(days) if episode.measure == "mvpa"]

    assert mvpa.alert.evidence["source"] == "heart"


def test_pulse_that_never_reaches_the_zone_leaves_mvpa_to_movement(life):
    days = life((1, 180), (0.5, 93))
    for day in days:
        day.heart = Heart(True, target_minutes=0)

    assert episodes_of(days)[0].alert.evidence["source"] == "movement"


def test_papers_test_as_the_policy_alerts_once_on_a_slight_steady_fall(life):
    days = life((np.linspace(1, 0.85, 365), 365), spread=0.02)

    assert episodes_of(days) == []
    assert measures(episodes_of(days, trend_policy="patx")) == ["mvpa", "steps"]


def test_policies_can_be_switched_off(life):
    days = life((1, 180), (0.5, 93))

    assert (
        find_episodes("p", days, date(2026, 1, 1), LongTermRules(trend_policy="off", drop_policy="off")) == []
    )


def test_drop_is_told_within_days(life):
    [episode] = episodes_of(life((1, 59), (0.5, 20), spread=0), "activity.drop")

    assert episode.alert.message == "Daily steps fell from 7,400 to 3,700 over the last 4 days."
    assert episode.alert.evidence["since"] == "2025-03-01"
    assert episode.alert.time == datetime(2025, 3, 5, tzinfo=UTC)


def test_episodes_of_an_erratic_life_never_overlap(life):
    levels = np.random.default_rng(3).lognormal(0, 0.6, 40)

    drops = episodes_of(life(*[(level, 20) for level in levels]), "activity.drop")

    assert len(drops) > 3
    assert all(one.first <= one.last < other.first for one, other in pairwise(drops))


def test_lives_from_real_weeks_keep_the_rules_near_their_measured_rates(recordings):
    """A small sample, so only a gross fault shows; validation.alerts measures the rates."""
    steps, mvpa, drop = ALERTS

    scores = score(weekly_blocks(), lives_each=1, seed=0, rules=LongTermRules())

    assert scores.false[steps] + scores.false[mvpa] <= 8
    assert scores.found_within(steps, 91) >= 0.9
    assert scores.found_within(mvpa, 91) >= 0.55
    assert scores.false_per_year(drop) <= 1.5
    assert np.median(scores.delays[drop]) <= 10
