"""Every route of the application, the dashboard's too, with no key, the wrong scope and another's key."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from litestar.routes import HTTPRoute
from sqlalchemy import func, select

from actistream.app.application import create_app
from actistream.store.schema import rejected
from actistream.web.guard import needed_by
from support.service import ask, eventually, minutes_record, raise_alert

VICTIM = "hidden-patient"
PUBLIC = re.compile(r"/(healthz|readyz|metrics|schema|sign-in|static|favicon\.ico)(/|$)")
ALLOWED = {
    "read": {"read", "care", "admin"},
    "ingest": {"ingest", "care", "admin"},
    "care": {"care", "admin"},
    "admin": {"admin"},
}


@pytest.fixture(scope="module")
def routes(shared_api):
    """Method, template, a path that aims at the victim, and the scope that the route asks for."""
    shared_api.send(minutes_record(VICTIM, count=600, steps=110), minutes_record("own"))
    shared_api.admin.put(f"/v1/subjects/{VICTIM}", json={"name": f"Name of {VICTIM}"})
    raise_alert(shared_api.database, "their-alert", VICTIM)
    raise_alert(shared_api.database, "own-alert", "own")
    eventually(lambda: shared_api.items(f"/v1/subjects/{VICTIM}/trends"))

    def fill(parameter):
        name, kind = parameter.groups()
        return {"subject": VICTIM, "alert_id": "their-alert"}.get(name, {"date": "2026-03-02"}.get(kind, "1"))

    return [
        (method, route.path, re.sub(r"\{(\w+):(\w+)\}", fill, route.path), handler.opt.get("access", "admin"))
        for route in create_app(shared_api.service).routes
        if isinstance(route, HTTPRoute) and not PUBLIC.match(route.path)
        for handler in route.route_handlers
        for method in handler.http_methods - {"OPTIONS"}
    ]


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer actikey_wrong", "Basic YTpi"])
def test_without_a_valid_key_every_route_is_closed(shared_api, routes, authorization):
    anybody = shared_api.client()
    assert len(routes) > 20
    for method, _, path, _ in routes:
        response = anybody.request(
            method, path, headers={"Authorization": authorization} if authorization else {}
        )
        if path.startswith("/v1/"):
            assert response.status_code == 401, (method, path)
        else:
            assert response.headers["location"].startswith("/sign-in"), (method, path)


@pytest.mark.parametrize("scope", ["read", "ingest", "care"])
def test_the_wrong_scope_is_forbidden_on_every_route(shared_api, routes, scope):
    client = shared_api.client(scope)
    for method, _, path, access in routes:
        if scope not in ALLOWED[access]:
            assert client.request(method, path).status_code == 403, (method, path)


def test_each_route_of_the_api_asks_for_the_scope_that_its_effect_deserves(routes):
    for method, template, _, access in routes:
        if template.startswith(("/v1/keys", "/v1/webhooks", "/v1/audit")):
            assert access == "admin", template
        elif template in ("/v1/records", "/v1/sensor-logger"):
            assert access == "ingest"
        elif template.startswith("/v1/"):
            assert access == ("read" if method == "GET" else "care"), template


def test_only_the_bridges_and_ones_own_notifications_need_less_than_their_effect_suggests(shared_api):
    lesser = {
        route.path_format: needed_by(handler)
        for route in create_app(shared_api.service).routes
        for handler in route.route_handlers
        if handler.opt.get("needs") in ("public", "read", "ingest")
    }
    bridges = ["/v1/connect/health-auto-export", "/v1/connect/health-connect"]
    own = ["/v1/staff/{staff_id}/notifications", "/v1/staff/{staff_id}/notifications/test"]
    assert lesser == dict.fromkeys(bridges, "ingest") | dict.fromkeys(own, "read")

    for path in bridges:
        for scope in ("read", "ingest", "care"):
            # An empty body is refused only once the key has passed.
            answer = shared_api.client(scope, subject="bridged").post(path)
            assert answer.status_code == (403 if scope == "read" else 400), (path, scope)


@pytest.mark.parametrize("scope", ["read", "ingest", "care", "admin"])
def test_a_key_bound_to_another_subject_learns_and_changes_nothing(shared_api, routes, scope):
    client = shared_api.client(scope, subject="own")
    before = shared_api.items("/v1/subjects", search=VICTIM), shared_api.items("/v1/alerts", subject=VICTIM)
    for method, template, path, access in routes:
        for query in ({}, {"subject": VICTIM}):
            status, text = ask(
                client, method, path, params=query | {"after": 0} if "events" in path else query, content="{}"
            )
            if "{subject:" in template or access == "admin":
                assert status == 403, (method, path)
            if not query and "{subject:" not in template:
                assert VICTIM not in text, (method, path)
            assert f"Name of {VICTIM}" not in text, (method, path)
            if template in ("/v1/alerts", "/v1/events", "/v1/export", "/v1/sensor-logger") and query:
                assert status == 403, (method, path)
            if template.startswith("/v1/alerts/"):
                assert status in (403, 404), (method, path)
    assert (
        shared_api.items("/v1/subjects", search=VICTIM),
        shared_api.items("/v1/alerts", subject=VICTIM),
    ) == before


def test_a_bound_key_sees_its_own_subject_in_listings_events_and_exports(shared_api, routes):
    client = shared_api.client("read", subject="own")
    exports = [f"/v1/export?format={form}" for form in ("csv", "fhir", "omh")]
    for path in ["/v1/subjects", "/v1/alerts", "/v1/events?after=0", "/v1/export?table=alerts", *exports]:
        _, text = ask(client, "GET", path)
        assert '"own"' in text, path
        assert VICTIM not in text, path


@pytest.mark.parametrize("steps", [5, -5], ids=["valid", "invalid"])
def test_a_bound_key_cannot_send_for_another_even_by_way_of_the_rejected_records(api, steps):
    client = api.client("ingest", subject="own")
    body = json.dumps([minutes_record("own"), minutes_record(VICTIM, steps=steps)])
    assert client.post("/v1/records", content=body).status_code == 403
    assert api.items("/v1/subjects") == []
    with api.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(rejected)) == 0


def test_keys_looked_up_together_each_keep_their_own_rights(shared_api, routes):
    clients = [shared_api.client("read", "own"), shared_api.client("read", VICTIM), shared_api.client()]
    clients[2].headers["Authorization"] = "Bearer actikey_wrong"
    with ThreadPoolExecutor(24) as pool:
        statuses = pool.map(lambda client: client.get("/v1/subjects/own").status_code, clients * 30)
        assert list(statuses) == [200, 403, 401] * 30


def test_a_key_in_the_url_opens_nothing_but_the_phone_route(shared_api):
    key = shared_api.admin.post("/v1/keys", json={"scope": "admin"}).json()["key"]
    assert shared_api.client().get("/v1/subjects", params={"key": key}).status_code == 401
    # Phones and proxies remember URLs, so one must not be a place for a key that can read.
    assert shared_api.client().post("/v1/sensor-logger", params={"key": key}).status_code == 403
