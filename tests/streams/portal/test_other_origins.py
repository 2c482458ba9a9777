"""Browser apps that are served from somewhere else."""

import re
import time

import pytest

from actistream.access.keys import revoke_key
from actistream.access.sessions import find_ticket
from actistream.errors import UserError
from actistream.settings import load
from actistream.web.settings import WebSettings
from support.pages import text_of
from support.service import ask, raise_alert, running_service

APP = "https://app.example.org"


def allowed(api, origin):
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    answers = (
        api.client().options("/v1/records", headers={"Origin": origin} | asking),
        api.admin.get("/v1/subjects", headers={"Origin": origin}),
        api.client().get("/v1/subjects", headers={"Origin": origin}),
    )
    assert not any("access-control-allow-credentials" in answer.headers for answer in answers)
    return [answer.headers.get("access-control-allow-origin") for answer in answers]


def test_only_listed_origins_are_let_in_and_none_by_default(api, tmp_path):
    assert allowed(api, APP) == [None] * 3
    with running_service(tmp_path, public_url="http://127.0.0.1:1", cors_origins=(APP,)) as opened:
        assert allowed(opened, APP) == [APP] * 3
        for other in (f"{APP}.example.net", "https://appxexample.org", "http://app.example.org", "null"):
            assert allowed(opened, other) == [None] * 3


@pytest.mark.parametrize("origin", ["*", "app.example.org", f"{APP}/", "https://*.example.org"])
def test_an_origin_that_no_browser_would_send_is_refused(monkeypatch, origin):
    monkeypatch.setenv("ACTISTREAM_CORS_ORIGINS", f"{APP}, {origin}")
    with pytest.raises(UserError, match="ACTISTREAM_CORS_ORIGINS holds"):
        load(WebSettings)


def test_a_ticket_opens_its_keys_stream_and_nothing_else_and_ends_with_the_key_or_the_hour(api):
    raise_alert(api.database, "others", "other")
    raise_alert(api.database, "own", "own")
    app, browser = api.client("read", "own"), api.client()
    ticket = app.get("/v1/events/ticket").json()["ticket"]

    status, event = ask(browser, "GET", "/v1/events", params={"ticket": ticket, "after": 0})
    assert (status, '"id":"own"' in event) == (200, True)
    for path in ("/v1/subjects", "/v1/events/ticket"):
        assert browser.get(path, params={"ticket": ticket}).status_code == 401
        assert browser.get(path, headers={"Cookie": f"actistream_session={ticket}"}).status_code == 401
        assert api.client_with(ticket).get(path).status_code == 401
    key = app.headers["Authorization"].split()[1]
    assert browser.get("/v1/events", params={"ticket": key}).status_code == 401
    with api.database.write() as connection:
        assert find_ticket(connection, ticket, time.time() + 3601) is None
        revoke_key(connection, key, time.time())
    assert browser.get("/v1/events", params={"ticket": ticket}).status_code == 401


def test_the_api_page_describes_every_route_and_each_of_its_links_leads_somewhere(api):
    anybody = api.client()
    page, document = anybody.get("/schema/reference"), anybody.get("/schema").json()
    text = text_of(page)
    for path, operations in document["paths"].items():
        assert all(f"{method.upper()} {path} " in text for method in operations)
    for target in set(re.findall(r'href="#([^"]+)"', page.text)):
        assert f'id="{target}"' in page.text
    assert "<script" not in page.text
