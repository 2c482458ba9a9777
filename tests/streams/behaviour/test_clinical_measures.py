"""Peak cadence, walking bouts, ASTP and the daily rhythm, through the stage."""

import random

import numpy as np
import pytest

from actimodels.signal.seconds import ACTIVE_BIT, CYCLING_SECOND, STEPS_SHIFT, Activity
from actistream.records import DailyTotals, Source, Totals
from actistream.results.day import reason_for_null, value_at
from support.behaviour import MINUTE, Rig, at, minutes, motion
from support.clinical_inputs import hip_counts, walks

MIDNIGHT = at("2026-03-02T00:00")
NINE = at("2026-03-02T09:00")
MEASURES = (
    "walking.peak_1_cadence",
    "walking.peak_30_cadence",
    "walking.bouts.count",
    "walking.bouts.median_s",
    "walking.bouts.cadence",
    "sedentary.astp",
    "activity.cycling_minutes",
    "sleep.in_bed_minutes",
    "rhythm.m10",
    "rhythm.l5",
    "rhythm.relative_amplitude",
)


def rig_with(*epochs, now="2026-03-10T12:00", **profile):
    rig = Rig(now=now, profile=profile)
    rig.send(*epochs)
    return rig


def walked_minutes():
    seconds = []
    for pause, length, steps in walks().tolist():
        each = np.diff(np.arange(length + 1) * steps // length)
        seconds += [0] * pause + (each << STEPS_SHIFT | ACTIVE_BIT | Activity.WALKING).tolist()
    seconds += [0] * (-len(seconds) % 60)
    return [motion(NINE + n * MINUTE, seconds[60 * n : 60 * n + 60]) for n in range(len(seconds) // 60)]


def test_walking_bouts_equal_mobgaps_aggregates():
    bouts = rig_with(*walked_minutes()).days()[0].walking.bouts
    assert (bouts.count, bouts.over_10_s, bouts.over_30_s, bouts.over_60_s) == (60, 49, 16, 8)
    assert (bouts.minutes, bouts.median_s, bouts.p90_s) == pytest.approx((31.183333, 19, 74.5), abs=0.005)
    assert (bouts.cadence, bouts.p90_cadence) == pytest.approx((104.534938, 122.235947), abs=0.05)


def test_order_repeats_and_restarts_change_no_walking_bout():
    pieces = walked_minutes()[:70]
    rig, shuffled = Rig(now="2026-03-10T12:00"), random.Random(1).sample(pieces * 2, 140)
    for first in range(0, 140, 4):
        rig.send(*shuffled[first : first + 4])
        if first % 20 == 0:
            rig.restart()
    rig.wait(hours=2)
    assert rig.results() == rig_with(*pieces).results()


def test_a_final_piece_that_only_moves_the_steps_revises_the_bouts():
    walk = [ACTIVE_BIT | Activity.WALKING | 1 << STEPS_SHIFT] * 10
    rig = rig_with(motion(NINE, walk + [0] * 3 + walk + [0] * 37, final=False))
    rig.send(motion(NINE, walk + [0] * 4 + walk + [0] * 36))
    assert rig.days()[0].walking.bouts.count == 2


def test_pedalling_is_cycling_time_and_no_walking_bout():
    ride = [motion(NINE + n * MINUTE, [CYCLING_SECOND] * 60, placement="thigh") for n in range(5)]
    [day] = rig_with(*ride).days()
    assert (day.activity.cycling_minutes, day.walking.bouts.count, day.steps) == (5, 0, 0)


def test_peak_cadence_takes_the_highest_minutes_wherever_they_fall():
    steps = [value for high in range(81, 121) for value in (high, 0, 5)]
    [day] = rig_with(minutes(NINE, steps=steps)).days()
    assert (day.walking.peak_1_cadence, day.walking.peak_30_cadence) == (120, (91 + 120) / 2)
    assert day.reasons["walking.bouts"] == "Walking bouts need raw samples."


def test_astp_m10_and_l5_equal_those_of_scikit_digital_health():
    record = minutes(MIDNIGHT, placement="waist", counts=hip_counts().tolist())
    [day] = rig_with(record, assume_worn=True).days()
    m10, l5 = 641.461667, 14.013333
    assert day.sedentary.astp == pytest.approx(0.138028, abs=5e-5)
    assert (day.rhythm.m10, day.rhythm.l5) == pytest.approx((m10, l5), abs=0.005)
    assert day.rhythm.relative_amplitude == pytest.approx((m10 - l5) / (m10 + l5), abs=5e-5)


def test_the_hours_of_a_day_that_changes_its_clock_are_named_by_the_clock():
    # 23 hours from local midnight, busiest from 09:00 summer time.
    counts = [150] * 480 + [900] * 600 + [200] * 300
    record = minutes("2026-03-28T22:00", placement="waist", counts=counts)
    [day] = rig_with(record, now="2026-04-01T12:00", timezone="Europe/Vilnius").days()
    assert (day.rhythm.m10, day.rhythm.m10_start) == (900, "09:00")
    assert day.rhythm.hourly[2:5] + day.rhythm.hourly[8:10] == [150, None, 150, 150, 900]


def logged_week(rises):
    """A tracker with its own log of sleep, from midnight to each day's hour of rising."""
    asleep = [minute < 60 * hour for hour in rises for minute in range(1440)]
    steps = [0 if flag else 30 for flag in asleep]
    bpm = [55 if flag else 80 for flag in asleep]
    return minutes(MIDNIGHT, steps=steps, bpm=bpm, asleep=asleep, source=Source(sleep_log=True))


def test_a_weeks_rhythm_equals_a_hand_computation():
    rhythm = rig_with(logged_week([6, 6, 6, 6, 6, 9, 9])).dated_weeks()[0].rhythm
    # 120 of 168 hours are up. Three hours of the clock are so on 5 days of 7, and 13 changes are between.
    variance = 120 / 168 * 48 / 168
    assert (rhythm.days, rhythm.measure, rhythm.m10, rhythm.l5) == (7, "steps", 30, 0)
    assert rhythm.interdaily_stability == pytest.approx(1 - 3 / 24 * 5 / 7 * 2 / 7 / variance, abs=5e-5)
    assert rhythm.intradaily_variability == pytest.approx(13 / 167 / variance, abs=5e-5)
    assert rhythm.sleep_regularity == pytest.approx(100 - 200 * 3 / (6 * 24), abs=0.05)


def test_a_week_in_progress_takes_its_rhythm_from_the_last_seven_days():
    rhythm = rig_with(logged_week([9] + [6] * 7)).dated_weeks()[1].rhythm
    assert (str(rhythm.first), rhythm.interdaily_stability, rhythm.sleep_regularity) == ("2026-03-03", 1, 100)


def test_three_days_give_no_stability_or_regularity():
    [week] = rig_with(logged_week([6, 7, 8])).dated_weeks()
    for name in ("interdaily_stability", "intradaily_variability", "sleep_regularity"):
        assert getattr(week.rhythm, name) is None
        assert "day and night" in week.reasons[f"rhythm.{name}"]


def test_a_hip_device_taken_off_for_the_night_has_an_m10_and_no_more():
    rig = rig_with(minutes(MIDNIGHT, placement="waist", counts=([0] * 480 + [500] * 840 + [0] * 120) * 7))
    day, [week] = rig.days()[1], rig.dated_weeks()
    assert (day.rhythm.m10, day.rhythm.l5, day.rhythm.relative_amplitude) == (500, None, None)
    assert (week.rhythm.m10, week.rhythm.interdaily_stability, week.rhythm.sleep_regularity) == (
        500,
        None,
        None,
    )


def test_assumed_wakefulness_is_not_regular_sleep():
    record = minutes(MIDNIGHT, counts=([5] * 480 + [900] * 960) * 7)
    rhythm = rig_with(record, assume_worn=True).dated_weeks()[0].rhythm
    assert (rhythm.interdaily_stability, rhythm.sleep_regularity) == (1, None)


def test_the_rhythm_comes_when_the_day_ends():
    rig = rig_with(
        minutes(MIDNIGHT, placement="waist", counts=hip_counts().tolist()[:1400]), now="2026-03-02T23:21"
    )
    assert (rig.days()[0].rhythm, rig.days()[0].reasons["rhythm"]) == (None, "The day has not ended.")
    rig.wait(hours=2)
    assert rig.days()[0].rhythm.m10 == rig.dated_weeks()[0].rhythm.m10 == 641.46


@pytest.mark.parametrize(
    ("record", "given"),
    [
        (DailyTotals(subject="p1", date=MIDNIGHT.date(), steps=[5000]), set()),
        (Totals(subject="p1", start=MIDNIGHT, interval_s=3600, steps=[300] * 24), set()),
        (minutes(NINE, bpm=[95] * 660), set()),
        (minutes(MIDNIGHT, steps=[0] * 1440), set()),
        (minutes(NINE, steps=[50] * 29), {"peak_1_cadence", "astp"}),
        (minutes(NINE, steps=[50] * 60, source=Source(sampled_share=0.2)), {"astp"}),
        (
            minutes(MIDNIGHT, counts=[300, 200] * 720, source=Source(counts_scale="actiwatch")),
            {"m10", "l5", "relative_amplitude"},
        ),
        (motion(NINE, [0] * 60), {"peak_1_cadence", "count"}),
    ],
)
def test_what_a_source_cannot_show_is_null_with_a_reason(record, given):
    [day] = rig_with(record).days()
    known = [measure for measure in MEASURES if value_at(day, measure) is not None]
    assert {measure.rpartition(".")[2] for measure in known} == given
    assert [measure for measure in MEASURES if not reason_for_null(day, measure)] == known
