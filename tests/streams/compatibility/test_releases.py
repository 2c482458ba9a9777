"""This code on what each release stored. write_fixture.py adds a release."""

import gzip
import json
import time
from contextlib import closing
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import msgspec
import pytest

from actistream.access.keys import find_key
from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.settings import BehaviourSettings
from actistream.epochs import Epoch
from actistream.operations.recompute import Recomputation
from actistream.records import Minutes, Record
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.runners.embedded import EmbeddedRunner
from actistream.runners.worker.state_table import Entry
from actistream.signal.stage import SubjectSignals
from actistream.store import schema
from actistream.store.milestones import list_milestones
from actistream.store.notes import list_notes
from actistream.store.panels import panels_of
from actistream.store.results import read_alerts, read_bouts, read_dated, read_days
from actistream.store.subjects import read_profile
from actistream.store.webhooks import list_webhooks
from support.operating import Store, open_store

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.facts = json.loads((folder / "facts.json").read_text())
        self.now = datetime.fromisoformat(self.facts["now"])

    def read(self, name, kind):
        return msgspec.msgpack.decode((self.folder / f"{name}.msgpack").read_bytes(), type=list[kind])

    def unpack_store(self, folder):
        folder.mkdir()
        (folder / "actistream.db").write_bytes(
            gzip.decompress((self.folder / "actistream.db.gz").read_bytes())
        )
        return closing(Store(folder))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return Release(request.param)


@pytest.fixture(params=["its file", "sqlite", "postgresql"])
def old_store(request, release, tmp_path):
    """The release's own SQLite file, or its backup restored into either kind of store."""
    if request.param == "its file":
        with release.unpack_store(tmp_path / "data") as store:
            yield store
        return
    with open_store(request, request.param, tmp_path / "data") as store:
        store.run("restore", release.folder / "backup.gz")
        yield store


def daily_steps(store, subject="tracked"):
    with store.database.read() as connection:
        return [day.steps for day in read_days(connection, subject)]


def walk_minutes(store):
    with store.database.read() as connection:
        return read_minutes(connection, "walker", 0, 2**31 - 1, BehaviourSettings())


def finish_walk(store, release, signals, records, epochs=()):
    now_s = release.now.timestamp() + 180
    epochs = [*epochs, *(epoch for record in records for epoch in signals.update(record, now_s))]
    assert store.process(*epochs, *signals.flush(now_s), now=release.now + timedelta(minutes=3)) == []
    return walk_minutes(store)


def test_this_version_has_its_fixture():
    assert version("actistream") in [folder.name for folder in RELEASES], "run write_fixture.py"


def test_an_old_store_opens_whole(old_store, release):
    assert daily_steps(old_store) == release.facts["daily_steps"]
    assert daily_steps(old_store, "phone") == release.facts.get("phone_steps", [])
    with old_store.database.read() as connection:
        profile = read_profile(connection, "tracked")
        assert (profile.timezone, profile.sleep_start, profile.nudges.daily_cap) == (
            "Europe/Vilnius",
            "22:30",
            3,
        )
        assert len(read_dated(connection, schema.weeks, Week, "tracked")) == 2
        months = [trend.month for trend in read_dated(connection, schema.trends, Trend, "tracked")]
        assert months == ["2026-03", "2026-04"]
        assert read_bouts(connection, "tracked")
        assert read_alerts(connection, "tracked")
        minutes = read_minutes(connection, "tracked", 0, 2**31 - 1, BehaviourSettings())
        assert len(minutes) == 6 * 1440 - 60
        assert find_key(connection, release.facts["key"]).scope == "read"
        assert len(list_webhooks(connection)) == 1
        assert [note.text for note in list_notes(connection, "tracked")] == release.facts.get("notes", [])
        events = [event.label for event in list_milestones(connection, "tracked")]
        assert events == release.facts.get("events", [])
        assert len(panels_of(connection, "tracked")) == release.facts.get("panels", 0)


def test_an_old_store_is_recomputed_and_takes_new_and_late_data(old_store, release):
    expected, alerts = release.facts["daily_steps"], old_store.rows("alerts", "tracked")

    # With the days gone, the totals can only come from the old minutes.
    with old_store.database.write() as connection:
        connection.execute(schema.days.delete())
    back_s = time.time() - release.now.timestamp() - 5
    recomputation = Recomputation(
        old_store.database, BehaviourSettings(), lambda: time.time() - back_s, patience_s=0
    )
    subjects = ["tracked", "walker", *(["phone"] if "phone_steps" in release.facts else [])]
    assert dict(recomputation.run(subjects)) == dict.fromkeys(subjects, True)
    assert daily_steps(old_store) == expected
    assert daily_steps(old_store, "phone") == release.facts.get("phone_steps", [])
    assert [row["id"] for row in old_store.rows("alerts", "tracked")] == [row["id"] for row in alerts]

    # At three in the morning, when the subject was asleep, and at noon of the next day.
    starts = (release.now - timedelta(hours=34), release.now - timedelta(hours=1))
    strolls = [Minutes(subject="tracked", device="watch", start=start, steps=[100] * 5) for start in starts]
    assert old_store.process(*strolls, now=release.now) == []
    assert daily_steps(old_store) == [*expected[:-1], expected[-1] + 500, 500]


def test_an_old_rejected_epoch_can_be_resent(release, tmp_path):
    with release.unpack_store(tmp_path / "data") as store:
        store.run("resend")

        assert daily_steps(store, "refused") == [110]


def assert_like_an_unbroken_walk(minutes, release, folder):
    with closing(Store(folder)) as fresh:
        records = release.read("walk-before", Record) + release.read("walk-after", Record)
        unbroken = finish_walk(fresh, release, SubjectSignals(), records)
    assert [minute.seconds for minute in minutes] == [60] * release.facts["walk_minutes"]
    assert [(each.counts, each.bpm) for each in minutes] == [(each.counts, each.bpm) for each in unbroken]
    # A later step detector may differ a little from the one that began the minute.
    assert minutes[1].steps == pytest.approx(release.facts["cadence"], abs=5)


def test_the_embedded_service_continues_an_old_stream(release, tmp_path):
    now_s = release.now.timestamp() + 180
    with release.unpack_store(tmp_path / "data") as store:
        with closing(EmbeddedRunner(store.database, BehaviourSettings(), lambda: now_s)) as runner:
            assert runner.submit(release.read("walk-after", Record)).result() == {}
        [row] = store.rows("signal_states", "walker")
        minutes = finish_walk(store, release, SubjectSignals.from_bytes(row["state"]), [])

    assert_like_an_unbroken_walk(minutes, release, tmp_path / "fresh")


def test_a_worker_continues_from_old_messages_on_the_state_and_epoch_topics(release, tmp_path):
    signals = SubjectSignals.from_bytes(
        Entry.decode((release.folder / "signal-state.bin").read_bytes()).state
    )

    with closing(Store(tmp_path / "data")) as store:
        records, epochs = release.read("walk-after", Record), release.read("epochs", Epoch)
        minutes = finish_walk(store, release, signals, records, epochs)

    assert_like_an_unbroken_walk(minutes, release, tmp_path / "fresh")
