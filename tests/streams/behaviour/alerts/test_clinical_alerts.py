from datetime import date, timedelta

import pytest

from actistream.simulation.life import simulated_life
from actistream.store import schema
from support.behaviour import Rig


@pytest.fixture(scope="module")
def decline():
    """Simulated: half a year as usual, then three months at half of it."""
    return list(simulated_life("p1", date(2026, 1, 1), 273, halved_from_day=181))


def declines(rig):
    return [(alert.evidence["measure"], alert.id) for alert in rig.alerts("trend.negative")]


def test_a_decline_alerts_once_per_measure_whether_uploaded_or_synced_weekly(decline):
    uploaded = Rig(now="2026-10-02T12:00", profile={"age": 60})
    uploaded.send(*decline)
    assert sorted(measure for measure, _ in declines(uploaded)) == ["mvpa", "steps"]
    assert (uploaded.alerts("activity.drop"), "old_data" in uploaded.withheld()) == ([], True)

    synced = Rig(profile={"age": 60})
    for first in range(0, len(decline), 7):
        synced.now = decline[first].start + timedelta(days=7, hours=1)
        synced.send(*decline[first : first + 7])
        synced.wait(days=6)
    assert sorted(measure for measure, _ in declines(synced)) == ["mvpa", "steps"]
    assert synced.alerts("activity.drop")[0].time < synced.alerts("trend.negative")[0].time
    assert synced.results() == uploaded.results()


def test_a_month_closes_with_no_further_data():
    rig = Rig(now="2026-08-29T00:30", profile={"age": 60})
    rig.send(*simulated_life("p1", date(2026, 1, 1), 240, halved_from_day=205))
    assert declines(rig) == []
    for _ in range(4):
        rig.wait(days=1)
    assert {alert.time.date() for alert in rig.alerts("trend.negative")} == {date(2026, 9, 1)}
    assert rig.dated(schema.trends)[-1]["month"] == "2026-08"
