"""Simulated pedalling, rides, freezes and thighs, and the recordings of patients and riders."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from actimodels.signal.motion import MotionTracker
from actimodels.signal.posture import Posture
from actimodels.signal.seconds import Activity
from validation import patients, seated, steps
from validation.datasets import daphnet, dsads, selfback, weda
from validation.datasets.recording import track
from validation.simulated_gait import joined, rest, walk
from validation.simulated_rides import car, pedalling


def freeze(seconds, placement):
    """Trembling at 5 Hz over a slight bounce at the pace of steps."""
    still = rest(seconds, placement)
    phase = 2 * np.pi * still.times_s
    random = np.random.default_rng(0)
    bounce = 0.12 * np.sin(1.8 * phase + random.normal(0, 0.25, len(phase)).cumsum())
    shaking = 0.5 * np.sin(5 * phase + random.normal(0, 0.25, len(phase)).cumsum())
    return replace(still, xyz=still.xyz + np.column_stack([shaking, bounce, 0.5 * bounce]))


@pytest.mark.parametrize("placement", ["waist", "chest", "thigh", "pocket", "ankle"])
@pytest.mark.parametrize("rpm", [50, 70, 90])
def test_pedalling_is_cycling_and_has_no_steps_in_any_orientation(placement, rpm):
    ride = pedalling(2, rpm, placement)
    minute = track(replace(ride, xyz=Rotation.random(rng=rpm).apply(ride.xyz))).minutes[1]
    assert minute.activity_by_second[:55] == [Activity.CYCLING] * 55
    assert (minute.steps, minute.active_seconds >= 55) == (0, True)


@pytest.mark.parametrize("placement", ["waist", "pocket"])
@pytest.mark.parametrize("seated_part", [pedalling, car])
def test_the_walks_before_and_after_a_ride_are_counted(placement, seated_part):
    stroll = walk(60, placement=placement)
    recording = joined(stroll, seated_part(2, placement=placement), stroll)
    assert track(recording).steps.sum() == pytest.approx(120, abs=8)


def test_a_freeze_within_a_walk_is_active_and_has_no_steps():
    stroll = walk(36, placement="waist", rest_s=0)
    tracked = track(joined(stroll, freeze(30, "waist"), stroll))
    assert tracked.steps[23:47].sum() <= 2
    assert tracked.active[23:47].all()
    assert tracked.steps.sum() == pytest.approx(72, abs=8)


@pytest.mark.parametrize("placement", ["waist", "thigh", "wrist"])
def test_packets_and_restoring_change_no_scene(placement):
    parts = (
        walk(30, 40, placement),
        pedalling(1, 70, placement),
        car(1, 0.05, placement),
        freeze(20, placement),
    )
    recording = joined(*parts)
    times_ns = np.round(recording.times_s * 1e9).astype(np.int64)
    tracker, minutes = MotionTracker(placement, 50), []
    for start in range(0, len(times_ns), 137):
        packet = slice(max(start - 20, 0), start + 137)
        minutes += tracker.update(times_ns[packet], recording.xyz[packet])
        tracker = MotionTracker.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(tracker.state())))
    assert minutes + tracker.preview() == track(recording).minutes


@pytest.mark.parametrize(
    ("degrees", "posture"),
    [
        (0, Posture.UPRIGHT),
        (30, Posture.UPRIGHT),
        (70, Posture.SITTING),
        (140, Posture.SITTING),
        (180, Posture.UPRIGHT),
    ],
)
def test_a_thigh_sits_when_it_is_tilted_from_its_walking_direction(degrees, posture):
    still = rest(120)
    tilted = replace(still, xyz=Rotation.from_euler("x", degrees, degrees=True).apply(still.xyz))
    assert track(joined(walk(30, placement="thigh"), tilted)).minutes[1].postures == bytes([posture]) * 60


def test_a_noisy_sensor_that_lies_still_does_not_move_as_each_burst_begins():
    still = rest(1200, "pocket", 25)
    still.xyz[:] += np.random.default_rng(1).normal(0, 0.007, still.xyz.shape)
    sampled = (still.times_s - 0.4) % 20 < 10
    bursts = replace(still, times_s=still.times_s[sampled], xyz=still.xyz[sampled])
    assert not track(bursts).activity[20::20].any()


@pytest.mark.usefixtures("recordings")
class TestOnRecordings:
    @pytest.mark.parametrize("placement", ["chest", "thigh"])
    def test_exercise_bikes_are_cycling_with_under_10_steps_a_minute(self, placement):
        steps_a_minute, cycling_percent = seated.rates(seated.after_a_walk(placement, *seated.BIKES))
        assert np.mean(steps_a_minute) < 10
        assert min(cycling_percent) > 50

    def test_slow_gait_after_a_stroke_is_within_10_percent_at_back_and_feet(self):
        for cadence_spm in (41, 35):
            assert max(abs(total.error_percent) for total in patients.slow_stroke_totals(cadence_spm)) <= 10

    def test_a_hand_on_the_rail_is_within_10_percent(self):
        assert max(abs(total.error_percent) for total in patients.rail_totals()) <= 10

    @pytest.mark.parametrize("placement", ["waist", "ankle"])
    def test_freezes_have_under_20_steps_a_minute(self, placement):
        assert patients.freezing_rates(daphnet.recordings(placement))["all"] < 20

    def test_no_short_walk_at_80_to_95_is_missed(self):
        assert min(track(one).steps.sum() for one in weda.recordings("walk")) >= 8

    def test_daily_life_at_the_wrist_is_within_23_percent_of_another_counter(self):
        assert steps.mean_error_percent(steps.daily_life()) <= 23

    def test_a_thigh_tells_sitting_from_standing_before_any_walk(self):
        rests = selfback.recordings("thigh", "standing") + dsads.recordings("thigh", "sit", "stand")
        assert min(seated.thigh_right_percent(rests, [])) > 95
