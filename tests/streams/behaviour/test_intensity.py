from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from actimodels.signal.seconds import ACTIVE_BIT, STEPS_SHIFT, Activity
from actistream.behaviour.day_basis import ARM_ALONE
from actistream.longterm.rules import LongTermRules
from actistream.longterm.series import series_of
from support.behaviour import MINUTE, Rig, at, minutes, motion
from validation.daily_totals import days_of

NINE = "2026-03-02T09:00"
SHUFFLE = [ACTIVE_BIT | Activity.WALKING | 1 << STEPS_SHIFT] * 60


def day_of(*records, **profile):
    rig = Rig(profile={"assume_worn": True, **profile})
    rig.send(*records)
    [day] = rig.days()
    return day


def classes(day):
    return [sum(cells) for cells in day.eva.minutes.values()]


@pytest.mark.parametrize(
    ("walk", "published"),
    [
        (minutes(NINE, placement="waist", counts=[40], steps=[79]), "freedson"),
        (minutes(NINE, placement="wrist", counts=[900], steps=[20]), "montoye"),
        (motion(NINE, SHUFFLE, placement="waist", counts=(5, 7, 5)), "freedson"),
        (motion(NINE, SHUFFLE, enmo_mg=20.0), "hildebrand"),
    ],
)
def test_a_walk_too_gentle_for_the_cut_points_is_light_unless_they_are_chosen(walk, published):
    assert classes(day_of(walk)) == [0, 1, 0, 0]
    assert classes(day_of(walk, cut_points=published)) == [1, 0, 0, 0]


def test_a_few_steps_leave_a_minute_sedentary():
    assert classes(day_of(minutes(NINE, placement="waist", counts=[40], steps=[19]))) == [1, 0, 0, 0]


def test_a_minute_full_of_steps_overrules_a_reported_posture():
    day = day_of(minutes(NINE, placement="thigh", steps=[79, 0], posture=["sitting"] * 2))
    assert (classes(day), day.sedentary.minutes) == ([1, 1, 0, 0], 1)


def test_a_walk_that_another_device_counted_ends_the_sit_in_bouts_eva_and_nudges():
    rig = Rig(profile={"timezone": "UTC"}, as_live=True)
    rig.send(
        minutes(NINE, device="belt", placement="waist", counts=[40] * 41),
        minutes(NINE, device="watch", steps=[0] * 20 + [79] + [0] * 20, bpm=[72] * 41),
    )
    assert [bout.minutes for bout in rig.bouts("sedentary")] == [20, 20]
    assert (rig.days()[0].eva.sb_30, rig.alerts()) == (0, [])


@pytest.mark.parametrize(
    ("steps", "bpm", "moderate"), [(40, 85, 0), (92, 115, 0), (93, 85, 12), (0, 116, 12), (150, 170, 12)]
)
def test_a_busy_wrist_is_exercise_only_with_cadence_or_pulse(steps, bpm, moderate):
    record = minutes(NINE, counts=[7000] * 12, steps=[steps] * 12, bpm=[bpm] * 12)
    day = day_of(record, age=20, resting_hr=60)
    assert (day.mvpa.minutes, day.mvpa.bout_minutes, day.eva.mv_10) == (moderate,) * 3
    assert (day.mvpa.unconfirmed, day.sedentary.minutes) == (12 - moderate, 0)
    published = day_of(record, cut_points="montoye").mvpa
    assert (published.minutes, published.unconfirmed) == (12, None)


def test_a_violent_arm_on_an_ordinary_walk_is_moderate():
    two_steps = [ACTIVE_BIT | Activity.WALKING | 2 << STEPS_SHIFT] * 60
    assert classes(day_of(motion(NINE, two_steps, enmo_mg=500.0))) == [0, 0, 1, 0]


def test_raw_busy_hands_are_light():
    folding = [ACTIVE_BIT | Activity.OTHER] * 60
    day = day_of(*(motion(at(NINE) + n * MINUTE, folding, enmo_mg=130.0) for n in range(3)))
    assert (classes(day), day.mvpa.minutes, day.mvpa.unconfirmed) == ([0, 3, 0, 0], 0, 3)


def week_of(**series):
    rig = Rig(now="2026-03-10T12:00")
    values = {name: [value] * 620 for name, value in series.items()}
    rig.send(*(minutes(f"2026-03-{day:02}T08:00", **values) for day in range(2, 7)))
    return rig.days()[0], rig.dated_weeks()[0]


def test_busy_hands_never_meet_the_guideline():
    assert week_of(counts=7000, steps=30, bpm=85)[1].mvpa.total.meets_who is False


def test_wrist_counts_alone_give_no_verdict_and_say_why():
    day, week = week_of(counts=7000)
    assert (day.mvpa.minutes, day.eva.mv_10, set(day.hourly.mvpa_minutes)) == (None, None, {None})
    assert (day.mvpa.unconfirmed, day.sedentary.minutes) == (620, 0)
    assert (week.mvpa.total.meets_who, week.pattern) == (None, None)
    assert day.reasons["mvpa"] == week.reasons["mvpa.total.meets_who"] == ARM_ALONE


def test_days_from_before_the_check_are_no_baseline_for_checked_ones():
    first = date(2026, 1, 5)
    checked = [
        replace(day, mvpa=replace(day.mvpa, unconfirmed=120))
        for day in days_of(first + timedelta(20), [(6000, 20)] * 10)
    ]
    found = series_of("mvpa", days_of(first, [(6000, 140)] * 20) + checked, LongTermRules())
    assert [set(series.recorded) for series in found] == [{140}, {20}]
