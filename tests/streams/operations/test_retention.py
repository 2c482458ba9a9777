import time
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from actistream.behaviour.settings import BehaviourSettings
from actistream.operations.recompute import Recomputation
from actistream.records import Minutes
from actistream.store.schema import audit_log, deliveries
from support.operating import ZONE, days_ago
from support.service import raise_alert


def local_midnight(days):
    return days_ago(days).astimezone(ZoneInfo(ZONE)).replace(hour=0, minute=0)


def recompute(store):
    assert dict(Recomputation(store.database, BehaviourSettings(), patience_s=0).run(["p1"])) == {"p1": True}


def test_minutes_are_cut_three_hours_before_a_local_midnight(store):
    store.live_through("p1", 10)

    store.run("prune", "--keep-minutes-days", 6, "--yes")

    context_start = local_midnight(6) - timedelta(hours=3)
    assert store.rows("hours")[0]["hour"] == context_start.timestamp() // 3600


def test_a_recomputation_after_pruning_minutes_changes_no_result(store):
    store.live_through("p1", 14)
    before = [store.results(table) for table in ("days", "weeks", "trends")], store.rows("bouts")

    store.run("prune", "--keep-minutes-days", 7, "--yes")
    recompute(store)

    assert ([store.results(table) for table in ("days", "weeks", "trends")], store.rows("bouts")) == before


def test_late_data_revises_a_kept_day_and_is_rejected_for_a_pruned_one(store):
    store.live_through("p1", 10)
    store.run("prune", "--keep-minutes-days", 6, "--yes")
    before, cut = store.results("days"), local_midnight(6)

    def stroll(start):
        return Minutes(subject="p1", device="watch", start=start, steps=[100] * 10)

    [rejection] = store.process(stroll(cut - timedelta(minutes=10)), stroll(cut + timedelta(hours=2)))

    assert "older than the retention period" in rejection.reason
    gained = {
        new["date"]: new["steps"] - old["steps"]
        for old, new in zip(before, store.results("days"), strict=True)
    }
    assert {day: steps for day, steps in gained.items() if steps} == {f"{cut:%Y-%m-%d}": 1000}


def test_results_go_by_whole_weeks_and_do_not_come_back(store):
    store.live_through("p1", 50)
    first = local_midnight(12).date()
    monday = first - timedelta(days=first.weekday())

    store.run("prune", "--keep-minutes-days", 12, "--keep-results-days", 12, "--yes")
    recompute(store)

    assert store.rows("days")[0]["date"] == store.rows("weeks")[0]["date"] == monday
    assert store.rows("trends")[0]["date"] == monday.replace(day=1)
    first_end = min(row["end_minute"] for row in store.rows("bouts"))
    assert datetime.fromtimestamp(first_end * 60, ZoneInfo(ZONE)).date() == monday


def test_a_decline_is_not_announced_again_after_alerts_are_pruned(embedded):
    embedded.live_through("p1", 150, halved_from_day=90)
    with embedded.database.write() as connection:
        connection.exec_driver_sql("UPDATE alerts SET raised_at = 60 * minute")
    declines = [row for row in embedded.rows("alerts") if row["type"] in ("trend.negative", "activity.drop")]
    assert declines

    embedded.run("prune", "--keep-minutes-days", 3, "--keep-alerts-days", 1, "--yes")
    recompute(embedded)

    assert embedded.rows("alerts") == declines


def test_old_alerts_refusals_audit_entries_and_deliveries_go_and_new_ones_stay(store):
    store.live_through("p1", 1)
    for name, age in (("old", 40), ("new", 20)):
        at = days_ago(age)
        raise_alert(store.database, name, kind="data.silent", at=at, age_s=age * 86_400)
        store.reject("http", "p1", name, name.encode(), at=at)
        with store.database.write() as connection:
            entry = {"key_id": "k", "key_name": "k", "action": name}
            connection.execute(audit_log.insert().values(logged_at=at.timestamp(), **entry))
    with store.database.write() as connection:
        for hook, sequence, queued_at in (
            ("of-old", 1, time.time()),
            ("stuck", 2, 0),
            ("new", 2, time.time()),
        ):
            row = {"webhook": hook, "sequence": sequence, "queued_at": queued_at, "attempts": 0, "due_at": 0}
            connection.execute(deliveries.insert().values(row))
    kinds = ("ALERTS", "REJECTED", "AUDIT", "DELIVERIES")

    store.run("prune", "--yes", env={f"ACTISTREAM_KEEP_{kind}_DAYS": "30" for kind in kinds})

    assert [row["id"] for row in store.rows("alerts") if row["type"] == "data.silent"] == ["new"]
    for table, column in (("rejected", "reason"), ("audit_log", "action"), ("deliveries", "webhook")):
        assert [row[column] for row in store.rows(table)] == ["new"]


def test_more_rows_than_fit_one_transaction_all_go(store):
    rows = [{"logged_at": 0, "key_id": "k", "key_name": "k", "action": "read"}] * 4500
    with store.database.write() as connection:
        connection.execute(audit_log.insert(), rows)

    assert "Deleted 4,500 rows" in store.run("prune", "--keep-audit-days", 1, "--yes").stdout


@pytest.mark.parametrize(
    ("arguments", "answer", "status", "message"),
    [
        (("--keep-minutes-days", 1, "--dry-run"), "", 0, "49 rows (hours 48, sketches 1)"),
        (("--keep-minutes-days", 1), "n\n", 1, "nothing was deleted"),
        (("--keep-minutes-days", 1), "", 1, "add --yes"),
        (("--keep-results-days", 1, "--yes"), "", 1, "needs a --keep-minutes-days"),
        (("--keep-minutes-days", 0, "--yes"), "", 2, "not in the range"),
        (("--yes",), "", 2, "at least one period"),
    ],
)
def test_nothing_is_deleted_without_a_sound_and_confirmed_request(
    embedded, arguments, answer, status, message
):
    midnight = datetime.combine(date(2026, 3, 2), datetime.min.time(), ZoneInfo("UTC"))
    embedded.process(Minutes(subject="p1", start=midnight, steps=[5] * 2880))
    before = embedded.contents()

    assert message in embedded.run("prune", *arguments, input=answer, status=status).output
    assert embedded.contents() == before
