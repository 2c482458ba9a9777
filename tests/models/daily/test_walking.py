import numpy as np
import pytest

from actimodels.daily.segments import ABSENT
from actimodels.daily.walking import describe_bouts, find_stretches, join_stretches
from actimodels.signal.seconds import STEPS_SHIFT, Activity

STEP = Activity.WALKING | 1 << STEPS_SHIFT


def bouts_in(seconds):
    whole = np.array([*seconds, *[0] * (-len(seconds) % 60)], np.uint8)
    return join_stretches(find_stretches(whole.reshape(-1, 60))).tolist()


@pytest.mark.parametrize("before", [0, 50, 52, 54, 59])
@pytest.mark.parametrize("pause", [0, ABSENT])
def test_a_pause_over_three_seconds_ends_a_bout_wherever_the_minute_ends(before, pause):
    seconds = [0] * before + [STEP] * 6 + [pause] * 3 + [STEP] * 6 + [pause] * 4 + [STEP] * 6
    assert bouts_in(seconds) == [[before, before + 15, 12], [before + 19, before + 25, 6]]


def test_a_bout_needs_six_steps_as_in_mobgap():
    five, six, pause = [STEP] * 5, [STEP] * 6, [0] * 5
    assert bouts_in(five + pause + six + pause + five + pause + five) == [[10, 16, 6]]
    assert bouts_in(five) == bouts_in([0]) == []


def test_the_most_stretches_that_a_minute_can_hold_are_all_found():
    seconds = np.array([[STEP, 0, 0, 0, 0] * 12] * 3, np.uint8)
    assert len(find_stretches(seconds)) == 36


def test_without_bouts_lengths_and_cadences_are_undefined():
    assert describe_bouts(np.zeros((0, 3), np.int64)) == (0, 0, 0, 0, 0, None, None, None, None)
