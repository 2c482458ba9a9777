import numpy as np
import pytest

from actimodels.minutes import missing_minutes
from actimodels.rest.wear import provisional, worn
from support.minute_series import every, joined, raw, series, walk


def test_missing_minutes_are_not_worn():
    assert worn(joined(walk(2), missing_minutes(2), walk(1))).tolist() == [1, 1, 0, 0, 1]
    assert len(worn(missing_minutes(0))) == 0


def test_the_count_rule_is_chosen():
    minutes = series(70, counts=0)
    assert (worn(minutes).sum(), worn(minutes, "troiano").sum()) == (70, 0)
    with pytest.raises(ValueError, match="'choi' or 'troiano'"):
        worn(minutes, "Choi")


@pytest.mark.parametrize("table", [raw(60), raw(60, sd_mg=80, counts=40)], ids=["still", "vibrating"])
def test_an_hour_on_a_table_is_not_worn_to_the_minute(table):
    handled = raw(10, sd_mg=30, moving_seconds=6)
    assert worn(joined(handled, table, handled)).tolist() == [1] * 10 + [0] * 60 + [1] * 10
    assert worn(joined(handled, table[1:], handled)).all()


def test_a_table_that_is_bumped_now_and_then_is_not_worn():
    assert not worn(raw(175, moving_seconds=every(40, 1))).any()


def test_as_few_movements_show_wear_when_only_a_sixth_of_the_time_is_sampled():
    minutes = raw(175, moving_seconds=every(40, 1))
    minutes["estimated_s"] = 50
    assert worn(minutes).all()


def test_small_movements_overrule_a_low_standard_deviation():
    assert worn(raw(180, sd_mg=5, moving_seconds=every(8, 2))).all()


def test_slow_changes_of_posture_are_signs_of_wear():
    assert worn(raw(180, mean_x_mg=[0] * 8 + [22] * 8)).all()


@pytest.mark.parametrize("still", [raw(200), series(200, counts=0), series(200, steps=0)])
@pytest.mark.parametrize(
    ("field", "values"),
    [("bpm", 52), ("bpm", [52] + [np.nan] * 9), ("contact", 1), ("reported_asleep", 1)],
)
def test_a_pulse_or_the_devices_word_overrules_stillness(still, field, values):
    assert not worn(still).any()
    minutes = still.copy()
    minutes[field] = np.resize(values, 200)
    assert worn(minutes).all()


@pytest.mark.parametrize("still", [raw(200), series(200, counts=0), series(200, steps=0)])
def test_dropped_minutes_do_not_keep_a_still_device_worn(still):
    minutes = still.copy()
    minutes[25::40] = missing_minutes(1)
    assert not worn(minutes).any()


def test_no_contact_is_believed_over_a_pulse_but_not_over_steps():
    minutes = series(3, contact=0, bpm=90, steps=[0, 80, 0])
    assert worn(minutes).tolist() == [0, 1, 0]


def test_with_steps_alone_90_zeros_are_not_worn_and_no_step_is_thrown_away():
    minutes = joined(series(90, steps=0), series(1, steps=12), series(89, steps=0))
    assert worn(minutes).tolist() == [0] * 90 + [1] * 90


def test_half_an_hour_on_the_charger_shows_by_the_lost_pulse():
    on_wrist = series(20, steps=0, bpm=70)
    assert worn(joined(on_wrist, series(30, steps=0), on_wrist)).tolist() == [1] * 20 + [0] * 30 + [1] * 20
    assert worn(joined(on_wrist, series(29, steps=0), on_wrist)).all()


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        (joined(walk(5), series(89, counts=0)), 89),
        (joined(walk(5), series(90, counts=0)), 0),
        (joined(walk(5), raw(40, sd_mg=80)), 40),
        (series(40, counts=0, bpm=70), 0),
        (series(40, counts=20), 0),
        (missing_minutes(0), 0),
    ],
)
def test_still_time_is_provisional_until_a_rule_decides(minutes, expected):
    assert provisional(minutes, worn(minutes)) == expected


@pytest.mark.parametrize("wrist", [True, False])
@pytest.mark.parametrize("noise", [3, [5, 6], [0, 3], [2, 10, 4, 7, 9, 3]])
def test_a_device_left_lying_is_not_worn_though_it_never_gives_zero(noise, wrist):
    lying = series(400, counts=noise, wrist=wrist)
    lying["counts"][200] = 300
    assert not worn(lying)[45:-45].any()


def test_a_sleepers_rare_faint_counts_are_not_noise():
    assert worn(series(400, counts=every(20, 8), wrist=True)).all()


def test_a_louder_floor_is_not_worn_once_it_is_known():
    assert worn(series(200, counts=27, wrist=True)).all()
    assert not worn(series(200, counts=27, wrist=True, noise_counts=27)).any()
