import pytest

from actimodels.rest.sleep import Bed, asleep, in_bed
from actimodels.rest.wear import worn
from support.minute_series import every, joined, raw, series, walk


def sleep_of(*parts):
    minutes = joined(*parts)
    return asleep(minutes, worn(minutes))


@pytest.mark.parametrize(
    "night",
    [
        raw(480, bpm=62, wrist=True, usual_sleep=True),
        raw(480, moving_seconds=every(13, 4), counts=every(13, 300), wrist=True, usual_sleep=True),
        raw(480, moving_seconds=20, lying=1, usual_sleep=True),
        series(480, counts=0, bpm=62, usual_sleep=True),
        series(480, counts=[0, 20, 5], wrist=True, usual_sleep=True),
        series(480, steps=0, bpm=66, wrist=True, usual_sleep=True),
        series(480, bpm=66, usual_sleep=True),
    ],
    ids=["very still", "turning", "breathing", "hip and pulse", "wrist counts", "steps and pulse", "pulse"],
)
def test_a_night_is_asleep_from_end_to_end(night):
    assert sleep_of(walk(20), night, walk(20)).tolist() == [0] * 20 + [1] * 480 + [0] * 20


@pytest.mark.parametrize(
    "afternoon",
    [
        series(300, counts=0, bpm=70, wrist=True),
        series(300, steps=0, bpm=70, wrist=True),
        series(300, counts=[5, 60, 20]),
        series(300, counts=[30, 60, 20], wrist=True),
        series(300, counts=[900, 0, 400], bpm=54, wrist=True),
        raw(300, moving_seconds=every(10, 3), wrist=True),
        joined(*[series(50, counts=0, steps=0, bpm=70, wrist=True), walk(2, bpm=90, wrist=True)] * 6),
    ],
)
def test_quiet_daytime_sitting_is_not_sleep(afternoon):
    assert not sleep_of(walk(20), afternoon, walk(20)).any()


@pytest.mark.parametrize(
    "day_sleep",
    [
        series(420, counts=every(22, 400), bpm=66, wrist=True),
        series(420, steps=0, bpm=54, wrist=True),
        raw(420, moving_seconds=every(11, 3), lying=1),
    ],
    ids=["turning wrist", "slow pulse", "lying"],
)
def test_a_night_worker_sleeps_by_day(day_sleep):
    assert sleep_of(walk(20), day_sleep, walk(20)).sum() == 420


def test_a_lie_in_is_sleep_until_the_pulse_rises():
    night = series(300, steps=0, bpm=63, usual_sleep=True)
    labels = sleep_of(night, series(80, steps=0, bpm=63), series(100, steps=0, bpm=76))
    assert labels.tolist() == [1] * 380 + [0] * 100


def test_an_evening_on_the_sofa_is_awake_until_the_pulse_falls():
    sofa = joined(series(90, steps=0, bpm=76), series(40, steps=0, bpm=76, usual_sleep=True))
    assert sleep_of(sofa, series(300, steps=0, bpm=57, usual_sleep=True)).tolist() == [0] * 130 + [1] * 300


def test_a_hip_device_taken_off_for_the_night_is_never_asleep():
    evening = series(80, counts=[0, 0, 14, 0, 35], usual_sleep=[False] * 40 + [True] * 40)
    minutes = joined(evening, series(420, counts=0, usual_sleep=True), walk(10))
    assert worn(minutes).tolist() == [1] * 80 + [0] * 420 + [1] * 10
    assert not sleep_of(minutes).any()


def test_a_hip_device_kept_on_in_bed_is_asleep():
    assert sleep_of(series(410, counts=every(25, 60), usual_sleep=True)).all()


@pytest.mark.parametrize(
    "night",
    [raw(200, bpm=65, lying=0, usual_sleep=True), series(200, steps=0, bpm=120, usual_sleep=True)],
    ids=["upright", "racing pulse"],
)
def test_stillness_at_night_is_not_always_sleep(night):
    assert not sleep_of(night).any()


def test_the_devices_own_sleep_labels_are_kept():
    minutes = series(200, steps=0, bpm=55, usual_sleep=True, reported_asleep=[0] * 150 + [1] * 50)
    assert sleep_of(minutes).tolist() == [0] * 150 + [1] * 50


def test_wear_labels_of_another_length_are_refused():
    with pytest.raises(ValueError, match="5 minutes but 4"):
        asleep(walk(5), worn(walk(4)))


def test_a_restless_hour_in_the_night_is_in_bed_but_not_asleep():
    night = series(300, counts=every(20, 50), wrist=True, usual_sleep=True)
    night["counts"][120:175] = 500
    states = in_bed(night, worn(night))
    assert (states[120:175] == Bed.AWAKE).all()
    assert (states[:110] == Bed.ASLEEP).all() and (states[190:] == Bed.ASLEEP).all()


def test_a_step_counter_does_not_claim_to_tell_sleep_from_lying_awake():
    night = series(200, steps=0, bpm=55, usual_sleep=True)
    assert set(in_bed(night, worn(night))) == {Bed.RESTING}


@pytest.mark.parametrize(("steps", "state"), [(0, Bed.AWAKE), (60, Bed.UP)])
def test_a_gap_in_a_log_is_spent_in_bed_unless_it_has_a_walk(steps, state):
    night = series(100, steps=0, bpm=55, reported_asleep=[1] * 40 + [0] * 20 + [1] * 40)
    night["steps"][50] = steps
    assert set(in_bed(night, worn(night))[40:60]) == {state}
