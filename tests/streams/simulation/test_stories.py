"""Each story, read by both stages as they would read a real patient."""

from datetime import UTC, datetime, timedelta

import pytest

from actistream.behaviour.settings import BehaviourSettings
from actistream.runners.batch import analyze
from actistream.simulation.fleet import fleet

NOW = datetime(2025, 3, 17, 9, 41, 27, tzinfo=UTC)


def analysis(label, now=NOW):
    patient = next(one for one in fleet(now) if one.story.label == label)
    records = [*patient.history(now), *patient.live(now, now + timedelta(minutes=1))]
    # A service does not nudge on a history, so none of it counts towards the day's cap.
    return analyze(records, patient.profile, BehaviourSettings(daily_cap=100))


def times_of(kind, result):
    return [alert.time for alert in result.alerts if alert.type == kind]


@pytest.mark.parametrize("now", ["2025-03-01T02:00Z", "2025-10-31T20:00Z"])
def test_the_decline_is_announced_at_the_last_month_close(now):
    now = datetime.fromisoformat(now)
    first = min(times_of("trend.negative", analysis("declining", now)))
    assert timedelta(0) <= now - first < timedelta(days=31)


@pytest.mark.parametrize("now", ["2025-03-17T00:10:05Z", "2025-08-02T17:59:50Z"])
def test_the_desk_worker_is_nudged_as_the_simulation_starts(now):
    now = datetime.fromisoformat(now)
    last = max(times_of("sedentary.prolonged", analysis("desk worker", now)))
    assert abs(last - now) <= timedelta(seconds=40)


def test_the_sudden_drop_is_noticed():
    (noticed,) = times_of("activity.drop", analysis("sudden drop"))
    assert NOW - timedelta(days=12) < noticed <= NOW


@pytest.mark.parametrize(
    ("label", "pattern"),
    [("runner", "regular"), ("weekend warrior", "weekend_warrior"), ("inactive", "inactive")],
)
def test_steady_patients_keep_their_weekly_pattern_and_sleep_at_night(label, pattern):
    result = analysis(label)
    assert {week.pattern for week in result.weeks[1:-1]} == {pattern}
    assert times_of("trend.negative", result) == []
    for day in result.days[:-1]:
        assert 400 < day.sleep.in_bed_minutes < 560
        assert day.minutes.asleep > 0.8 * day.sleep.in_bed_minutes
