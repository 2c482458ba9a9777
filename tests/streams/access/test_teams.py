"""Staff, panels and nurses, through the API."""

import json
import socket
from contextlib import closing

import pytest

from actistream.broker.settings import KafkaSettings
from support.receiver import Receiver
from support.service import eventually, make_panel, minutes_record, raise_alert, running_service


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request, tmp_path):
    """Starts the embedded service, or a gateway on PostgreSQL. These tests give its broker nothing to do."""
    if request.param == "sqlite":
        yield lambda: running_service(tmp_path)
        return
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        kafka = KafkaSettings(kafka=f"127.0.0.1:{reserved.getsockname()[1]}", kafka_timeout_s=1)
        yield lambda: running_service(request.getfixturevalue("postgres_url"), kafka)


def with_panels(api):
    """Two panels that share a patient, and a patient in neither."""
    for subject in ("heart-1", "both", "hip-1", "neither"):
        api.admin.put(f"/v1/subjects/{subject}", json={}).raise_for_status()
    return make_panel(api.database, "Heart", ["heart-1", "both"]), make_panel(
        api.database, "Hip", ["hip-1", "both"]
    )


def ids(client, path="/v1/subjects", **query):
    return [item["id"] for item in client.get(path, params=query).raise_for_status().json()["items"]]


def nurse_of(api, subject):
    nurse = api.admin.get(f"/v1/subjects/{subject}/team").json()["nurse"]
    return nurse and nurse["name"]


def assign(client, subject, nurse, **rest):
    return client.put(f"/v1/subjects/{subject}/nurse", json={"staff": nurse.staff_id, **rest}).status_code


def browser_of(api, staff_id):
    link = api.admin.post(f"/v1/staff/{staff_id}/sign-in-link").json()["url"]
    browser = api.client()
    # A preview of the link does not use it up.
    assert api.client().get(link).status_code == 200
    assert browser.post("/sign-in", data={"link": link.partition("=")[2]}).status_code == 303
    assert api.client().post("/sign-in", data={"link": link.partition("=")[2]}).status_code == 401
    return browser


def test_each_person_has_their_highest_role_for_each_patient_and_shared_keys_keep_their_reach(api):
    heart, hip = with_panels(api)
    nurse = api.staff("Nurse A", {heart: "member", hip: "viewer"})

    assert ids(nurse) == ["both", "heart-1", "hip-1"]
    assert ids(nurse, panel=hip) == ["both", "hip-1"]
    changes = {
        name: nurse.put(f"/v1/subjects/{name}", json={"age": 60}).status_code for name in ids(api.admin)
    }
    assert changes == {"both": 200, "heart-1": 200, "hip-1": 403, "neither": 403}
    assert nurse.get("/v1/subjects/neither").json() == nurse.get("/v1/subjects/nobody").json()
    assert ids(api.staff("New")) == []
    for client in (api.client("read"), api.client("care"), api.staff("Chief", admin=True)):
        assert ids(client) == ["both", "heart-1", "hip-1", "neither"]


def test_a_new_patient_joins_the_panel_of_whoever_adds_them(api):
    heart, hip = with_panels(api)
    one, two = api.staff("One", {heart: "member"}), api.staff("Two", {heart: "member", hip: "member"})

    assert one.put("/v1/subjects/new-1", json={}).status_code == 200
    assert "name the `panel`" in two.put("/v1/subjects/new-2", json={}).json()["detail"]
    assert two.put("/v1/subjects/new-2?panel=hip", json={}).status_code == 200
    assert one.put("/v1/subjects/new-3?panel=hip", json={}).status_code == 403
    assert one.put("/v1/subjects/new-4", json={"age": -1}).status_code == 400
    assert [(panel["name"], panel["patients"]) for panel in api.items("/v1/panels")] == [
        ("Heart", 3),
        ("Hip", 3),
    ]
    assert one.post("/v1/records", json=minutes_record("new-1")).status_code == 202
    assert one.post("/v1/records", json=[minutes_record("new-1"), minutes_record("new-2")]).status_code == 403


def test_the_scope_of_a_personal_key_lowers_its_holders_rights_and_never_raises_them(api):
    heart, _ = with_panels(api)

    def key_of(person, scope):
        return api.client_with(
            api.admin.post("/v1/keys", json={"scope": scope, "staff": person.staff_id}).json()["key"]
        )

    manager, chief = api.staff("Manager", {heart: "manager"}), api.staff("Chief", admin=True)
    rights = [
        [
            client.get("/v1/keys").status_code,
            client.get("/v1/audit").status_code,
            client.put("/v1/subjects/both", json={}).status_code,
        ]
        for client in (
            key_of(person, scope) for person in (manager, chief) for scope in ("admin", "care", "read")
        )
    ]
    lowered = [[403, 403, 200], [403, 403, 403]]
    assert rights == [[403, 200, 200], *lowered, [200, 200, 200], *lowered]
    for wrong in (
        {"scope": "ingest"},
        {"scope": "read", "subject": "both"},
        {"scope": "read", "staff": "nobody"},
    ):
        assert api.admin.post("/v1/keys", json={"staff": manager.staff_id} | wrong).status_code == 400


def test_leaving_a_panel_or_being_disabled_holds_in_an_open_session_and_stream(either):
    with either() as api:
        heart, hip = with_panels(api)
        nurse = api.staff("Nurse A", {heart: "member", hip: "viewer"})
        browser = browser_of(api, nurse.staff_id)
        with browser.stream("GET", "/v1/events") as stream:
            alerts = (json.loads(line[5:])["id"] for line in stream.iter_lines() if line.startswith("data:"))
            raise_alert(api.database, "before", "heart-1")
            assert next(alerts) == "before"

            api.admin.delete(f"/v1/panels/{heart}/staff/{nurse.staff_id}").raise_for_status()
            raise_alert(api.database, "after", "heart-1")
            raise_alert(api.database, "still-theirs", "hip-1")
            assert next(alerts) == "still-theirs"
            assert browser.get("/patients/heart-1").status_code == 403

            api.admin.put(f"/v1/staff/{nurse.staff_id}", json={"disabled": True}).raise_for_status()
            raise_alert(api.database, "too-late", "hip-1")
            assert list(alerts) == []
        assert (browser.get("/v1/me").status_code, nurse.get("/v1/me").status_code) == (401, 401)
        api.admin.put(f"/v1/staff/{nurse.staff_id}", json={"disabled": False})
        assert (browser.get("/v1/me").status_code, nurse.get("/v1/me").status_code) == (401, 200)


def test_patients_are_handed_over_only_to_those_who_may_look_after_them(either):
    with either() as api:
        heart, hip = with_panels(api)
        giver, taker = (
            api.staff("Giver", {heart: "member", hip: "member"}),
            api.staff("Taker", {heart: "member", hip: "viewer"}),
        )
        assert [assign(giver, subject, giver) for subject in ("heart-1", "both", "hip-1")] == [204] * 3
        assert assign(giver, "hip-1", taker) == 400
        path = f"/v1/staff/{giver.staff_id}/hand-over"
        assert taker.post(path, json={"to": taker.staff_id}).status_code == 403

        assert giver.post(path, json={"to": taker.staff_id}).json() == {
            "moved": ["both", "heart-1"],
            "kept": ["hip-1"],
        }
        assert ids(giver, nurse=taker.staff_id) == ["both", "heart-1"]
        assert api.items("/v1/audit", subject="both")[0]["action"] == f"assign to {taker.staff_id}"

        api.admin.delete(f"/v1/panels/{heart}/subjects/both").raise_for_status()
        assert [nurse_of(api, subject) for subject in ("heart-1", "both", "hip-1")] == [
            "Taker",
            None,
            "Giver",
        ]
        api.admin.put(
            f"/v1/panels/{heart}/staff/{taker.staff_id}", json={"role": "viewer"}
        ).raise_for_status()
        api.admin.put(f"/v1/staff/{giver.staff_id}", json={"disabled": True}).raise_for_status()
        assert [nurse_of(api, subject) for subject in ("heart-1", "hip-1")] == [None, None]


def test_a_panels_webhook_gets_its_patients_and_drops_what_waits_for_one_who_left(either, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_WEBHOOK_ALLOW_PRIVATE", "true")
    with either() as api, closing(Receiver()) as receiver:
        heart, _ = with_panels(api)
        manager = api.staff("Manager", {heart: "manager"})
        assert manager.post("/v1/webhooks", json={"url": receiver.url}).status_code == 403
        receiver.secret = manager.post("/v1/webhooks", json={"url": receiver.url, "panel": heart}).json()[
            "secret"
        ]
        for subject in ("both", "hip-1", "heart-1"):
            raise_alert(api.database, f"of-{subject}", subject)
        eventually(
            lambda: [hook for hook in api.items("/v1/webhooks") if hook["pending"] == 2 and hook["failures"]]
        )
        manager.delete(f"/v1/panels/{heart}/subjects/both").raise_for_status()
        receiver.listen()
        eventually(lambda: api.items("/v1/webhooks")[0]["pending"] == 0)

        assert [message["data"]["id"] for message in receiver.taken] == ["of-heart-1"]
        api.admin.delete(f"/v1/panels/{heart}").raise_for_status()
        assert (api.items("/v1/webhooks"), ids(manager), len(ids(api.admin))) == ([], [], 4)


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/v1/staff", {"name": " "}, "`name` must be"),
        ("/v1/staff", {}, "missing required field `name`"),
        ("/v1/staff", {"name": "B", "email": "a@example.org,b@example.org"}, "one address"),
        ("/v1/staff", {"name": "B", "email": "TAKEN@example.org"}, "Nurse A has that e-mail address"),
        ("/v1/staff", {"name": "B", "sub": "u1"}, "ACTISTREAM_OIDC_ISSUER"),
        ("/v1/panels", {"name": "HEART "}, "already"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name_and_leaves_nothing(shared_api, path, body, words):
    shared_api.admin.post("/v1/staff", json={"name": "Nurse A", "email": "taken@example.org"})
    shared_api.admin.post("/v1/panels", json={"name": "Heart"})
    answer = shared_api.admin.post(path, json=body)
    assert (answer.status_code, words in answer.json()["detail"], len(shared_api.items(path))) == (
        400,
        True,
        1,
    )


def test_an_admin_cannot_lock_themselves_out(api):
    chief = api.staff("Chief", admin=True)
    for change in ({"admin": False}, {"disabled": True}):
        assert chief.put(f"/v1/staff/{chief.staff_id}", json=change).status_code == 400
    assert chief.get("/v1/keys").status_code == 200
