"""A backlog holds up no one else. Shown by the order of work; `benchmarks/fairness.py` has the seconds."""

from concurrent.futures import Future
from contextlib import closing
from datetime import timedelta

import pytest

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.records import Minutes
from actistream.runners.embedded import EmbeddedRunner
from actistream.runners.ingest import Unavailable
from actistream.runners.turns import TURN_S, Turns
from actistream.store.database import Database
from actistream.store.results import read_alerts, read_days
from support.service import START

NOW = START + timedelta(hours=1)


def days_of(subject, count):
    first = START.replace(hour=0) - timedelta(days=count)
    return [
        Minutes(subject=subject, start=first + timedelta(days=day), steps=[7] * 1440) for day in range(count)
    ]


def sitting(subject):
    start = NOW - timedelta(minutes=31)
    return Minutes(
        subject=subject, start=start, placement="waist", steps=[0] * 31, counts=[30] * 31, bpm=[70] * 31
    )


BACKLOGS = {
    "one upload": lambda: [days_of("heavy", 1100)],
    "many requests": lambda: [[day] for day in days_of("heavy", 1100)],
    "many uploads": lambda: [days_of(f"heavy-{number}", 100) for number in range(10)],
    "one upload of many subjects": lambda: [
        [Minutes(subject=f"s{number}", start=START, steps=[1]) for number in range(5000)]
    ],
}


@pytest.mark.parametrize("begun", range(3))
@pytest.mark.parametrize("backlog", BACKLOGS)
def test_a_live_record_is_in_one_of_the_next_two_turns_and_each_turn_is_short(backlog, begun):
    turns = Turns()
    for request in BACKLOGS[backlog]():
        turns.add(request, Future())
    for _ in range(begun):
        turns.take()
    turns.add([sitting("live")], Future())

    following = [[waiting for own in turns.take() for waiting in own] for _ in range(2)]

    assert "live" in [waiting.record.subject for turn in following for waiting in turn]
    assert all(sum(waiting.cost_s for waiting in turn) <= 2 * TURN_S for turn in following)
    assert turns


def test_a_flood_of_live_records_does_not_starve_a_backlog_whose_order_is_kept():
    turns, backlog, done = Turns(), days_of("heavy", 200), []
    turns.add(backlog, Future())
    for turn in range(60):
        for number in range(150):
            turns.add([sitting(f"live-{turn}-{number}")], Future())
        done += [
            waiting.record for own in turns.take() for waiting in own if waiting.record.subject == "heavy"
        ]
    assert len(done) >= 100
    assert done == backlog[: len(done)]


@pytest.mark.parametrize("count", range(15, 40))
def test_the_last_minutes_of_an_upload_come_in_one_turn(count):
    turns = Turns()
    last = [Minutes(subject="p1", start=NOW + timedelta(minutes=minute), steps=[0]) for minute in range(200)]
    turns.add([*days_of("p1", count), *last], Future())
    while turns:
        [taken] = turns.take()
    assert len(taken) >= len(last)


@pytest.fixture
def database(tmp_path):
    with closing(Database.in_folder(tmp_path)) as opened:
        yield opened


def runner_on(database, **options):
    return closing(EmbeddedRunner(database, BehaviourSettings(), NOW.timestamp, **options))


def test_a_nudge_is_stored_before_most_of_an_earlier_upload_which_loses_nothing(database):
    upload = days_of("heavy", 70)
    stored_by_then = []

    def look(_):
        with database.read() as connection:
            stored_by_then.extend((len(read_alerts(connection, "live")), len(read_days(connection, "heavy"))))

    with runner_on(database) as runner:
        with database.write():
            heavy = runner.submit(upload)
            runner.submit([sitting("live")]).add_done_callback(look)
        assert heavy.result() == {}

    nudges, heavy_days = stored_by_then
    assert nudges == 1
    assert heavy_days <= 18
    with database.read() as connection:
        assert [day.steps for day in read_days(connection, "heavy")] == [7 * 1440] * 70


def test_an_upload_that_fails_half_way_fails_whole_and_leaves_nothing_waiting(database, monkeypatch):
    process = BehaviourStage.process

    def fail_in_february(stage, connection, epochs):
        if any(epoch.subject == "heavy" and epoch.start.month == 2 for epoch in epochs):
            connection.exec_driver_sql("SELECT * FROM a_table_that_is_missing")
        return process(stage, connection, epochs)

    with runner_on(database) as runner:
        assert runner.submit([]).result() == {}
        runner.submit([sitting("live")]).result()
        monkeypatch.setattr(BehaviourStage, "process", fail_in_february)
        with pytest.raises(Unavailable):
            runner.submit(days_of("heavy", 50)).result()
        assert runner.lag() == {"embedded": 0}


def test_a_queue_that_a_backlog_has_filled_still_takes_anothers_live_data(database):
    minutes = [Minutes(subject="heavy", start=START + timedelta(minutes=n), steps=[1]) for n in range(21)]
    with runner_on(database, max_waiting_records=20) as runner:
        with database.write():
            runner.submit(minutes[:20])
            with pytest.raises(Unavailable, match="behind"):
                runner.submit(days_of("other", 30))
            live = runner.submit([sitting("live")])
        assert live.result() == {}
