"""The days that a burst puts off are remembered by the store, and not only by the worker that dies."""

from contextlib import closing

import pytest

from actistream.behaviour.stage import BehaviourStage
from support.behaviour import MINUTE, Rig, at, walking

WALKERS = [f"walker{number}" for number in range(60)]


def minute_of_walking(rig, start):
    rig.now = at(start) + MINUTE
    rig.send(*(walking(start, 1, subject=name) for name in WALKERS))


def start_worker(rig):
    rig.stage = BehaviourStage(rig.settings, lambda: rig.now.timestamp(), publish=True, spread_bursts=True)


def outcome(rig):
    """Each subject's days in the store, and the last that was published."""
    stored = {name: [day.steps for day in rig.days(name)] for name in WALKERS}
    return stored, {day["subject"]: day["steps"] for day in rig.published("days")}


@pytest.mark.parametrize("afterwards", ["silence", "redelivery", "more data"])
def test_days_put_off_by_a_worker_that_dies_are_summarised_by_the_next(postgres_url, afterwards):
    rig = Rig(url=postgres_url)
    with closing(rig.database):
        start_worker(rig)
        minute_of_walking(rig, "2026-03-02T12:00")
        assert outcome(rig) == ({name: [] for name in WALKERS}, {})

        start_worker(rig)
        if afterwards == "redelivery":
            minute_of_walking(rig, "2026-03-02T12:00")
        if afterwards == "more data":
            minute_of_walking(rig, "2026-03-02T12:01")
        rig.wait(seconds=1 if afterwards == "more data" else 90)

        steps = 200 if afterwards == "more data" else 100
        assert outcome(rig) == ({name: [steps] for name in WALKERS}, dict.fromkeys(WALKERS, steps))


def test_the_next_worker_adopts_them_at_once(postgres_url):
    rig = Rig(url=postgres_url)
    with closing(rig.database):
        start_worker(rig)
        minute_of_walking(rig, "2026-03-02T12:00")
        start_worker(rig)
        with rig.database.write() as connection:
            rig.stage.adopt_put_off(connection)
        rig.wait(seconds=1)
        assert outcome(rig) == ({name: [100] for name in WALKERS}, dict.fromkeys(WALKERS, 100))
