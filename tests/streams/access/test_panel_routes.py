"""Every route of the application, tried by the staff of another panel and with a patient's own key."""

import re
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from actistream.app.application import create_app
from actistream.portal.guard import patient_guard
from actistream.store.schema import metadata
from actistream.store.subject_list import count_subjects
from actistream.store.webhooks import create_webhook
from actistream.web.guard import needed_by
from support import known_routes
from support.known_routes import VICTIM
from support.portal import patient_client
from support.receiver import Receiver
from support.service import ask, eventually, make_panel, minutes_record, raise_alert, running_service
from support.trials import log_made_up_points

KINDS = {
    route: kind
    for kind in ("PUBLIC", "ADMIN", "ONE", "LISTING", "OWN")
    for route in getattr(known_routes, kind).strip().splitlines()
}
NAME, NOTE, NURSE, PANEL = "Name of the hidden one", "A private remark", "Their own nurse", "Their own panel"


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, closing(Receiver()) as receiver:
        patch.setenv("ACTISTREAM_WEBHOOK_ALLOW_PRIVATE", "true")
        patch.setenv("ACTISTREAM_SETTLE_S", "0")
        with running_service(tmp_path_factory.mktemp("clinic")) as api:
            api.send(minutes_record(VICTIM, count=600, steps=110), minutes_record("own"))
            eventually(lambda: api.items(f"/v1/subjects/{VICTIM}/trends"))
            log_made_up_points(api.database, [VICTIM, "own"], count=2)
            raise_alert(api.database, "their-alert", VICTIM)
            raise_alert(api.database, "own-alert", "own")
            theirs, other = (
                make_panel(api.database, PANEL, [VICTIM]),
                make_panel(api.database, "Other", ["own"]),
            )
            nurse = api.staff(NURSE, {theirs: "manager"})
            nurse.put(
                f"/v1/subjects/{VICTIM}", json={"name": NAME, "programme": {"enrolled_on": "2026-03-01"}}
            ).raise_for_status()
            nurse.put(
                f"/v1/subjects/{VICTIM}/nurse", json={"staff": nurse.staff_id, "note": NOTE}
            ).raise_for_status()
            nurse.post("/v1/alerts/their-alert/notes", json={"note": NOTE}).raise_for_status()
            nurse.post(
                f"/v1/subjects/{VICTIM}/milestones", json={"date": "2026-03-02", "label": NOTE}
            ).raise_for_status()
            raise_alert(api.database, "their-seen-alert", VICTIM)
            nurse.post("/v1/alerts/their-seen-alert/acknowledge", json={"note": NOTE}).raise_for_status()
            # So that every listener's stream has an alert to end on.
            raise_alert(api.database, "own-last-alert", "own")
            with api.database.write() as connection:
                webhook = create_webhook(connection, receiver.url, time.time(), panel=theirs)
            eventually(lambda: is_settled(api))
            values = {
                "subject": VICTIM,
                "alert_id": "their-alert",
                "panel_id": theirs,
                "staff_id": nurse.staff_id,
            }
            values |= {"webhook_id": webhook.id}
            yield SimpleNamespace(
                api=api,
                theirs=theirs,
                other=other,
                nurse=nurse,
                values=values,
                hook=receiver.url,
                handlers=handlers_of(api),
            )


def handlers_of(api):
    return {
        f"{method} {route.path_format}": handler
        for route in create_app(api.service).routes
        for handler in route.route_handlers
        for method in handler.http_methods - {"OPTIONS"}
    }


def answers(clinic, client, route):
    """The status and text for the route aimed at the victim; of a listing, with each filter for them."""
    method, template = route.split()
    path = re.sub(r"\{(\w+)\}", lambda name: clinic.values.get(name[1], "1"), template)
    bodies = known_routes.bodies(clinic.theirs, getattr(client, "staff_id", "nobody"), clinic.hook)
    if method != "GET" or route in bodies:
        return [ask(client, method, path, **bodies.get(route, {"content": "{}"}))]
    queries = [{}]
    if KINDS.get(route) == "LISTING":
        queries += [{"subject": VICTIM}, {"search": "hidden"}, {"table": "alerts"}, {"view": "acknowledged"}]
        # A stream that a filter leaves empty would never answer.
        queries += (
            [] if route == "GET /v1/events" else [{"panel": clinic.theirs}, {"nurse": clinic.nurse.staff_id}]
        )
    return [ask(client, method, path, params={"after": 0} | query) for query in queries]


def rows_about_them(clinic):
    own = {"subject": VICTIM, "panel": clinic.theirs, "staff": clinic.nurse.staff_id}
    with clinic.api.database.read() as connection:
        rows = {
            (table.name, name): sorted(
                map(repr, connection.execute(select(table).where(table.c[name] == value)))
            )
            for table in metadata.sorted_tables
            for name, value in own.items()
            if name in table.c and table.name not in ("audit_log", "webhooks")
        }
    paths = (f"/v1/subjects/{VICTIM}", "/v1/panels")
    return rows, [clinic.nurse.get(path).json() for path in paths], len(clinic.api.items("/v1/webhooks"))


def is_refusal(status, text):
    """A phone is told with a status of its own."""
    return status in (403, 404) or (status == 499 and "panels" in text)


def is_settled(api):
    with api.database.read() as connection:
        return count_subjects(connection, due_before_s=time.time() + 600) == 0


def private(clinic):
    return [route for route in clinic.handlers if needed_by(clinic.handlers[route]) != "public"]


def is_patients_own(route):
    return re.match(r"\w+ /me(/|$)", route) is not None


def test_the_patients_routes_all_have_their_guard_name_no_subject_and_take_no_key(clinic):
    guarded = {
        route for route, handler in clinic.handlers.items() if handler.opt.get("guard") is patient_guard
    }
    assert guarded == set(filter(is_patients_own, clinic.handlers))
    assert "GET /me" in guarded
    for route in guarded:
        assert "{subject}" not in route
        for client in (clinic.api.admin, clinic.nurse):
            assert answers(clinic, client, route)[0][0] == 403, route


def test_a_patients_session_opens_no_other_route_and_shows_nothing_of_staff_or_others(clinic):
    phone = patient_client(clinic.api, VICTIM)
    for route in private(clinic):
        if not is_patients_own(route):
            status, _ = answers(clinic, phone, route)[0]
            assert status == (401 if " /v1/" in route else 303), route
        elif route.startswith("GET"):
            [(status, text)] = answers(clinic, phone, route)
            assert status < 500, route
            assert not any(secret in text for secret in (NOTE, NURSE, PANEL, "own-alert")), route


def test_every_route_is_known_and_only_the_public_ones_are_open(clinic):
    listed = {route for route in clinic.handlers if not is_patients_own(route)}
    assert listed == set(KINDS), "say whom the route is for, in tests/support/known_routes.py"
    opened = {route for route, handler in clinic.handlers.items() if needed_by(handler) == "public"}
    assert opened == {route for route, kind in KINDS.items() if kind == "PUBLIC"}


def test_the_panels_own_manager_is_shown_what_the_others_are_refused(clinic):
    for route in private(clinic):
        if route.startswith("GET") and KINDS.get(route) in ("ONE", "LISTING"):
            status, text = answers(clinic, clinic.nurse, route)[0]
            assert status == 200, route
            assert KINDS[route] == "ONE" or VICTIM in text or clinic.theirs in text, route


@pytest.mark.parametrize("who", ["viewer", "member", "manager", "another patient"])
def test_another_panels_staff_learn_and_change_nothing(clinic, who):
    is_staff = who != "another patient"
    client = clinic.api.staff(who, {clinic.other: who}) if is_staff else clinic.api.client("care", "own")
    before, faults = rows_about_them(clinic), []
    for route in private(clinic):
        for position, (status, text) in enumerate(answers(clinic, client, route)):
            if status >= 500 or (KINDS.get(route) in ("ADMIN", "ONE") and not is_refusal(status, text)):
                faults.append((route, status))
            # A page may repeat what it was given.
            secrets = [
                NAME,
                NOTE,
                PANEL,
                "their-alert",
                f"/{VICTIM}",
            ]
            secrets += [VICTIM, clinic.theirs] if position == 0 and route.startswith("GET") else []
            secrets += [VICTIM] if route.startswith("GET /v1/") else []
            faults += [(route, position, secret) for secret in secrets if secret in text]
    assert faults == []
    assert rows_about_them(clinic) == before


def test_a_viewer_of_the_panel_changes_nothing_even_as_the_manager_of_another(clinic):
    client = clinic.api.staff("Both", {clinic.theirs: "viewer", clinic.other: "manager"})
    before = rows_about_them(clinic)
    changes = [route for route in private(clinic) if not route.startswith("GET")]
    allowed = [route for route in changes if not is_refusal(*answers(clinic, client, route)[0])]

    assert [route for route in allowed if KINDS.get(route) != "OWN"] == []
    assert client.put(f"/v1/panels/{clinic.other}/subjects/{VICTIM}").status_code == 403
    assert client.put(f"/v1/subjects/{VICTIM}", params={"panel": clinic.other}, json={}).status_code == 403
    assert VICTIM not in client.get("/v1/audit").raise_for_status().text
    assert rows_about_them(clinic) == before


@pytest.mark.parametrize("scope", ["read", "care"])
def test_a_patients_own_key_is_shown_no_note_nurse_or_panel(clinic, scope):
    client = clinic.api.client(scope, VICTIM)
    faults = [
        (route, secret)
        for route in private(clinic)
        if route.startswith("GET")
        for status, text in answers(clinic, client, route)
        for secret in (NOTE, NURSE, PANEL, "own-alert")
        if secret in text or status >= 500
    ]
    assert faults == []
    assert NAME in client.get(f"/v1/subjects/{VICTIM}").text
    assert client.put(f"/v1/subjects/{VICTIM}/nurse", json={"staff": None}).status_code == 403
