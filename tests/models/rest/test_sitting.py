import numpy as np
import pytest

from actimodels.minutes import missing_minutes
from actimodels.rest.sitting import sitting
from support.minute_series import every, joined, raw, series, walk

SITTERS = {
    "steps and pulse": series(240, steps=0, bpm=[68, 70, 72], wrist=True),
    "no counts and a pulse": series(240, counts=0, bpm=70, wrist=True),
    "pulse each five minutes": series(240, steps=0, bpm=[np.nan] * 4 + [70], wrist=True),
    "contact flag": series(240, steps=0, contact=1),
    "hip counts": series(240, counts=[5, 60, 20]),
    "wrist counts": series(240, counts=[900, 30, 0], wrist=True),
    "slow pulse, busy wrist": series(240, counts=600, bpm=52, wrist=True),
    "raw wrist": raw(240, moving_seconds=every(5, 3), wrist=True),
    "raw waist": raw(240, moving_seconds=every(3, 2), lying=0),
}
TABLES = {
    "raw": raw(150),
    "vibrating": raw(150, sd_mg=90, counts=50),
    "counts": series(150, counts=0),
    "steps": series(150, steps=0),
}


def due(*parts):
    """How many minutes in a nudge at 30 minutes would be allowed."""
    sat, safe = sitting(joined(*parts))
    return (np.flatnonzero((sat >= 30) & safe) + 1).tolist()


@pytest.mark.parametrize("minutes", SITTERS.values(), ids=SITTERS)
def test_sitting_is_one_run_and_safe_to_nudge_at_exactly_30_minutes(minutes):
    assert sitting(minutes)[0].tolist() == [*range(1, 181), *[180] * 60]
    assert due(minutes)[0] == 30
    assert due(walk(5, wrist=minutes["wrist"][0]), minutes)[0] == 35
    assert 60 in due(minutes)


@pytest.mark.parametrize("interruption", [walk(1), missing_minutes(1), series(1, contact=0)])
def test_29_minutes_twice_over_are_not_30(interruption):
    sat = SITTERS["hip counts"][:29]
    assert due(sat, interruption, sat) == []


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("sitter", ["steps and pulse", "hip counts", "raw waist"])
@pytest.mark.parametrize("worn_for", [0, 10, 28])
def test_a_device_on_a_table_gives_no_nudge_even_if_it_was_worn_at_first(table, sitter, worn_for):
    assert due(SITTERS[sitter][:worn_for], table) == []


def test_a_bumped_table_gives_no_nudge():
    assert due(raw(300, moving_seconds=every(16, 1))) == []


def test_time_on_the_table_is_not_counted_when_the_device_is_put_on_again():
    sitter = SITTERS["hip counts"]
    assert due(sitter[:20], series(25, counts=0), sitter[:60])[0] == 20 + 25 + 31
    assert sitting(TABLES["raw"])[0][-1] == 0


@pytest.mark.parametrize(
    "sleeper",
    [
        {"counts": every(20, 300), "bpm": 66},
        {"counts": 0, "bpm": 66},
        {"steps": 0, "bpm": 66},
        {"counts": [0, 300, 0, 500, 800]},
    ],
)
def test_neither_a_night_nor_a_lie_in_is_nudged(sleeper):
    assert due(series(480, wrist=True, usual_sleep=True, **sleeper), series(140, wrist=True, **sleeper)) == []


def test_the_night_is_not_counted_in_the_first_sit_of_the_morning():
    night = series(400, counts=0, bpm=58, wrist=True, usual_sleep=True)
    assert due(night, series(60, counts=700, bpm=72, wrist=True))[0] == 430


def test_a_wrist_that_falls_still_by_day_may_be_asleep():
    awake = series(10, counts=600, bpm=70, wrist=True)
    assert due(awake, series(400, counts=every(25, 300), bpm=64, wrist=True)) == []


@pytest.mark.parametrize("minutes", [series(200, steps=0, bpm=54), raw(200, moving_seconds=5, lying=1)])
def test_a_sleepers_pulse_or_posture_is_not_nudged_at_any_hour(minutes):
    assert due(minutes) == []


def test_someone_known_to_be_awake_can_be_nudged_at_night():
    assert due(series(40, steps=0, bpm=70, usual_sleep=True, reported_asleep=0))[0] == 30
    assert due(series(40, counts=30, usual_sleep=True))[0] == 30


@pytest.mark.parametrize("wrist", [True, False])
def test_a_noise_floor_is_no_sign_of_wear(wrist):
    worn_briefly = series(20, counts=60, wrist=wrist)
    assert due(worn_briefly, series(200, counts=[2, 10, 4, 7], wrist=wrist)) == []


def test_close_to_the_hours_of_sleep_only_a_busy_wrist_is_nudged():
    tossing = {"counts": [400, 0, 250], "wrist": True}
    assert due(series(90, **tossing))[0] == 30
    assert due(series(90, near_sleep=True, **tossing)) == []
    assert due(series(90, near_sleep=True, counts=400, wrist=True))[0] == 30


def test_the_pulse_is_judged_by_the_wearers_own_limits():
    assert due(series(40, steps=0, bpm=54, slow_bpm=49))[0] == 30
    assert due(series(40, steps=0, bpm=104)) == []
    assert due(series(40, steps=0, bpm=104, fast_bpm=120))[0] == 30
