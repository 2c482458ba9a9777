"""What a large fleet writes, and what becomes of its journal. The minutes are simulated."""

from contextlib import suppress
from datetime import timedelta

import msgspec
import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from actistream.behaviour import present
from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.present import read_present_days
from actistream.behaviour.stage import BehaviourStage
from actistream.store import schema
from actistream.store.database import IN_MEMORY
from actistream.store.devices import set_retired
from actistream.store.schema.journal import journal
from actistream.store.subjects import read_devices, update_profile
from support.behaviour import MINUTE, WALKING_SECOND, Rig, at, minutes, motion, sitting, walking
from support.toy_rule import Sprint

START = at("2026-03-02T09:00")


def large(**options):
    return Rig(**{"now": "2026-03-02T08:00", "profile": {"timezone": "UTC"}, "large_fleet": 1} | options)


def today(rig, subject="p1"):
    with rig.database.read() as connection:
        return read_present_days(connection, subject, rig.settings)[-1]


def stream(rig, record):
    """With a tick after each minute, as a runner gives."""
    for index, (steps, bpm) in enumerate(zip(record.steps, record.bpm, strict=True)):
        rig.live(minutes(record.start + index * MINUTE, steps=[steps], bpm=[bpm]))
        rig.wait(seconds=1)


@pytest.mark.parametrize(("settings", "every"), [({}, 30), ({"fleet_refresh_minutes": 15}, 15)])
def test_the_day_is_published_at_each_refresh_and_is_read_up_to_the_newest(settings, every):
    rig, read, stored_at = large(**settings), [], []
    for minute in range(70):
        before = len(rig.published("days"))
        stream(rig, walking(START + minute * MINUTE, 1))
        stored_at += [minute] * (len(rig.published("days")) - before)
        read.append(today(rig))
        assert (read[-1].steps, rig.glance().steps, len(rig.minutes())) == (100 * (minute + 1),) * 2 + (
            minute + 1,
        )
    assert stored_at[0] == 0
    assert stored_at[1] <= every
    assert stored_at[1:] == list(range(stored_at[1], 70, every))
    revisions = [day.revision for day in read]
    assert revisions == sorted(set(revisions))
    assert [bout["minutes"] for bout in rig.published("bouts")] == list(range(10, 71))


def test_a_fleet_that_is_not_large_has_its_day_published_every_minute():
    rig = large(large_fleet=2)
    stream(rig, walking(START, 20))
    assert [day["steps"] for day in rig.published("days")] == list(range(100, 2001, 100))


def test_a_nudge_and_its_outcome_come_in_their_own_minute():
    rig = large()
    stream(rig, walking(START, 5))
    stream(rig, sitting(START + 5 * MINUTE, 29))
    assert rig.alerts() == []
    next_minute = sitting(START + 34 * MINUTE, 1)
    assert not rig.stage.may_wait(next_minute)
    stream(rig, next_minute)
    assert [alert.time for alert in rig.alerts()] == [START + 35 * MINUTE]
    stream(rig, sitting(START + 35 * MINUTE, 3))
    assert rig.stage.may_wait(sitting(START + 38 * MINUTE, 1))
    rig.live(walking(START + 38 * MINUTE, 1))
    assert [row.moved for row in rig.rows(schema.alerts)] == [True]


def test_a_journal_is_merged_by_any_process_once_its_stream_pauses():
    rig = large()
    rig.live(walking(START, 6))
    assert (rig.days()[0].steps, len(rig.rows(journal))) == (100, 5)
    read = today(rig)
    rig.restart()
    rig.wait(seconds=90)
    assert (rig.days()[0].steps, rig.rows(journal)) == (600, [])
    assert rig.days()[0].revision > read.revision
    assert rig.published("days")[-1]["steps"] == 600


@pytest.mark.parametrize("is_sent_again", [False, True])
def test_a_minute_whose_transaction_is_rolled_back_leaves_no_trace(is_sent_again):
    rig = large()
    rig.live(walking(START, 10))
    lost = walking(START + 10 * MINUTE, 1)
    with suppress(ZeroDivisionError), rig.database.write() as connection:
        rig.stage.process(connection, [lost])
        raise ZeroDivisionError
    rig.live(*[lost] * is_sent_again, walking(START + 11 * MINUTE, 1))
    assert rig.glance().steps == today(rig).steps == 1100 + 100 * is_sent_again
    assert [bout.minutes for bout in rig.bouts("mvpa")] == [12]


def test_the_store_may_fail_at_any_statement_of_a_refresh():
    for failing in range(1, 12):
        rig, count = large(), iter(range(1, 1000))
        rig.live(walking(START, 2), walking(START + 2 * MINUTE, 4))

        def fail(*_, count=count, failing=failing):
            if next(count) == failing:
                raise OperationalError("", {}, OSError())

        event.listen(rig.database.engine, "before_cursor_execute", fail)
        with suppress(OperationalError):
            rig.wait(seconds=90)
        event.remove(rig.database.engine, "before_cursor_execute", fail)
        rig.send(walking(START + 6 * MINUTE, 1))
        assert rig.glance().steps == today(rig).steps == 700


def test_minutes_may_wait_across_midnight():
    rig = large(profile={"timezone": "Europe/Vilnius"})
    rig.live(walking("2026-03-02T21:55", 1))
    for minute in range(1, 9):
        record = walking(at("2026-03-02T21:55") + minute * MINUTE, 1)
        assert rig.stage.may_wait(record)
        rig.live(record)
    assert (rig.days()[0].steps, rig.days()[0].closed, today(rig).steps) == (500, True, 400)


def test_a_read_does_not_go_back_when_the_profile_changes_under_it(monkeypatch):
    rig, changes = large(), [{"name": "Renamed"}]
    rig.live(walking(START, 6))

    def change_meanwhile(connection):
        if changes:
            update_profile(connection, "p1", changes.pop(), rig.now.timestamp())
        return 0

    monkeypatch.setattr(present, "last_restoration", change_meanwhile)
    assert (today(rig).steps, changes) == (600, [])


def test_a_retraction_outranks_the_revisions_that_were_only_read():
    rig = large(profile=None)
    rig.live(walking("2026-03-03T00:05", 8))
    read = today(rig)
    rig.set_profile(timezone="America/New_York")
    [retraction] = [day for day in rig.published("days") if day.get("retracted")]
    assert retraction["revision"] > read.revision == 8


def test_two_processes_can_take_turns_with_one_subject():
    rig = large()
    stages = [rig.stage, BehaviourStage(rig.settings, lambda: rig.now.timestamp(), publish=True)]
    for minute in range(24):
        rig.stage = stages[minute // 4 % 2]
        rig.live(walking(START + minute * MINUTE, 1))
        assert rig.glance().steps == today(rig).steps == 100 * (minute + 1)
    assert [bout.minutes for bout in rig.bouts("mvpa")] == [24]


def test_a_new_limit_applies_to_the_very_next_minute():
    rig = large()
    stream(rig, sitting(START, 9))
    rig.set_profile(nudges={"sitting_limits": [10]})
    rig.live(sitting(START + 9 * MINUTE, 1))
    assert [alert.evidence["minutes"] for alert in rig.alerts()] == [10]


def test_a_device_is_shown_as_heard_and_can_be_retired_with_minutes_in_the_journal():
    rig = large()
    rig.live(walking(START, 6))
    with rig.database.write() as connection:
        assert read_devices(connection, "p1")["tracker"].heard_at == rig.now.timestamp()
        set_retired(connection, "p1", "tracker", True, rig.now.timestamp())
    rig.wait(days=1)
    assert (rig.days()[0].steps, rig.alerts("data.silent")) == (600, [])


def test_a_second_device_takes_the_subject_off_the_live_path():
    rig = large()
    rig.live(walking(START, 6))
    rig.send(minutes(START + 5 * MINUTE, device="belt", placement="waist", steps=[60]))
    rig.live(walking(START + 6 * MINUTE, 2))
    assert (rig.days()[0].steps, rig.rows(journal)) == (760, [])


def test_a_rule_that_keeps_no_vigil_is_shown_every_minute():
    RULES.append(Sprint())
    try:
        rig = large()
        rig.live(walking(START, 5), minutes(START + 5 * MINUTE, steps=[190]))
    finally:
        RULES.pop()
    assert len(rig.alerts("toy.sprint")) == 1


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_batch_of_many_gives_each_their_own_figures_and_refuses_only_the_bad_epoch(request, kind):
    rig = large(
        url=IN_MEMORY if kind == "sqlite" else request.getfixturevalue("postgres_url"), timezone="UTC"
    )

    def piece(number, minute):
        seconds = [WALKING_SECOND] * (31 + number) + [0] * (29 - number)
        return msgspec.structs.replace(motion(START + minute * MINUTE, seconds), subject=f"s{number}")

    for minute in range(12):
        rig.now = START + timedelta(minutes=minute + 1, seconds=10)
        rig.send(*(piece(number, minute) for number in range(25)))
    bad = msgspec.structs.replace(piece(0, 12), counts=(-1, 0, 0))
    with rig.database.write() as connection:
        [refused] = rig.stage.process(connection, [bad, *(piece(number, 12) for number in range(1, 25))])
    assert refused.subject == "s0"
    assert len({row.subject for row in rig.rows(journal)}) >= 24
    expected = {f"s{number}": 2 * (31 + number) * (13 if number else 12) for number in range(25)}
    assert {row.id: row.steps for row in rig.rows(schema.subjects) if row.id != "p1"} == expected
    assert {subject: today(rig, subject).steps for subject in expected} == expected
    rig.wait(minutes=2)
    assert {subject: rig.days(subject)[0].steps for subject in expected} == expected
    assert rig.rows(journal) == []
    rig.database.close()
