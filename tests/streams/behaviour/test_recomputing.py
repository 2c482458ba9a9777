"""A history that is rebuilt in turns, and results that go and come back."""

from datetime import date, timedelta

import msgspec
import pytest

from actistream.behaviour.recomputing import DAYS_PER_TURN
from actistream.records import DailyTotals
from actistream.store import schema
from actistream.store.subjects import update_profile
from support.behaviour import Rig, at, minutes, sitting, walking

START, DAYS = at("2026-01-01T00:00"), 2 * DAYS_PER_TURN + 5
NOW = "2026-03-02T12:00"
CHANGE = {"timezone": "America/Los_Angeles", "age": 70, "assume_worn": True}


def history(subject="p1"):
    """Whole days with a pulse that drifts and a walk across midnight in UTC; then days of totals alone."""
    records = []
    for day in range(DAYS):
        steps = [100 if not 10 <= minute < 1430 or minute % 97 == 0 else 0 for minute in range(1440)]
        bpm = [110 if count else 55 + day % 9 for count in steps]
        records.append(minutes(START + timedelta(days=day), subject=subject, steps=steps, bpm=bpm))
    return [*records, DailyTotals(subject=subject, device="app", date=date(2026, 2, 20), steps=[4000, 5000])]


def change(rig, *subjects):
    with rig.database.write() as connection:
        for subject in subjects:
            update_profile(connection, subject, CHANGE, rig.now.timestamp())


def tick(rig):
    with rig.database.write() as connection:
        return rig.stage.tick(connection)


def rebuilt(rig, subject="p1"):
    return sum(day.timezone == CHANGE["timezone"] for day in rig.days(subject))


def test_turns_with_restarts_and_live_minutes_between_give_what_the_profile_gives_from_the_start():
    rig, expected = Rig(now=NOW), Rig(now=NOW, profile=CHANGE)
    for each in (rig, expected):
        each.send(*history())
        each.wait(minutes=1)
    weeks = rig.dated(schema.weeks)

    change(rig, "p1")
    tick(rig)
    for each in (rig, expected):
        each.live(sitting("2026-03-02T18:00", 31))
    assert len(rig.alerts()) == 1
    assert 0 < rebuilt(rig) < DAYS
    assert rig.dated(schema.weeks) == weeks
    rig.restart()
    for each in (rig, expected):
        each.wait(days=1)
        each.wait(hours=2)

    assert rig.results() == expected.results()


def test_a_turn_is_shared_by_all_who_are_due():
    rig, subjects = Rig(now=NOW), ["p1", "p2", "p3"]
    for subject in subjects:
        rig.send(*(walking(START + timedelta(days=day, hours=15), 5, subject=subject) for day in range(15)))

    change(rig, *subjects)
    tick(rig)
    assert sum(rebuilt(rig, subject) for subject in subjects) == DAYS_PER_TURN
    rig.wait(seconds=1)
    assert [rebuilt(rig, subject) for subject in subjects] == [15] * 3


@pytest.mark.parametrize("topic", ["days", "weeks", "trends"])
def test_a_result_that_is_retracted_and_made_again_keeps_rising(topic):
    rig = Rig(now=NOW)
    total = DailyTotals(subject="p1", device="app", date=date(2026, 3, 2), steps=[0], replace=True)
    for steps in (1000, 2000, None, 3000):
        rig.restart()
        rig.send(msgspec.structs.replace(total, steps=[steps]))
        rig.wait(minutes=1)

    published = rig.published(topic)
    revisions = [result["revision"] for result in published]
    assert [result.get("retracted", False) for result in published][-2:] == [True, False]
    assert revisions == sorted(set(revisions))
