"""Minutes that are still in the journal, through the API, the pages and the operator's commands."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from actistream.behaviour.present import read_present_days
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.store.schema.journal import journal
from support.behaviour import MINUTE, walking
from support.operating import Store, days_ago, open_store
from support.outcomes import count_rows
from support.pages import text_of
from support.service import minutes_record, running_service


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    with open_store(request, request.param, tmp_path / "data") as opened:
        yield opened


def journal_a_walk(store, start, subject="p1"):
    """600 steps, of which the first 100 are in the stored day."""
    stage = BehaviourStage(BehaviourSettings(large_fleet=1), lambda: (start + 7 * MINUTE).timestamp())
    for minute in range(6):
        with store.database.write() as connection:
            stage.process(connection, [walking(start + minute * MINUTE, 1, subject=subject)])
    assert len(store.rows("journal", subject)) == 5


def noon(days):
    return days_ago(days).replace(hour=12)


def test_the_api_and_the_pages_give_the_day_up_to_the_newest_minute(tmp_path, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_LARGE_FLEET", "1")
    monkeypatch.setenv("ACTISTREAM_MAX_CLOCK_SKEW_S", str(3 * 86_400))
    # Tomorrow, so that no day ends while this runs; and into an hour of which nothing is stored.
    start = noon(-1).replace(minute=59)
    with running_service(tmp_path) as api:
        sent = 0
        while sent < 3 or count_rows(api.database, journal) == 0:
            api.send(minutes_record("p1", start + sent * MINUTE, count=1, steps=111))
            sent += 1
            assert sent < 10
        [day], latest = api.items("/v1/subjects/p1/days"), api.admin.get("/v1/subjects/p1").json()["latest"]
        assert day["steps"] == latest["steps"] == 111 * sent
        since = (start + MINUTE).isoformat()
        assert len(api.items("/v1/subjects/p1/minutes", **{"from": since}, limit=1)) == sent - 1
        assert api.admin.get("/v1/subjects/p1/course").json()["points"][-1]["means"]["steps"] == 111 * sent
        page = api.admin.get("/patients/p1", params={"date": start.date().isoformat()}, follow_redirects=True)
        assert f"{111 * sent}" in text_of(page)
        stranger = api.client("read", subject="p2")
        assert stranger.get("/v1/subjects/p1/days").status_code in (403, 404)


def test_a_backup_holds_the_journal_and_the_restored_store_merges_it(store, tmp_path):
    journal_a_walk(store, noon(1))
    store.run("backup", tmp_path / "backup")
    with closing(Store(tmp_path / "restored")) as target:
        target.run("restore", tmp_path / "backup")
        with target.database.read() as connection:
            [read] = read_present_days(connection, "p1", BehaviourSettings())
        target.process()
        [day] = target.results("days")
        assert (read.steps, day["steps"], target.rows("journal")) == (600, 600, [])
        assert day["revision"] > read.revision > datetime.now(UTC).timestamp()


def test_erasing_a_subject_takes_their_journal_and_no_other(store):
    journal_a_walk(store, noon(1))
    journal_a_walk(store, noon(1), "p2")
    store.run("erase", "p1", "--yes")
    assert {row["subject"] for row in store.rows("journal")} == {"p2"}


def test_pruning_takes_a_journal_that_is_past_its_time_and_keeps_a_recent_one(store):
    journal_a_walk(store, noon(1))
    journal_a_walk(store, noon(1) - timedelta(days=60), "old")
    store.run("prune", "--keep-minutes-days", 30, "--yes")
    assert {row["subject"] for row in store.rows("journal")} == {"p1"}
    store.process()
    assert [day["steps"] for day in store.results("days", "p1")] == [600]
    assert [row["journaled"] for row in store.rows("subjects")] == [0, 0]
