import logging
import time

import pytest

from actistream.access.keys import create_key, revoke_key
from actistream.access.sessions import create_sign_in_link, find_session
from actistream.logs import SparseLog
from support.service import make_key, minutes_record


def new_link(api, scope="care", age_s=0):
    with api.database.write() as connection:
        key = create_key(connection, scope, time.time())
        return key, create_sign_in_link(connection, key.id, time.time() - age_s)


def signed_in(api):
    key, link = new_link(api)
    browser = api.client()
    assert browser.get(link).headers["location"] == "/"
    with api.database.read() as connection:
        return (
            browser,
            key,
            find_session(connection, browser.cookies["actistream_session"], time.time()).csrf_token,
        )


def test_a_link_signs_in_once_and_is_no_session_itself(shared_api):
    _, link = new_link(shared_api)
    as_cookie = {"Cookie": "actistream_session=" + link.rpartition("/")[2]}
    assert shared_api.client().get("/v1/alerts", headers=as_cookie).status_code == 401
    first, second = shared_api.client(), shared_api.client()
    first.get(link)
    assert second.get(link).headers["location"] == "/sign-in?expired=1"
    assert (first.get("/v1/alerts").status_code, second.get("/v1/alerts").status_code) == (200, 401)


@pytest.mark.parametrize("options", [{"age_s": 3601}, {"scope": "ingest"}])
def test_an_old_link_or_one_for_a_key_that_cannot_read_signs_nobody_in(shared_api, options):
    assert "set-cookie" not in shared_api.client().get(new_link(shared_api, **options)[1]).headers


@pytest.mark.parametrize(
    ("headers", "secure"),
    [
        ({"Host": "localhost:8000"}, False),
        ({"Host": "[::1]:8000"}, False),
        ({"Host": "clinic.example"}, True),
        ({"Host": "localhost", "X-Forwarded-Proto": "https"}, True),
    ],
)
def test_the_cookie_is_secure_except_over_plain_loopback(shared_api, headers, secure):
    cookie = shared_api.client().get(new_link(shared_api)[1], headers=headers).headers["set-cookie"]
    attributes = set(cookie.lower().split("; "))
    assert {"httponly", "samesite=lax"} <= attributes
    assert ("secure" in attributes) == secure


def test_a_change_by_cookie_needs_that_sessions_csrf_token(shared_api):
    browser, _, token = signed_in(shared_api)
    _, _, anothers = signed_in(shared_api)
    for headers, status in [({}, 403), ({"X-CSRF-Token": anothers}, 403), ({"X-CSRF-Token": token}, 200)]:
        assert browser.put("/v1/subjects/p1", json={"age": 50}, headers=headers).status_code == status
    assert browser.post("/v1/records", json=minutes_record()).status_code == 403


def test_signing_out_ends_the_session_on_the_server(shared_api):
    browser, _, token = signed_in(shared_api)
    copied = {"Cookie": f"actistream_session={browser.cookies['actistream_session']}"}
    assert browser.post("/sign-out", data={"csrf_token": token}).headers["location"] == "/sign-in"
    assert shared_api.client().get("/v1/alerts", headers=copied).status_code == 401


def test_a_session_ends_with_its_key_and_after_twelve_hours(shared_api):
    browser, key, _ = signed_in(shared_api)
    with shared_api.database.write() as connection:
        assert (
            find_session(connection, browser.cookies["actistream_session"], time.time() + 12 * 3600) is None
        )
        revoke_key(connection, key.secret, time.time())
    assert browser.get("/v1/alerts").status_code == 401


@pytest.mark.parametrize(
    ("wanted", "given"),
    [
        ("/alerts?page=2", "/alerts?page=2"),
        ("//other.example", "/"),
        ("/\\other.example", "/"),
        ("https://other.example", "/"),
        ("/a\r\nb: c", "/"),
    ],
)
def test_signing_in_leads_only_to_our_own_pages(shared_api, wanted, given):
    form = {"key": make_key(shared_api.database, "read"), "next": wanted}
    assert shared_api.client().post("/sign-in", data=form).headers["location"] == given


def test_another_site_cannot_sign_a_browser_in(shared_api):
    form = {"key": make_key(shared_api.database, "read")}
    assert (
        shared_api.client().post("/sign-in", data=form, headers={"Sec-Fetch-Site": "cross-site"}).status_code
        == 403
    )


@pytest.mark.parametrize("path", ["/healthz", "/v1/alerts", "/no-such-page"])
def test_every_answer_carries_the_security_headers(shared_api, path):
    headers = shared_api.client().get(path).headers
    assert "script-src 'self';" in headers["content-security-policy"]
    assert (headers["x-content-type-options"], headers["cache-control"]) == ("nosniff", "no-store")


def test_failed_sign_ins_leave_one_line_that_does_not_hold_what_was_typed(api, caplog, monkeypatch):
    monkeypatch.setattr("actistream.web.sign_in.FAILURES", SparseLog(logging.getLogger("sign-ins")))
    for _ in range(3):
        assert api.client().post("/sign-in", data={"key": "mistyped-secret"}).status_code != 303

    assert sum("A sign-in failed" in line for line in caplog.messages) == 1
    assert "mistyped-secret" not in caplog.text
