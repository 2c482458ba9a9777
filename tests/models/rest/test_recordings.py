import pytest

from validation import rest
from validation.datasets import mmash

pytestmark = pytest.mark.usefixtures("recordings")


def test_non_wear_equals_actilifes_at_three_settings_of_each_rule():
    assert list(rest.actilife_differences().values()) == [0] * 6


def test_no_alert_falls_in_a_diary_night_though_days_have_them():
    people = mmash.people()
    for measures in rest.MMASH_DEVICES[:3]:
        assert rest.score_mmash(people, measures)["night_alerts"] == 0
    total = rest.score_mmash(people, rest.MMASH_DEVICES[0])
    assert total["day_alerts"] >= 0.8 * total["plain_day_alerts"] > 0
    assert total["night_in_bed"] >= 0.95 * total["night_minutes"]
    assert total["night_asleep"] >= 0.85 * total["night_minutes"]
    assert total["day_asleep"] <= 0.02 * total["day_minutes"]
