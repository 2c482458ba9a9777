import re

import pytest

from actistream.store.alerts import read_alert
from support.pages import text_of
from support.service import make_key, minutes_record, raise_alert

READING = ["/", "/alerts", "/patients/own", "/patients/own/alerts", "/patients/own/profile"]
CARING = ["/new-patient", "/patients/own/upload", "/patients/own/phone"]
CHANGING = [*CARING, "/patients/own/profile", "/patients/own/phone/revoke", "/alerts/own-alert"]


@pytest.fixture(scope="module")
def ward(shared_api):
    shared_api.send(minutes_record("own"), minutes_record("stranger"))
    raise_alert(shared_api.database, "own-alert", "own")
    raise_alert(shared_api.database, "other-alert", "stranger")
    return shared_api


def alert(ward, name):
    with ward.database.read() as connection:
        return read_alert(connection, name)


def test_without_a_session_every_page_leads_to_sign_in(ward):
    nobody = ward.client()
    answers = [nobody.get(path) for path in (*READING, *CARING, "/operations")]
    answers += [nobody.post(path) for path in CHANGING]

    assert {(answer.status_code, answer.headers["location"][:8]) for answer in answers} == {(303, "/sign-in")}


def test_a_read_key_reads_and_is_offered_nothing_that_it_may_not_do(ward):
    reader = ward.client("read")

    for path in READING:
        page = reader.get(path)
        assert page.status_code == 200
        assert not re.search(r">Acknowledge<|Save profile|/upload|/new-patient|/operations", page.text)
    assert {reader.get(path).status_code for path in (*CARING, "/operations")} == {403}
    assert {reader.post(path).status_code for path in CHANGING} == {403}
    assert ward.client("care").get("/operations").status_code == 403


def test_a_bound_key_neither_sees_nor_changes_another_patient(ward):
    bound = ward.client("care", "own")

    for path in ("/", "/?search=stranger&order=name", "/alerts"):
        assert "/patients/stranger" not in bound.get(path).text
    assert "Alerts 1 to review" in text_of(bound.get("/"))
    for path in (*READING, *CHANGING):
        if path.startswith("/patients/"):
            send = bound.post if path in CHANGING else bound.get
            assert send(path.replace("own", "stranger")).status_code == 403
    assert bound.post("/new-patient", data={"subject": "third"}).status_code == 403
    assert bound.post("/alerts/other-alert", data={"action": "acknowledge"}).status_code == 404
    assert alert(ward, "other-alert").acknowledged_at is None


@pytest.mark.parametrize(
    ("scope", "subject", "path", "words"),
    [
        ("care", None, "/operations", "This page is for the person who runs the service."),
        ("read", None, "/new-patient", "Your key can look at patients, but not change anything."),
        ("care", "own", "/patients/stranger", "Your key is for a different patient."),
    ],
)
def test_a_refusal_is_in_plain_words_and_offers_another_key(ward, scope, subject, path, words):
    page = ward.client(scope, subject).get(path)

    assert f"{words} Back to patients Sign in with another key" in text_of(page)


def test_signing_in_returns_to_the_page_and_forms_need_its_token(ward):
    browser = ward.client()
    wrong = browser.post("/sign-in", data={"key": make_key(ward.database, "ingest")})
    right = browser.post("/sign-in", data={"key": make_key(ward.database, "care"), "next": "/alerts"})

    assert "That key was not accepted" in text_of(wrong)
    assert right.headers["location"] == "/alerts"
    assert {browser.post(path, data={"note": "forged"}).status_code for path in CHANGING} == {403}
    assert "Reload it and try again." in text_of(browser.post("/alerts/own-alert"))
    token = re.search(r'name="csrf_token" value="([^"]+)"', browser.get("/alerts").text)[1]
    browser.post("/alerts/own-alert", data={"note": "Called.", "csrf_token": token})
    assert alert(ward, "own-alert").note == "Called."


def test_reads_and_changes_are_logged_with_the_key_and_the_patient(ward):
    raise_alert(ward.database, "logged", "stranger")
    nurse = ward.client("care", name="Night shift")

    for path in ("/", "/patients/stranger", "/patients/stranger/profile", "/patients/stranger/alerts"):
        nurse.get(path)
    nurse.post("/patients/stranger/profile", data={"age": "70"})
    nurse.post("/alerts/logged", data={"action": "acknowledge", "note": "Seen."})

    log = [entry for entry in ward.items("/v1/audit") if entry["key_name"] == "Night shift"]
    actions = [
        "read patient",
        "read profile",
        "read alerts",
        "change profile",
        "note alert",
        "acknowledge alert",
    ]
    assert [(entry["action"], entry["subject"]) for entry in reversed(log)] == [
        ("read patient list", None),
        *((action, "stranger") for action in actions),
    ]
    assert alert(ward, "logged").acknowledged_by == "Night shift"


def test_a_colleagues_note_survives_a_page_that_had_not_shown_it(ward):
    raise_alert(ward.database, "shared", "stranger")

    ward.admin.post("/alerts/shared", data={"note": "Left a message."})
    ward.admin.post("/alerts/shared", data={"note": "Visit booked."})
    ward.admin.post("/alerts/shared", data={"action": "acknowledge"})

    assert alert(ward, "shared").note == "Left a message.\nVisit booked."


def test_only_the_dashboards_own_files_are_served_and_they_can_be_cached(ward):
    nobody = ward.client()
    script = nobody.get("/static/plotly.min.js")

    assert (script.headers["content-encoding"], script.text[:3]) == ("gzip", "/**")
    assert nobody.get(script.url, headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    assert nobody.get("/static/..%2Freport.py").status_code == 404


def test_a_mistyped_address_gives_a_browser_a_page_and_a_program_json(ward):
    browser = {"Accept": "text/html"}
    page = ward.client().get("/patinets", headers=browser)

    assert page.status_code == 404
    assert "There is no page at this address. Back to patients" in text_of(page)
    assert ward.client().get("/patinets").json()["status"] == 404
    assert ward.admin.get("/v1/nothing", headers=browser).json()["status"] == 404
