"""Simulated raw samples through both stages: what a minute is called, and whether it extends a sit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.runners.batch import analyze
from validation.sampling import at_day_rate, bursts
from validation.simulated_gait import joined, rest, walk
from validation.simulated_rides import car, pedalling


def analysed(recording, **profile):
    samples = at_day_rate(recording, round(recording.minutes))
    return analyze(
        bursts(samples, 600, 600), Profile(timezone="UTC", assume_worn=True, **profile), BehaviourSettings()
    )


@pytest.mark.parametrize(("placement", "intensity"), [("chest", "light"), ("pocket", "moderate")])
def test_pedalling_minutes_are_cycling_and_not_sitting(placement, intensity):
    analysis = analysed(pedalling(5, 70, placement))
    assert {(one.activity, one.intensity) for one in analysis.minutes()} == {("cycling", intensity)}
    assert (analysis.days[0].steps, analysis.days[0].sedentary.minutes) == (0, 0)


def test_slow_strokes_of_the_trunk_are_not_sitting():
    still = rest(300, "chest")
    lean = 35 * np.sin(2 * np.pi * 0.4 * still.times_s)
    rowing = replace(still, xyz=Rotation.from_euler("z", lean[:, np.newaxis], degrees=True).apply(still.xyz))
    day = analysed(rowing).days[0]
    assert (day.steps, day.sedentary.minutes) == (0, 0)


def test_a_car_ride_is_sitting_unless_cut_points_were_chosen():
    ride = car(10, 0.05)
    day = analysed(ride).days[0]
    assert (day.steps, day.sedentary.minutes) == (0, 10)
    assert analysed(ride, cut_points="freedson").days[0].sedentary.minutes == 0


@pytest.mark.parametrize(
    ("degrees", "posture", "sat", "nudges"), [(80, "sitting", 45, 1), (0, "standing", 0, 0)]
)
def test_a_thigh_is_nudged_for_sitting_and_not_for_standing(degrees, posture, sat, nudges):
    still = rest(45 * 60)
    tilted = replace(still, xyz=Rotation.from_euler("x", degrees, degrees=True).apply(still.xyz))
    analysis = analysed(joined(walk(90, placement="thigh"), tilted))
    assert {minute.posture for minute in analysis.minutes()[1:]} == {posture}
    assert analysis.days[0].sedentary.minutes == sat
    assert sum(alert.type == "sedentary.prolonged" for alert in analysis.alerts) == nudges
