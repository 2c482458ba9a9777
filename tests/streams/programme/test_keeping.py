"""Notes, dated events and the list's figures through an upgrade, a backup, pruning and erasure."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from actistream.results.concern import Concern
from actistream.store.alerts import append_note, read_alert
from actistream.store.changes import Changes
from actistream.store.concerns import replace_concerns
from actistream.store.milestones import add_milestone
from actistream.store.notes import Author, add_note
from actistream.store.standings import Standing, put_standings
from actistream.store.subjects import update_profile
from support.operating import Store, days_ago, open_store
from support.service import raise_alert

RELEASES = sorted((Path(__file__).parents[1] / "compatibility" / "releases").glob("0.[12].0"))
TABLES = ("notes", "milestones", "standings")


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_releases_note_opens_as_the_first_of_a_history_and_is_put_in_nobodys_name(release, tmp_path):
    (tmp_path / "actistream.db").write_bytes(gzip.decompress((release / "actistream.db.gz").read_bytes()))
    with closing(sqlite3.connect(tmp_path / "actistream.db")) as old, old:
        [(alert_id,)] = old.execute("SELECT min(id) FROM alerts")
        noted = "UPDATE alerts SET note = 'Zoë called.', acknowledged_by = 'Day' WHERE id = ?"
        old.execute(noted, [alert_id])

    with closing(Store(tmp_path)) as store, store.database.write() as connection:
        append_note(connection, alert_id, "Visited.", Author("Night", "k", 60))
        alert = read_alert(connection, alert_id)

    assert [(note.author, note.text) for note in alert.notes] == [
        (None, "Zoë called."),
        ("Night", "Visited."),
    ]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_they_are_restored_pruned_and_erased(request, kind, tmp_path):
    with closing(Store(tmp_path / "first")) as first:
        for subject in ("kept", "erased"):
            first.live_through(subject, 2)
            for age in (400, 1):
                then, text = days_ago(age), f"{age} days old"
                author = Author("Ward 3", "k", then.timestamp())
                raise_alert(first.database, f"{subject}-{age}", subject, "data.silent", then, age * 86_400)
                with first.database.write() as connection:
                    append_note(connection, f"{subject}-{age}", text, author)
                    add_note(connection, subject, text, author)
                    add_milestone(connection, subject, then.date(), text, author)
        first.run("backup", tmp_path / "backup")
        before = {table: first.rows(table) for table in TABLES}

    with open_store(request, kind, tmp_path / "second") as store:
        store.run("restore", tmp_path / "backup")
        assert all(before.values())
        assert {table: store.rows(table) for table in TABLES} == before

        store.run("erase", "erased", "--yes")
        store.run(
            "prune",
            "--keep-alerts-days",
            200,
            "--keep-results-days",
            200,
            "--keep-minutes-days",
            200,
            "--yes",
        )
        with store.database.write() as connection:
            add_note(connection, "kept", "New", None)

        assert {row["subject"] for table in TABLES for row in store.rows(table)} == {"kept"}
        assert [row["text"] for row in store.rows("notes")] == ["1 days old", "1 days old", "New"]
        assert [row["label"] for row in store.rows("milestones")] == ["1 days old"]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_the_lists_figures_and_marks_of_a_patient_who_is_long_gone_are_pruned(request, kind, tmp_path):
    with open_store(request, kind, tmp_path) as store:
        for subject, age in (("gone", 400), ("present", 1)):
            then, changes = days_ago(age), Changes()
            raise_alert(store.database, subject, subject, "activity.low", then, age * 86_400)
            day = Standing(then.date(), then.timestamp(), then.timestamp() + 86_400, 900, -40.0, 7)
            put_standings(changes, subject, [day])
            about = {"type": "activity.low", "measure": "steps", "message": "900 steps a day."}
            with store.database.write() as connection:
                update_profile(connection, subject, {}, 0)
                changes.write(connection, 0, publish=False)
                concern = Concern(subject=subject, since=then.date(), alert_id=subject, **about)
                replace_concerns(connection, subject, [concern])

        periods = [f"--keep-{what}-days=200" for what in ("alerts", "results", "minutes")]
        store.run("prune", *periods, "--yes")

        for table in ("standings", "concerns"):
            assert [row["subject"] for row in store.rows(table)] == ["present"]
