from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from actimodels.signal.pipeline import PLACEMENTS
from actimodels.signal.seconds import Activity
from validation.datasets.recording import track
from validation.simulated_gait import joined, rest, walk

# A sensor on a leg counts whole strides.
RESOLUTION = {"wrist": 1, "waist": 1, "chest": 1, "ankle": 2, "pocket": 2, "thigh": 2}


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("cadence_spm", [45, 55, 70, 90, 110, 130, 160, 185])
def test_simulated_gait_is_counted_and_classed_at_any_cadence(placement, cadence_spm):
    tracked = track(walk(200, cadence_spm, placement))
    expected = Activity.RUNNING if cadence_spm > 150 else Activity.WALKING
    assert tracked.steps.sum() == pytest.approx(200, abs=4)
    assert (tracked.activity == expected).sum() == pytest.approx(200 / cadence_spm * 60, rel=0.04)
    assert tracked.active[tracked.steps > 0].all()


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_limp_is_counted_in_steps_not_strides(placement):
    assert track(walk(100, 75, placement, limp=0.2)).steps.sum() == pytest.approx(100, abs=3)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_short_walks_are_counted_and_their_pauses_are_not(placement):
    recording = joined(*(walk(8, 100, placement, rest_s=3, seed=seed) for seed in range(10)))
    tracked = track(recording)
    assert tracked.steps.sum() == pytest.approx(80, abs=10 * RESOLUTION[placement])
    distances_s = np.abs(np.flatnonzero(tracked.steps)[:, np.newaxis] + 0.5 - recording.step_times_s)
    assert distances_s.min(axis=1).max() < 1.2


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_recording_that_begins_and_ends_mid_walk_is_counted_to_its_ends(placement):
    whole = walk(60, 108, placement)
    inside = (whole.times_s >= 10.7) & (whole.times_s < 20.7)
    piece = replace(whole, times_s=whole.times_s[inside], xyz=whole.xyz[inside])
    assert track(piece).steps.sum() == pytest.approx(18, abs=RESOLUTION[placement])


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("rate_hz", [10, 12.5, 25, 100, 400])
def test_orientation_and_rate_do_not_matter(placement, rate_hz):
    recording = walk(150, 100, placement, rate_hz)
    turned = replace(recording, xyz=Rotation.random(rng=int(rate_hz)).apply(recording.xyz))
    assert track(turned).steps.sum() == pytest.approx(150, rel=0.02)


@pytest.mark.parametrize("placement", ["wrist", "waist"])
@pytest.mark.parametrize("frequency_hz", [1, 1.8, 2.2])
def test_a_plain_vertical_sine_is_a_step_a_cycle(placement, frequency_hz):
    recording = rest(120, placement)
    recording.xyz[:, 1] += 0.3 * np.sin(2 * np.pi * frequency_hz * recording.times_s)
    assert track(recording).steps.sum() == pytest.approx(120 * frequency_hz, rel=0.01)


@pytest.mark.parametrize("frequency_hz", [1.5, 2, 4])
def test_a_hand_that_scrubs_from_side_to_side_takes_no_steps(frequency_hz):
    recording = rest(60)
    recording.xyz[:] += np.outer(np.sin(2 * np.pi * frequency_hz * recording.times_s), (0.4, 0.1, 0))
    assert track(recording).steps.sum() == 0


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("frequency_hz", [1, 1.7, 3])
def test_the_faint_even_beat_of_a_machine_is_no_walk(placement, frequency_hz):
    recording = rest(300, placement)
    recording.xyz[:] += np.outer(np.sin(2 * np.pi * frequency_hz * recording.times_s), (0.02, 0.05, 0.01))
    assert track(recording).steps.sum() == 0


@pytest.mark.parametrize("cadence_spm", [60, 90, 120, 160])
def test_an_ankle_strikes_once_a_stride_in_any_orientation(cadence_spm):
    recording = walk(100, cadence_spm, "ankle")
    turned = replace(recording, xyz=Rotation.random(rng=cadence_spm).apply(recording.xyz))
    assert track(turned).heel_strikes.sum() == pytest.approx(50, abs=1)


def test_one_stride_is_a_heel_strike_though_it_is_no_walk():
    tracked = track(walk(2, 100, "ankle", rest_s=15))
    assert (tracked.heel_strikes.sum(), tracked.steps.sum()) == (1, 0)


def test_only_an_ankle_has_heel_strikes():
    assert track(replace(walk(100, 100, "ankle"), placement="pocket")).heel_strikes.sum() == 0
