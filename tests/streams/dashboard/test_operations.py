import logging
import sqlite3
import time
from importlib.metadata import version

from actistream.broker.producer import RecordProducer
from actistream.logs import SparseLog
from actistream.operations.flow import note_flow
from actistream.records import Minutes
from actistream.store.progress import Devices, DeviceStatus
from actistream.store.rejections import Rejection, Selection, read_sizes, save_rejections
from actistream.store.schema import subjects, webhooks
from actistream.store.subjects import lock_subjects, save_subjects
from support.pages import figures_of, text_of
from support.service import START, minutes_record, running_service, sitting_record


def test_a_new_service_has_calm_empty_pages(api):
    operations = text_of(api.admin.get("/operations"))

    assert "Nudge latency not known" in operations
    assert "No record has been rejected." in operations
    assert "No patients yet" in text_of(api.admin.get("/"))
    assert "Nothing to review" in text_of(api.admin.get("/alerts"))


def test_rejections_latency_and_a_failing_webhook_are_shown_without_its_secret_path(api):
    broken = [minutes_record("broken", START.replace(hour=hour)) | {"bpm": [70]} for hour in (1, 2)]
    api.admin.post("/v1/records", json=broken)
    api.send(sitting_record("sitter", 31))
    with api.database.write() as connection:
        endpoint = {"id": "hook", "url": "https://receiver.invalid/s3cret", "secret": "whsec_", "types": ""}
        endpoint |= {"cursor": 10**6, "paused_until": 0, "lease_until": 0}
        state = {
            "failures": 3,
            "last_error": "HTTP 503",
            "disabled": "it answered 410",
            "created_at": time.time(),
        }
        connection.execute(webhooks.insert().values(endpoint | state))

    page = api.admin.get("/operations")

    assert "differ in length: [1, 10] broken http 2 just now" in text_of(page)
    assert "Nudge latency not known" not in text_of(page)
    assert "receiver.invalid hook Disabled HTTP 503" in text_of(page)
    assert "s3cret" not in page.text


def test_the_silent_devices_of_the_discharged_are_not_listed(api):
    for subject, discharged_on in (("staying", "2100-01-01"), ("left", "2026-03-01")):
        with api.database.write() as connection:
            [row] = lock_subjects(connection, [subject])
            row.change_profile({"programme": {"discharged_on": discharged_on}}, None, 0)
            row.progress.part(Devices).devices[f"{subject}-band"] = DeviceStatus(
                time.time(), 0, 0, 0, silent=True
            )
            save_subjects(connection, [row])

    shown = text_of(api.admin.get("/operations"))

    assert "Silent devices 1 " in shown
    assert ("staying-band" in shown, "left-band" in shown) == (True, False)


def totals_of_charts(page):
    return [sum(filter(None, figure["data"][0]["y"])) for figure in figures_of(page)]


def test_the_charts_hold_what_was_taken_and_refused_and_the_log_holds_no_data(api, caplog, monkeypatch):
    monkeypatch.setattr("actistream.store.rejections._log", SparseLog(logging.getLogger("refusals")))
    api.send(sitting_record("sitter", 31), minutes_record())
    for _ in range(3):
        api.admin.post("/v1/records", json=minutes_record("secret-name") | {"placement": "secret-place"})
    api.service.monitor.save_history()

    page = api.admin.get("/operations")

    ingest, _, slowest_nudge_s, refused = totals_of_charts(page)
    assert (ingest, refused) == (2, 3)
    assert 0 < slowest_nudge_s < 600
    assert f"actistream {version('actistream')}" in text_of(page)
    assert f"SQLite {sqlite3.sqlite_version}" in text_of(page)
    assert len([line for line in caplog.messages if "were refused" in line]) == 1
    assert "secret" not in caplog.text


def test_a_stop_of_data_and_a_loss_in_kafka_are_warned_of(api, caplog):
    api.send(minutes_record())
    assert "No data has come through" not in api.admin.get("/operations").text
    with api.database.write() as connection:
        connection.execute(subjects.update().values(heard_at=time.time() - 25 * 3600))
        save_rejections(connection, [Rejection("kafka", None, "20 messages are gone", b"x")], time.time())
        assert read_sizes(connection, Selection()) == {}
    for _ in range(2):
        api.service.monitor.save_history()

    shown = text_of(api.admin.get("/operations"))

    assert "No data has come through for 25 h" in shown
    assert "Kafka lost messages, just now: 20 messages are gone" in shown
    assert caplog.messages.count("No data has come through for 1500 minutes") == 1


def test_on_kafka_the_charts_show_lag_and_records_that_passed_no_gateway(kafka_settings, postgres_url):
    with running_service(postgres_url, kafka_settings) as api, RecordProducer(kafka_settings) as producer:
        with api.database.write() as connection:
            note_flow(connection, time.time() - 300, 0, {"taken": 0})
        producer.send([Minutes(subject=f"p{number}", start=START, steps=[1]) for number in range(4)])
        api.service.monitor.refresh()
        api.service.monitor.save_history()
        page = api.admin.get("/operations")
    ingest, lag, _, _ = (max(filter(None, figure["data"][0]["y"]), default=0) for figure in figures_of(page))
    assert (ingest, lag) == (4, 4)
    assert "PostgreSQL" in text_of(page)
