"""The alerts of a programme's first weeks, on simulated days that arrive one by one."""

from datetime import date, timedelta

import pytest

from actistream.records import DailyTotals
from actistream.store.concerns import read_concerns
from support.alert_stories import day_in_a_drawer, tracked_day
from support.behaviour import Rig, at, minutes, sitting

FIRST = at("2026-03-02T00:00")


def live(days, **profile):
    rig = Rig(now="2026-03-01T23:00", profile={"timezone": "UTC", **profile})
    go_on(rig, days)
    return rig


def go_on(rig, days):
    for day in days:
        rig.now = day.start + timedelta(minutes=max(day.lengths), seconds=5)
        rig.send(day)
        rig.wait(minutes=5)


def concerns(rig):
    with rig.database.read() as connection:
        return {concern.type: concern for concern in read_concerns(connection, ["p1"])}


def team_alerts(rig):
    return [alert["type"] for alert in rig.published("alerts") if alert["type"] != "sedentary.prolonged"]


def week():
    return [tracked_day(number) for number in range(7)]


def test_a_deep_fall_after_one_week_is_told_once_and_stays_marked_in_dated_words():
    rig = live([*week(), *(tracked_day(number, steps=880) for number in range(7, 21))])

    [alert] = rig.alerts("activity.drop")
    assert alert.time <= FIRST + timedelta(days=12)
    assert (alert.evidence["baseline"], alert.evidence["recent"]) == (6000, 880)
    concern = concerns(rig)["activity.drop"]
    assert (concern.alert_id, concern.since) == (alert.id, date(2026, 3, 9))
    assert concern.message == "Daily steps are down from 6,000 to 880 (16 March to 22 March)."

    go_on(rig, [tracked_day(number) for number in range(21, 28)])
    assert concerns(rig) == {}


def test_a_patients_own_threshold_can_ask_for_a_deeper_fall():
    days = [*week(), *(tracked_day(number, steps=1600) for number in range(7, 14))]
    assert team_alerts(live(days)) == ["activity.drop"]
    assert team_alerts(live(days, alerts={"drop_percent": 80})) == []


@pytest.mark.parametrize(
    "drawer",
    [
        {"steps": [0] * 1440},
        {"steps": [0] * 1440, "counts": [0] * 1440},
        {"steps": [0] * 1440, "contact": [False] * 1440},
        {"steps": [0] * 600 + [9] + [0] * 839},
    ],
    ids=["zeros", "counts", "off-wrist flag", "a drawer that is opened"],
)
def test_two_weeks_in_a_drawer_raise_one_alert_within_four_days_and_no_decline(drawer):
    unworn = [minutes(FIRST + timedelta(days=number), **drawer) for number in range(7, 21)]
    rig = live([*week(), *unworn])

    assert team_alerts(rig) == ["wear.low"]
    assert rig.alerts("wear.low")[0].time <= FIRST + timedelta(days=11)
    assert "from 9 March to 22 March" in concerns(rig)["wear.low"].message

    go_on(rig, [tracked_day(21), tracked_day(22)])
    assert (team_alerts(rig), concerns(rig)) == (["wear.low"], {})


def test_a_drawer_shows_in_daily_totals_too():
    rig = Rig(now="2026-03-13T09:00", profile={"timezone": "UTC"})
    rig.send(DailyTotals(subject="p1", date=FIRST.date(), steps=[6000] * 7 + [0] * 4))
    rig.wait(minutes=5)
    assert team_alerts(rig) == ["wear.low"]


def test_a_frail_patients_few_walks_on_a_step_counter_are_wear():
    steps = [40 * (minute in range(540, 545) or minute in range(1080, 1085)) for minute in range(1440)]
    assert team_alerts(live([minutes(FIRST + timedelta(days=day), steps=steps) for day in range(6)])) == []


def test_an_enrolled_patient_who_never_sends_is_reported_until_data_comes():
    rig = live([], programme={"enrolled_on": "2026-03-02"})
    rig.wait(days=3)
    assert team_alerts(rig) == []
    for _ in range(4):
        rig.wait(days=1)

    [alert] = rig.alerts("wear.low")
    assert alert.message == "No data has arrived since enrolment on 2 March."
    assert alert.time == FIRST + timedelta(days=3)
    assert list(concerns(rig)) == ["wear.low"]
    go_on(rig, [tracked_day(7)])
    assert (team_alerts(rig), concerns(rig)) == (["wear.low"], {})


def test_an_enrolment_entered_late_waits_for_the_history_to_be_uploaded():
    rig = live([], programme={"enrolled_on": "2025-11-03"})
    rig.wait(days=2)
    assert team_alerts(rig) == []
    rig.wait(days=1)
    assert [alert.evidence["days"] for alert in rig.alerts("wear.low")] == [121]


def test_a_goal_needs_a_week_under_it_and_a_floor_three_days():
    [goal] = live(week(), programme={"step_goal": 7000}).alerts("activity.low")
    [floor] = live(week(), alerts={"step_floor": 7000}).alerts("activity.low")

    assert goal.message == "Daily steps were under the goal of 7,000 for 7 days from 2 March: 6,000 a day."
    assert floor.time == FIRST + timedelta(days=3)
    assert team_alerts(live(week(), programme={"step_goal": 6000, "weekly_mvpa_goal": None})) == []


def test_a_weekly_goal_of_active_minutes_is_watched_too():
    days = [tracked_day(number) for number in range(11)]
    [alert] = live(days, programme={"weekly_mvpa_goal": 2000}).alerts("activity.low")
    assert (alert.evidence["measure"], alert.evidence["limit"]) == ("mvpa", 2000)


def test_a_new_floor_tells_of_the_present_spell_and_not_of_old_ones():
    rig = live(
        [tracked_day(number, 3200 if number in (1, 2, 3, 11, 12, 13) else 4000) for number in range(14)]
    )
    rig.set_profile(alerts={"step_floor": 3500})

    assert [alert.evidence["since"] for alert in rig.alerts("activity.low")] == ["2026-03-13"]
    rig.set_profile(alerts={"step_floor": None})
    rig.wait(seconds=5)
    assert concerns(rig) == {}


def test_a_pulse_15_higher_is_told_within_four_days_despite_a_typed_resting_rate():
    rig = live([*week(), *(tracked_day(number, night_bpm=70) for number in range(7, 14))], resting_hr=75)

    [alert] = rig.alerts("heart.resting_rise")
    assert alert.message == "The resting pulse rose from 55 to 70 for 3 days from 9 March."
    assert alert.time <= FIRST + timedelta(days=11)
    assert "heart.resting_rise" in concerns(rig)


def test_nights_on_the_charger_are_no_rise_in_pulse():
    def by_day(number):
        day = tracked_day(number)
        return minutes(day.start + timedelta(hours=7), steps=day.steps[420:1380], bpm=day.bpm[420:1380])

    assert live([*week(), *map(by_day, range(7, 16))]).alerts("heart.resting_rise") == []


def test_a_discharged_patient_keeps_the_record_and_raises_nothing():
    rig = live([*week(), *map(day_in_a_drawer, range(7, 11))])
    assert list(concerns(rig)) == ["wear.low"]
    before = rig.published("alerts")

    rig.set_profile(programme={"discharged_on": "2026-03-13"})
    rig.live(sitting("2026-03-13T10:00", 35))
    for _ in range(3):
        rig.wait(days=1)

    assert (rig.published("alerts"), concerns(rig), len(rig.days())) == (before, {}, 12)
    assert rig.withheld().count("discharged") == 2


def test_a_type_that_is_turned_off_is_withheld_and_does_not_arrive_later():
    rig = live([*week(), *map(day_in_a_drawer, range(7, 11))], alerts={"off": ["wear.low"]})
    assert (team_alerts(rig), concerns(rig)) == ([], {})

    rig.set_profile(alerts={"off": []})
    rig.wait(seconds=5)
    assert (team_alerts(rig), list(concerns(rig))) == ([], ["wear.low"])
