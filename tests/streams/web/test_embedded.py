import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import timedelta

import httpx
import numpy as np
import pytest
from sqlalchemy import event, func, select

from actistream.behaviour.minutes import read_minutes
from actistream.behaviour.settings import BehaviourSettings
from actistream.behaviour.stage import BehaviourStage
from actistream.behaviour.update import SubjectUpdate
from actistream.clock import minute_of
from actistream.errors import UserError
from actistream.records import Accel, Minutes
from actistream.runners.embedded import EmbeddedRunner
from actistream.runners.ingest import Unavailable
from actistream.signal.stage import SubjectSignals
from actistream.signal.together import update_together
from actistream.simulation.habits import Activity
from actistream.simulation.raw import raw_signal
from actistream.store.database import Database
from actistream.store.results import read_alerts, read_days
from actistream.store.schema import signal_states
from support.service import START, eventually, make_key, minutes_record, serving_process


class Embedded:
    """A runner whose clock the test moves."""

    def __init__(self, folder, **options):
        self.now_s = START.timestamp() + 3600
        self.database = Database.in_folder(folder)
        self.runner = EmbeddedRunner(self.database, BehaviourSettings(), lambda: self.now_s, **options)

    def take(self, *records):
        return self.runner.submit(records).result()

    def minutes(self, subject="p1"):
        with self.database.read() as connection:
            return read_minutes(connection, subject, 0, minute_of(START) + 60, BehaviourSettings())

    def whole_walk(self, subject="p1"):
        """The minutes once the idle flush has published the end of `walk`."""
        self.now_s += 100
        eventually(lambda: sum(minute.seconds for minute in self.minutes(subject)) >= 149)
        return self.minutes(subject)

    def close(self):
        self.runner.close()
        self.database.close()


@pytest.fixture
def embedded(tmp_path):
    with closing(Embedded(tmp_path)) as running:
        yield running


@pytest.mark.parametrize("packet_s", [10, 2040])
@pytest.mark.parametrize(("last_minute", "nudges"), [(Activity.SITTING, 1), (Activity.WALKING, 0)])
def test_an_upload_that_ends_with_a_walk_earns_no_nudge(embedded, packet_s, last_minute, nudges):
    samples = np.concatenate([raw_signal(Activity.SITTING, 33 * 60), raw_signal(last_minute, 60)])
    packets = [
        Accel(
            subject="p1",
            start=START + timedelta(seconds=second),
            rate_hz=50,
            unit="mg",
            packed=(1000 * samples[50 * second : 50 * (second + packet_s)]).astype("<i2").tobytes(),
        )
        for second in range(0, 34 * 60, packet_s)
    ]
    embedded.now_s = START.timestamp() + 34 * 60 + 1
    assert embedded.take(*packets) == {}
    with embedded.database.read() as connection:
        assert len(read_alerts(connection, "p1")) == nudges


def walk(subject="p1"):
    """150 seconds of walking, in packets of 10 seconds."""
    bounce = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * np.arange(150 * 50) / 50)
    level = [0.0] * 500
    return [
        Accel(
            subject=subject,
            placement="waist",
            start=START + timedelta(seconds=10 * index),
            rate_hz=50,
            x=level,
            y=packet.tolist(),
            z=level,
        )
        for index, packet in enumerate(bounce.reshape(-1, 500))
    ]


def test_a_stream_that_stops_has_its_last_partial_minute_published(embedded):
    embedded.take(*walk())
    assert [minute.seconds for minute in embedded.whole_walk()] == [60, 60, 30]


def test_a_restart_in_mid_minute_changes_no_result(tmp_path):
    with closing(Embedded(tmp_path)) as first:
        first.take(*walk("undisturbed"), *walk()[:8])
    with closing(Embedded(tmp_path)) as second:
        second.take(*walk()[8:])
        assert second.whole_walk() == second.whole_walk("undisturbed")


def test_a_record_that_breaks_the_signal_stage_half_way_is_refused_alone(embedded, monkeypatch):
    update = SubjectSignals.update

    def fail_afterwards(signals, record, now_s):
        epochs = update(signals, record, now_s)
        if record.device == "cursed":
            raise ZeroDivisionError
        return epochs

    monkeypatch.setattr(SubjectSignals, "update", fail_afterwards)
    cursed = Accel(
        subject="p1",
        device="cursed",
        start=START + timedelta(minutes=10),
        rate_hz=50,
        x=[0] * 500,
        y=[1] * 500,
        z=[0] * 500,
    )
    reasons = embedded.take(*walk()[:9], cursed, *walk()[9:], *walk("undisturbed"))

    assert reasons == {9: "the signal stage failed with ZeroDivisionError"}
    assert embedded.whole_walk() == embedded.whole_walk("undisturbed")


def test_a_record_that_breaks_the_behaviour_stage_is_refused_alone(embedded, monkeypatch):
    run = SubjectUpdate.run

    def fail_on_thirteen(update, epochs, *rest):
        if any(epoch.steps == [13] for epoch in epochs):
            raise ZeroDivisionError
        return run(update, epochs, *rest)

    monkeypatch.setattr(SubjectUpdate, "run", fail_on_thirteen)
    records = [
        Minutes(subject="p1", start=START + timedelta(minutes=steps), steps=[steps]) for steps in (12, 13, 14)
    ]
    assert list(embedded.take(*records)) == [1]
    assert [minute.steps for minute in embedded.minutes()] == [12, 14]


def test_a_record_whose_state_cannot_be_saved_is_refused_alone(embedded, monkeypatch):
    to_bytes = SubjectSignals.to_bytes

    def fail_for_one(signals):
        if b"cursed" in (state := to_bytes(signals)):
            raise OverflowError
        return state

    monkeypatch.setattr(SubjectSignals, "to_bytes", fail_for_one)
    records = [Minutes(subject=subject, start=START, steps=[5]) for subject in ("p1", "cursed", "p2")]
    assert embedded.take(*records) == {1: "storing the record failed with OverflowError"}
    assert [len(embedded.minutes(record.subject)) for record in records] == [1, 0, 1]


def test_a_failed_commit_stores_nothing_and_a_resend_gives_the_undisturbed_result(embedded, monkeypatch):
    process = BehaviourStage.process

    def fail_afterwards(stage, connection, epochs):
        process(stage, connection, epochs)
        connection.exec_driver_sql("SELECT * FROM a_table_that_is_missing")

    embedded.take(*walk("undisturbed"), *walk()[:4])
    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(BehaviourStage, "process", fail_afterwards)
        embedded.take(*walk()[4:])
    assert embedded.minutes() == []
    embedded.take(*walk()[4:])
    assert embedded.whole_walk() == embedded.whole_walk("undisturbed")


def test_a_state_erased_while_the_signal_stage_runs_does_not_come_back(embedded, monkeypatch):
    def erase_meanwhile(batch, now_s):
        monkeypatch.undo()
        with embedded.database.write() as connection:
            connection.execute(signal_states.delete())
        update_together(batch, now_s)

    embedded.take(*walk()[:3])
    monkeypatch.setattr("actistream.runners.embedded.update_together", erase_meanwhile)
    embedded.take(*walk()[3:6])
    embedded.now_s += 100
    assert [minute.seconds for minute in eventually(embedded.minutes)] == [30]


def test_the_state_of_a_device_silent_for_a_month_is_dropped(embedded):
    def states():
        with embedded.database.read() as connection:
            return connection.scalar(select(func.count()).select_from(signal_states))

    embedded.take(*walk())
    assert states() == 1
    embedded.now_s += 31 * 86_400
    eventually(lambda: states() == 0)


def test_a_long_queue_refuses_more_records(tmp_path):
    record = Minutes(subject="p1", start=START, steps=[5])
    with closing(Embedded(tmp_path, max_waiting_records=3)) as embedded:
        with embedded.database.write():
            waiting = embedded.runner.submit([record] * 3)
            with pytest.raises(Unavailable, match="behind"):
                embedded.runner.submit([record])
        assert waiting.result() == {}
        assert embedded.take(record) == {}


def test_a_second_service_on_the_folder_is_refused(embedded, tmp_path):
    with pytest.raises(UserError, match="another service is running"):
        Embedded(tmp_path)


def test_a_full_disk_gives_503_leaves_reading_possible_and_recovers(api):
    # SQLite reports a page limit as it reports a full disk.
    limit = {"pages": 1}

    @event.listens_for(api.database.engine, "checkout")
    def limit_size(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {limit['pages']}")

    api.admin.put("/v1/subjects/p1", json={})
    week = minutes_record(count=7 * 1440)
    refused = api.admin.post("/v1/records", json=week)
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "2")
    assert api.admin.get("/readyz").status_code == 503
    assert api.items("/v1/subjects/p1/days") == []

    limit["pages"] = 2**30
    eventually(lambda: api.admin.get("/readyz").status_code == 200)
    api.send(week)
    assert sum(day["steps"] for day in api.items("/v1/subjects/p1/days")) == 7 * 1440 * 12


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_what_was_acknowledged_survives_the_end_of_the_process(tmp_path, ending):
    with closing(Database.in_folder(tmp_path)) as database:
        key = make_key(database, "admin")
    acknowledged, listening = [], threading.Event()

    with serving_process(tmp_path) as (process, url), ThreadPoolExecutor(5) as pool:
        client = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=120)

        def send(lane):
            with suppress(httpx.HTTPError):
                for number in range(10_000):
                    subject = f"patient-{lane}-{number}"
                    client.post("/v1/records", json=minutes_record(subject)).raise_for_status()
                    acknowledged.append(subject)

        def listen():
            with suppress(httpx.HTTPError), client.stream("GET", "/v1/events") as events:
                listening.set()
                events.read()

        pool.submit(listen)
        for lane in range(4):
            pool.submit(send, lane)
        eventually(lambda: len(acknowledged) > 30 and listening.is_set(), 120)
        process.send_signal(ending)
        assert process.wait(15) == (0 if ending == signal.SIGTERM else -signal.SIGKILL)
    client.close()

    with closing(Embedded(tmp_path)) as restarted, restarted.database.read() as connection:
        assert {read_days(connection, subject)[0].steps for subject in acknowledged} == {120}
    log = (tmp_path / "log").read_text()
    assert {json.loads(line)["level"] for line in log.splitlines()} == {"info"}
    assert key not in log
    assert "patient-" not in log
