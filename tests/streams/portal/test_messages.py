"""Nudges and reminders on their way, to an independent push service and a real mail server."""

import base64
import json
import threading
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from actistream.delivery.phrases import MESSAGES
from actistream.store.progress import Devices, DeviceStatus
from actistream.store.subjects import lock_subjects, save_subjects
from support.portal import delivery_of, patient_client, raise_for
from support.push import subscribed
from support.receiver import Receiver
from support.service import eventually, resolve_only, running_service

NEVER_ASLEEP = {"sleep_start": "00:00", "sleep_end": "00:00"}


def sent(api, alert_id):
    return eventually(lambda: (found := delivery_of(api, alert_id)).get("sent_at") and found)


def has_problem(api, alert_id, words):
    return eventually(lambda: words in (delivery_of(api, alert_id).get("problem") or ""))


def set_silent(api, subject, silent):
    with api.database.write() as connection:
        [row] = lock_subjects(connection, [subject])
        row.progress.part(Devices).devices["watch"] = DeviceStatus(time.time(), 0, 0, 0, silent=silent)
        save_subjects(connection, [row])


def test_a_nudge_decrypts_verifies_and_expires_with_the_nudge(api, subscribe):
    subscriber = subscribed(patient_client(api, "pushed"), subscribe)
    raise_for(api.database, "first", "pushed", age_s=100)

    found = sent(api, "first")
    [message], [headers] = subscriber.messages, subscriber.requests
    assert (message["id"], message["body"]) == ("first", found["text"])
    assert (found["ways"], found["delivered_at"], found["problem"]) == (["push"], None, None)
    assert 470 < int(headers["ttl"]) <= 500
    claims = json.loads(base64.urlsafe_b64decode(headers["authorization"].split(".")[1] + "=="))
    assert subscriber.subscription["endpoint"].startswith(claims["aud"] + "/notify/")
    assert claims["sub"] == "mailto:operator@example.org"
    assert 0 < claims["exp"] - time.time() < 86_400


def test_the_push_service_does_refuse_another_signer(api, subscribe, tmp_path):
    with running_service(tmp_path, public_url="http://127.0.0.1:1") as other:
        stranger = subscribe(patient_client(other, "p1").get("/me/session").json()["push_key"])
    patient_client(api, "missigned").post("/me/push", json=stranger.subscription).raise_for_status()
    raise_for(api.database, "missigned", "missigned")
    assert has_problem(api, "missigned", "answered 400")
    assert stranger.messages == []


def test_wordings_are_used_in_turn_in_the_patients_language(api, subscribe):
    subscriber = subscribed(patient_client(api, "varied"), subscribe)
    api.admin.put(
        "/v1/wording/es", json={"nudge": "¡Arriba! 🙂\nLleva {minutes} minutos."}
    ).raise_for_status()
    api.admin.put("/v1/subjects/varied/contact", json={"language": "es"}).raise_for_status()
    for number in range(3):
        raise_for(api.database, f"varied-{number}", "varied")
        sent(api, f"varied-{number}")
    assert [each["body"] for each in subscriber.messages] == [
        "¡Arriba! 🙂",
        "Lleva 30 minutos.",
        "¡Arriba! 🙂",
    ]


def test_a_410_removes_the_subscription_and_mail_takes_over(api, subscribe, mail):
    subscriber = subscribed(patient_client(api, "gone"), subscribe)
    api.admin.put("/v1/subjects/gone/contact", json={"email": "gone+1@example.org"}).raise_for_status()
    subscriber.expire()
    for alert_id in ("gone-1", "gone-2"):
        raise_for(api.database, alert_id, "gone")
        assert sent(api, alert_id)["ways"] == ["mail"]

    assert len(subscriber.requests) == 1
    assert [phone["push"] for phone in api.admin.get("/v1/subjects/gone/access").json()["phones"]] == [False]
    (title, body), _ = mail.to("gone+1@example.org")
    assert title == MESSAGES["nudge_title"]
    assert "http://127.0.0.1:1/me?message=gone-1" in body


def test_a_busy_push_service_is_tried_again_and_one_that_may_have_taken_it_is_not(api, subscribe):
    busy, unsure = (subscribed(patient_client(api, name), subscribe) for name in ("busy", "unsure"))
    busy.fail(status=503)
    unsure.fail(status=504)
    for name in ("unsure", "busy"):
        raise_for(api.database, name, name)
    has_problem(api, "unsure", "504")
    has_problem(api, "busy", "503")
    busy.fail()
    unsure.fail()

    assert sent(api, "busy")["problem"] is None
    assert (len(busy.messages), len(unsure.requests)) == (1, 1)


@pytest.mark.parametrize(
    ("name", "profile", "age_s", "reason"),
    [
        ("late", {}, 601, "expired"),
        ("paused", {"nudges": {"paused": True}}, 0, "paused"),
        ("discharged", {"programme": {"discharged_on": "2020-01-01"}}, 0, "discharged"),
        ("off", {"alerts": {"off": ["sedentary.prolonged"]}}, 0, "turned off"),
    ],
)
def test_a_nudge_that_has_become_wrong_is_not_sent(api, subscribe, mail, name, profile, age_s, reason):
    subscriber = subscribed(patient_client(api, name), subscribe)
    api.admin.put(f"/v1/subjects/{name}/contact", json={"email": f"{name}@example.org"}).raise_for_status()
    api.admin.put(f"/v1/subjects/{name}", json=profile).raise_for_status()
    raise_for(api.database, name, name, age_s=age_s)
    assert has_problem(api, name, reason)
    assert subscriber.requests == mail.to(f"{name}@example.org") == []


def test_nothing_is_sent_of_a_clinical_or_withheld_alert_or_to_a_revoked_phone(api, subscribe):
    kept, revoked = (subscribed(patient_client(api, name), subscribe) for name in ("kept", "revoked"))
    api.admin.delete("/v1/subjects/revoked/access")
    raise_for(api.database, "to-revoked", "revoked")
    raise_for(api.database, "clinical", "kept", "trend.negative")
    raise_for(api.database, "withheld", "kept", withheld="quiet_hours")
    raise_for(api.database, "last", "kept")
    sent(api, "last")
    assert ([message["id"] for message in kept.messages], revoked.requests) == (["last"], [])


def test_a_silent_or_unworn_device_gets_one_reminder_a_day_and_none_once_it_is_back(api, subscribe):
    subscribers = {
        name: subscribed(patient_client(api, name), subscribe) for name in ("silent", "unworn", "back")
    }
    for name in subscribers:
        api.admin.put(f"/v1/subjects/{name}", json=NEVER_ASLEEP).raise_for_status()
        set_silent(api, name, name != "back")
        raise_for(api.database, name, name, "wear.low" if name == "unworn" else "data.silent", device="watch")
    for name in ("silent", "unworn"):
        assert sent(api, name)["text"] == MESSAGES[name].split("\n")[0]
    raise_for(api.database, "another", "silent", "wear.low", days=3)

    assert has_problem(api, "another", "another reminder")
    assert has_problem(api, "back", "sending again")
    assert [len(subscriber.messages) for subscriber in subscribers.values()] == [1, 1, 0]


def test_a_reminder_waits_for_the_end_of_quiet_hours(api, subscribe, monkeypatch):
    monkeypatch.setattr("actistream.delivery.courier._HOLD_S", 0.2)
    subscriber, now = subscribed(patient_client(api, "night"), subscribe), datetime.now(UTC)
    start, end = (f"{now + timedelta(hours=hours):%H:%M}" for hours in (-1, 1))
    api.admin.put(
        "/v1/subjects/night", json=NEVER_ASLEEP | {"nudges": {"quiet_start": start, "quiet_end": end}}
    )
    raise_for(api.database, "night", "night", "wear.low", days=3)
    has_problem(api, "night", "quiet hours")
    assert subscriber.requests == []

    api.admin.put("/v1/subjects/night", json={"nudges": {"quiet_start": end, "quiet_end": start}})
    sent(api, "night")
    assert 3400 < int(subscriber.requests[0]["ttl"]) <= 3600


def test_a_text_goes_through_the_sms_gateway_before_mail(api, mail, tmp_path, monkeypatch):
    texts = []

    class Gateway(BaseHTTPRequestHandler):
        def do_POST(self):
            texts.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Gateway) as gateway:
        threading.Thread(target=gateway.handle_request, daemon=True).start()
        monkeypatch.setenv("ACTISTREAM_SMS_URL", f"json://127.0.0.1:{gateway.server_port}/?:to={{number}}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        with running_service(tmp_path, public_url="http://127.0.0.1:1") as own:
            own.admin.put("/v1/subjects/p1", json={})
            contact = {"mobile": "+370 600-00000", "email": "texted@example.org"}
            own.admin.put("/v1/subjects/p1/contact", json=contact).raise_for_status()
            raise_for(own.database, "texted", "p1")
            found = sent(own, "texted")

    assert (found["ways"], mail.to("texted@example.org")) == (["sms"], [])
    assert [(text["to"], found["text"] in text["message"]) for text in texts] == [("+37060000000", True)]


def test_a_push_address_is_held_to_the_webhook_guard_when_given_and_when_used(
    api, subscribe, tmp_path, monkeypatch
):
    resolve_only(monkeypatch, {"push.example.org": ["127.0.0.1"]})
    with running_service(tmp_path, public_url="http://127.0.0.1:1") as lenient:
        subscriber = subscribed(patient_client(lenient, "p1"), subscribe)
    monkeypatch.setenv("ACTISTREAM_WEBHOOK_ALLOW_PRIVATE", "false")
    given = subscriber.subscription
    with running_service(tmp_path, public_url="http://127.0.0.1:1") as strict:
        phone = patient_client(strict, "p2")
        for change, cause in (
            ({}, "private address"),
            ({"endpoint": given["endpoint"].replace("127.0.0.1", "push.example.org")}, "private address"),
            ({"endpoint": "not-an-address"}, "must be an address"),
            ({"keys": given["keys"] | {"p256dh": "AAAA"}}, "P-256"),
        ):
            answer = phone.post("/me/push", json=given | change)
            assert (answer.status_code, cause in answer.text) == (400, True)
        raise_for(strict.database, "guarded", "p1")
        has_problem(strict, "guarded", "private address")
    assert subscriber.requests == []


def test_a_webhook_an_apps_stream_and_its_receipts_are_ways_and_a_nurses_stream_is_not(api):
    def listen(client):
        with client.stream("GET", "/v1/events", params={"subject": "apps", "after": 0}) as response:
            next(line for line in response.iter_lines() if line.startswith("data:"))

    api.admin.put("/v1/subjects/apps", json={})
    with closing(Receiver().listen()) as receiver:
        hook = api.admin.post("/v1/webhooks", json={"url": receiver.url, "subject": "apps"}).json()
        receiver.secret, gate = hook["secret"], threading.Event()
        receiver.answer = lambda _: (204 if gate.is_set() else 500, {})
        raise_for(api.database, "apps", "apps")
        listen(api.staff("Watching", admin=True))
        eventually(lambda: receiver.requests)
        assert delivery_of(api, "apps") == {}
        gate.set()
        assert sent(api, "apps")["ways"] == ["webhook"]

    listen(api.client("read", "apps"))
    eventually(lambda: delivery_of(api, "apps")["ways"] == ["webhook", "stream"])
    app = api.client("care", "apps")
    assert app.post("/v1/alerts/apps/receipts", json={"step": "opened"}).json()["opened_at"]
    assert app.post("/v1/alerts/apps/receipts", json={"step": "answered"}).status_code == 400
