"""Messages to staff, through a real SMTP server."""

import json
import logging
import threading
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from logging.handlers import BufferingHandler

import pytest

from actistream.access.staff import add_person, change_person
from actistream.delivery.notifier import Notifier
from actistream.delivery.settings import DeliverySettings
from actistream.delivery.subscriptions import change_wishes, next_digest_s
from actistream.errors import UserError
from actistream.store import subscriptions
from actistream.store.alert_feed import newest_sequence
from actistream.store.alerts import acknowledge
from actistream.store.assignments import save_assignments
from actistream.store.database import Database
from actistream.store.panels import save_role
from actistream.store.subscriptions import Wishes
from support.mail import MailServer
from support.service import eventually, make_panel, raise_alert, running_service

PUBLIC_URL = "https://care.example.org"
ADDRESS = "nurse+heart@example.org"


@pytest.fixture
def mail(monkeypatch):
    with closing(MailServer()) as server:
        monkeypatch.setenv("ACTISTREAM_MAIL_URL", server.url)
        monkeypatch.setenv("ACTISTREAM_NOTIFY_INTERVAL_S", "0.05")
        yield server


@pytest.fixture
def database(tmp_path):
    with closing(Database.in_folder(tmp_path)) as store:
        yield store


def subscribe(database, address=ADDRESS, now_s=0, **wishes):
    panel = make_panel(database, address, ["heart-patient", "second-patient"])
    with database.write() as connection:
        person = add_person(connection, {"name": "Nurse A", "email": address}, now_s)
        save_role(connection, panel, person.id, "member")
        change_wishes(connection, person, {"mode": "alerts"} | wishes, now_s)
    return person


def notifying(database, mail, clock=time.time):
    settings = DeliverySettings(mail_url=mail.url, notify_interval_s=0.05)
    return closing(Notifier(database, settings, PUBLIC_URL, clock))


def caught_up(database, person):
    def is_done():
        with database.read() as connection:
            return subscriptions.read_subscription(connection, person.id).cursor == newest_sequence(
                connection
            )

    eventually(is_done)


def test_mail_arrives_once_across_a_restart_with_a_link_and_no_health_data(tmp_path, mail):
    with running_service(tmp_path, public_url=PUBLIC_URL) as first:
        first.admin.put("/v1/subjects/heart-patient", json={"name": "Patient Zed"})
        raise_alert(first.database, "before-subscribing", "heart-patient", age_s=60)
        person = subscribe(first.database)
        raise_alert(first.database, "first-alert", "heart-patient")
        eventually(lambda: mail.messages)
    with closing(Database.in_folder(tmp_path)) as database:
        raise_alert(database, "while-stopped", "heart-patient")
    with running_service(tmp_path, public_url=PUBLIC_URL) as second:
        caught_up(second.database, person)
        raise_alert(second.database, "of-another-panel", "hip-patient")
        caught_up(second.database, person)

    assert [(subject, text.splitlines()) for subject, text in mail.to(ADDRESS)] == [
        (
            "actistream: 1 new alert to review",
            [
                f"Waiting for review among your patients: 1 new alert, {total} in all.",
                "",
                f"{PUBLIC_URL}/alerts",
            ],
        )
        for total in (2, 3)
    ]
    headers = str([message.items() for _, message in mail.messages])
    assert not any(word in headers for word in ("Zed", "heart-patient", "first-alert", "trend", "steps"))


def test_nudges_and_alerts_that_are_withheld_seen_or_not_theirs_send_nothing(database, mail):
    person = subscribe(database, only_assigned=True)
    with database.write() as connection:
        save_assignments(connection, ["heart-patient"], person.id, 0)
    raise_alert(database, "nudge", "heart-patient", kind="sedentary.prolonged")
    raise_alert(database, "withheld", "heart-patient", withheld="paused")
    raise_alert(database, "a-colleagues", "second-patient")
    raise_alert(database, "seen", "heart-patient")
    with database.write() as connection:
        acknowledge(connection, "seen", "Nurse B", 1)
    with notifying(database, mail):
        caught_up(database, person)
        assert mail.messages == []
        raise_alert(database, "theirs", "heart-patient")
        caught_up(database, person)
    assert "assigned to you: 1 new alert, 1 in all" in mail.to(ADDRESS)[0][1]


def test_someone_who_is_disabled_gets_nothing(database, mail):
    gone, staying = subscribe(database), subscribe(database, "b@example.org")
    with database.write() as connection:
        change_person(connection, gone, {"disabled": True}, 0)
    raise_alert(database, "a1", "heart-patient")
    with notifying(database, mail):
        caught_up(database, staying)
    assert [recipients for recipients, _ in mail.messages] == [["b@example.org"]]


def test_several_gateways_on_postgresql_tell_each_person_of_each_alert_once(postgres_url, mail):
    with ExitStack() as stack:
        stores = [stack.enter_context(closing(Database(postgres_url))) for _ in range(3)]
        people = [subscribe(stores[0], f"n{number}@example.org") for number in range(4)]
        for store in stores:
            stack.enter_context(notifying(store, mail))
        for number in range(5):
            raise_alert(stores[0], f"a{number}", "heart-patient")
            for person in people:
                caught_up(stores[0], person)
    assert [len(mail.to(person.email)) for person in people] == [5] * 4


def test_a_lease_left_by_a_killed_process_holds_others_off_until_it_runs_out(database, mail):
    person, other = subscribe(database), subscribe(database, "b@example.org")
    raise_alert(database, "a1", "heart-patient")
    with database.write() as connection:
        subscriptions.lease(connection, person.id, 0, until_s=120)
    now = [119]
    with notifying(database, mail, lambda: now[0]):
        caught_up(database, other)
        assert mail.to(ADDRESS) == []
        now[0] = 120
        caught_up(database, person)
    assert len(mail.to(ADDRESS)) == 1


def test_a_refused_message_is_reported_and_sent_when_the_server_is_back(tmp_path, mail, monkeypatch):
    log = BufferingHandler(10_000)
    monkeypatch.setattr(logging.root, "handlers", [log])
    mail.refusing = True
    with running_service(tmp_path, public_url=PUBLIC_URL) as api:
        person = subscribe(api.database)
        path = f"/v1/staff/{person.id}/notifications"
        raise_alert(api.database, "a1", "heart-patient")
        assert "refused the message" in eventually(lambda: api.admin.get(path).json()["last_error"])
        assert api.admin.post(f"{path}/test").status_code == 400
        mail.refusing = False
        caught_up(api.database, person)
        assert api.admin.get(path).json()["failures"] == 0
    assert len(mail.to(ADDRESS)) == 1
    lines = "\n".join(record.getMessage() for record in log.buffer)
    assert (f"A message to {person.id} failed" in lines, ADDRESS in lines) == (True, False)


def test_a_digest_comes_once_a_day_at_local_time_however_often_the_service_restarts(database, mail):
    def at(day, hour):
        return datetime(2026, 3, day, hour, tzinfo=UTC).timestamp()

    subscribe(database, now_s=at(2, 0), mode="digest", digest_time="07:00", timezone="Europe/Vilnius")
    witness = subscribe(database, "witness@example.org")
    counts = []
    for number, now_s in enumerate([at(2, 5) - 1, at(2, 5), at(2, 20), at(6, 12), at(6, 13)]):
        raise_alert(database, f"a{number}", "heart-patient")
        with notifying(database, mail, lambda now_s=now_s: now_s):
            caught_up(database, witness)
        counts.append(len(mail.to(ADDRESS)))

    assert counts == [0, 1, 1, 2, 2]
    subject, text = mail.to(ADDRESS)[1]
    assert (subject, "2 new alerts, 4 in all" in text) == ("actistream: your daily digest", True)


@pytest.mark.parametrize(
    ("after", "expected"),
    [("2026-03-28T01:30Z", "2026-03-29T01:30Z"), ("2026-10-25T00:30Z", "2026-10-26T01:30Z")],
    ids=["the hour is skipped", "the hour is repeated"],
)
def test_a_change_of_the_clocks_neither_drops_nor_doubles_a_digest(after, expected):
    wishes = Wishes("digest", digest_time="03:30", timezone="Europe/Vilnius")
    due_s = next_digest_s(wishes, datetime.fromisoformat(after).timestamp())
    assert datetime.fromtimestamp(due_s, UTC) == datetime.fromisoformat(expected)


def test_another_channel_is_set_only_by_an_admin_and_never_shown(tmp_path, mail):
    taken = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            taken.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(200)
            self.end_headers()

    with (
        HTTPServer(("127.0.0.1", 0), Handler) as server,
        running_service(tmp_path, public_url=PUBLIC_URL) as api,
    ):
        threading.Thread(target=server.handle_request, daemon=True).start()
        nurse = api.staff("Nurse A", {make_panel(api.database, "Heart", ["p1"]): "viewer"})
        path, channel = (
            f"/v1/staff/{nurse.staff_id}/notifications",
            f"json://127.0.0.1:{server.server_port}/hush",
        )

        assert "no e-mail address" in nurse.put(path, json={"mode": "alerts"}).json()["detail"]
        assert nurse.put(path, json={"channel": channel}).status_code == 403
        for wrong in (
            {"channel": "nonsense://x"},
            {"channel": ""},
            {"timezone": "Mars"},
            {"digest_time": "7"},
        ):
            assert api.admin.put(path, json=wrong).status_code == 400
        assert api.admin.put(path, json={"channel": channel}).json()["channel"] == "json"
        assert "hush" not in nurse.put(path, json={"mode": "alerts"}).raise_for_status().text
        assert "hush" not in api.admin.get(f"/team/staff/{nurse.staff_id}").raise_for_status().text
        raise_alert(api.database, "a1", "p1")
        assert eventually(lambda: taken)[0]["message"].endswith(f"{PUBLIC_URL}/alerts")
    assert mail.messages == []


def test_mail_settings_that_cannot_work_stop_the_start(database, mail):
    with pytest.raises(UserError, match="ACTISTREAM_PUBLIC_URL"):
        Notifier(database, DeliverySettings(mail_url=mail.url), None, time.time)
    with pytest.raises(UserError, match="ACTISTREAM_MAIL_URL must be"):
        Notifier(database, DeliverySettings(mail_url="smtp.example.org"), PUBLIC_URL, time.time)
