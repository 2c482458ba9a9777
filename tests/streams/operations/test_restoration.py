"""What readers hold from before a restore never hides what comes after it."""

import io
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count

import msgspec
import pytest
from local.postgres_server import fresh_database

from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.operations.backup import restore_backup
from actistream.records import Minutes
from actistream.store.alert_feed import read_feed
from actistream.store.changes import Changes
from actistream.store.restorations import last_restoration
from support.operating import Store
from support.service import raise_alert

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
DATED = ("days", "weeks", "trends")


@pytest.fixture
def empty(store, request, tmp_path):
    """Of the same kind as `store`."""
    if store.embedded:
        with closing(Store(tmp_path / "restored")) as opened:
            yield opened
        return
    with fresh_database(request.getfixturevalue("postgres_server_url")) as url, closing(Store(url)) as opened:
        yield opened


def day_of_walking(number):
    return Minutes(subject="p1", start=START + timedelta(days=number), steps=[20 + number] * 700)


def hour_of_walking(hour):
    return Minutes(subject="p1", start=START + timedelta(hours=hour), steps=[50] * 60)


def revisions(store):
    return {
        (table, row["date"]): msgspec.json.decode(row["body"])["revision"]
        for table in DATED
        for row in store.rows(table)
    }


def test_each_result_outranks_its_lost_revisions_once_the_lost_data_is_sent_again(store, empty):
    hours = (START + timedelta(days=10, hours=hour) for hour in count(step=2))

    def send(target, *records):
        target.process(*records, now=next(hours))
        target.process(now=next(hours))

    send(store, day_of_walking(0))
    backup = store.run("backup", "-").stdout_bytes
    lost = [hour_of_walking(12), hour_of_walking(13), *map(day_of_walking, (1, 2, 3))]
    for record in lost:
        send(store, record)
    held = revisions(store)
    assert {table for table, _ in held} == set(DATED)

    empty.run("restore", "-", input=backup)
    published = len(empty.rows("outbox"))
    send(empty, *lost)

    after = revisions(empty)
    assert [key for key, revision in held.items() if after[key] <= revision] == []
    sent = [row for row in empty.rows("outbox")[published:] if row["topic"] in DATED]
    assert bool(sent) != empty.embedded
    assert all(msgspec.json.decode(row["body"])["revision"] > max(held.values()) for row in sent)


def test_a_running_stage_keeps_revisions_rising_across_two_restores_by_other_means(store):
    stage, seen = BehaviourStage(BehaviourSettings()), []
    for hour in range(6):
        if hour in (2, 4):
            store.run("restore", "--mark")
        with store.database.write() as connection:
            stage.process(connection, [hour_of_walking(hour)])
        [day] = store.results("days")
        seen.append(day["revision"])
        assert day["steps"] == 3000 * (hour + 1)
    assert seen == sorted(set(seen))
    assert seen[1] == 2
    assert seen[2] > 10**14
    assert seen[-1] < 10**15


def test_a_retraction_outranks_the_lost_revisions_too(store):
    store.run("restore", "--mark")
    changes = Changes()
    changes.drop_dated("days", "p1", START.date(), {"subject": 'a "revision":1', "revision": 3})
    with store.database.write() as connection:
        changes.write(connection, 0, publish=True)
    [message] = store.results("outbox")
    assert (message["subject"], message["retracted"]) == ('a "revision":1', True)
    assert message["revision"] > 10**14


def test_a_cursor_from_before_the_restore_misses_no_later_alert(store, empty):
    raise_alert(store.database, "kept")
    backup = store.run("backup", "-").stdout_bytes
    for number in range(3):
        raise_alert(store.database, f"lost-{number}")
    cursor = max(row["sequence"] for row in store.rows("alerts"))

    empty.run("restore", "-", input=backup)
    raise_alert(empty.database, "new")

    with empty.database.read() as connection:
        [item] = read_feed(connection, cursor, 2**53, limit=10)
    assert msgspec.json.decode(item.body)["id"] == "new"


def test_a_restore_on_a_clock_that_is_behind_still_counts_as_later(embedded, tmp_path):
    embedded.run("restore", "--mark")
    with embedded.database.read() as connection:
        first = last_restoration(connection)
    backup = io.BytesIO(embedded.run("backup", "-").stdout_bytes)
    with closing(Store(tmp_path / "restored")) as restored:
        restore_backup(restored.database, backup, now_s=0)
        with restored.database.read() as connection:
            assert last_restoration(connection) == first + 1


def test_restore_takes_a_file_or_the_mark_but_not_both(embedded):
    assert "either FILE or --mark" in embedded.run("restore", status=2).stderr
    assert "either FILE or --mark" in embedded.run("restore", "-", "--mark", status=2).stderr
