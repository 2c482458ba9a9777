"""Real recordings, sampled as phones and watches do."""

import pytest

from validation import sampling

pytestmark = pytest.mark.usefixtures("recordings")


@pytest.mark.parametrize("clips", [sampling.wrist_clips, sampling.waist_clips, sampling.pocket_clips])
def test_a_day_in_bursts_has_steps_within_15_percent_and_sitting_within_10_and_still_nudges(clips):
    day = sampling.joined_day(clips(), seed=0)
    whole = sampling.day_result(day)
    for every_s in (20, 60):
        cut = sampling.day_result(day, 10, every_s)
        assert cut.steps == pytest.approx(whole.steps, rel=0.15)
        assert cut.sitting_minutes == pytest.approx(whole.sitting_minutes, rel=0.1)
        assert len(cut.nudge_minutes) >= 0.7 * len(whole.nudge_minutes) > 0


def test_steady_walks_at_just_under_5_hz_are_each_within_15_percent():
    totals = sampling.slow_totals(sampling.labelled_steady_walks(), 0.2, 0.22)
    assert max(abs(total.error_percent) for total in totals) <= 15


def test_bunched_stamps_give_the_steps_of_even_ones_within_5_percent():
    totals = sampling.bunched_totals()
    assert sum(total.counted for total in totals) == pytest.approx(
        sum(total.true for total in totals), rel=0.05
    )
