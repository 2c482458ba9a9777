"""Backup, restore, pruning and erasure of a trial's log, in SQLite and PostgreSQL."""

import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

from actistream.store.schema.portal import receipts
from support.operating import Store
from support.trials import desk_days, log_of, trial

SETTINGS = {"trial": trial("adaptive"), "as_live": True}
TABLES = ("decision_points", "decision_outcomes")


def test_a_restored_trial_goes_on_as_the_original_does(store, tmp_path):
    records = desk_days(3)
    store.process(*records[:20], **SETTINGS)
    store.run("backup", tmp_path / "backup")
    with closing(Store(tmp_path / "restored")) as restored:
        restored.run("restore", tmp_path / "backup")
        assert log_of(restored.database) == log_of(store.database) != []
        for each in (store, restored):
            each.process(*records[20:], **SETTINGS)
        assert log_of(restored.database) == log_of(store.database)
        assert log_of(restored.database)[-1].day == 2


def test_the_log_shows_how_far_each_nudge_came(store):
    store.process(*desk_days(1), **SETTINGS)
    nudge = next(point.alert_id for point in log_of(store.database) if point.sent)
    receipt = {"alert": nudge, "way": "push", "subject": "p1", "noted_at": 0}
    with store.database.write() as connection:
        connection.execute(
            receipts.insert(), [receipt | {"step": step} for step in ("sent", "opened", "delivered")]
        )
    assert {point.alert_id: point.delivery for point in log_of(store.database) if point.delivery} == {
        nudge: "opened"
    }


def test_the_log_is_pruned_with_alerts_and_erased_with_its_subject(store, monkeypatch):
    monkeypatch.setattr("actistream.operations.erasure.SETTLE_S", 0.1)
    long_ago = datetime.fromtimestamp(time.time(), UTC) - timedelta(days=40)
    store.process(*desk_days(1, "old"), now=long_ago, **SETTINGS)
    store.process(*desk_days(1, "kept"), *desk_days(1, "erased"), **SETTINGS)
    kept = log_of(store.database, "kept")

    def subjects():
        return [{row["subject"] for row in store.rows(table)} for table in TABLES]

    assert subjects() == [{"old", "kept", "erased"}] * 2
    store.run("prune", "--keep-alerts-days", 30, "--yes")
    assert subjects() == [{"kept", "erased"}] * 2
    store.run("erase", "erased", "--yes")
    assert subjects() == [{"kept"}] * 2
    assert log_of(store.database, "kept") == kept
