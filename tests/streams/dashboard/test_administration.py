import re

from support.pages import text_of
from support.service import make_panel, minutes_record, resolve_only

MARKUP = "<b>Ward & 3</b>"


def secret_on(page):
    return re.search(r'id="secret"[^>]* value="([^"]+)"', page.text)[1]


def test_a_key_is_shown_once_works_and_stops_when_revoked(api):
    made = api.admin.post("/operations/keys", data={"name": MARKUP, "scope": "read", "subject": "p1"})
    headers = {"Authorization": f"Bearer {secret_on(made)}"}
    assert api.client().get("/v1/alerts", headers=headers).status_code == 200

    listed = api.admin.get("/operations/keys", params={"search": "WARD"})
    assert secret_on(made) not in listed.text
    assert MARKUP in text_of(listed)
    assert MARKUP not in listed.text
    [action] = re.findall(r'action="(/operations/keys/\w+/revoke)"', listed.text)
    assert api.admin.post(action).status_code == 303

    assert api.client().get("/v1/alerts", headers=headers).status_code == 401
    log = text_of(api.admin.get("/operations/audit"))
    assert f"create key {action.split('/')[3]} p1" in log
    assert f"revoke key {action.split('/')[3]}" in log


def test_a_bad_key_form_keeps_what_was_typed_and_admins_cannot_lock_themselves_out(api):
    refused = api.admin.post("/operations/keys", data={"name": "Phone", "scope": "read", "subject": "a/b"})
    assert (refused.status_code, 'value="Phone"' in refused.text) == (400, True)
    [own] = api.items("/v1/keys")
    assert api.admin.post(f"/operations/keys/{own['id']}/revoke").status_code == 400
    assert api.admin.get("/operations/keys").status_code == 200


def test_a_webhook_is_added_with_the_apis_checks_and_deleted(api, monkeypatch):
    resolve_only(monkeypatch, {})
    for bad in (
        {"url": "ftp://x"},
        {"url": "https://127.0.0.1/"},
        {"url": "https://a.invalid", "types": "x"},
    ):
        assert api.admin.post("/operations/webhooks", data=bad).status_code == 400

    form = {
        "url": "https://receiver.invalid/s3cret",
        "types": ["data.silent", "activity.drop"],
        "subject": "p1",
    }
    made = api.admin.post("/operations/webhooks", data=form)

    assert secret_on(made).startswith("whsec_")
    assert "s3cret" not in made.text
    [hook] = api.items("/v1/webhooks")
    assert (hook["types"], hook["subject"]) == (["activity.drop", "data.silent"], "p1")
    assert api.admin.post(f"/operations/webhooks/{hook['id']}/resume").status_code == 303
    assert api.admin.post(f"/operations/webhooks/{hook['id']}/delete").status_code == 303
    assert api.items("/v1/webhooks") == []
    assert api.admin.post(f"/operations/webhooks/{hook['id']}/delete").status_code == 404


def test_the_audit_log_is_filtered_and_paged_without_gap(api):
    api.send(*(minutes_record(f"p{number}") for number in range(60)))
    first = api.admin.get("/operations/audit")
    second = api.admin.get(re.search(r'rel="next" href="([^"]+)"', first.text)[1])
    named = re.findall(r"audit\?subject=(\w+)", first.text + second.text)
    assert sorted(named) == sorted(f"p{number}" for number in range(60))
    assert re.findall(r"audit\?subject=(\w+)", api.admin.get("/operations/audit?subject=p7").text) == ["p7"]


def test_only_an_unrestricted_admin_gets_in(api):
    manager = api.staff("Manager", {make_panel(api.database, "Ward", ["p1"]): "manager"})
    for client in (manager, api.client("care"), api.client("admin", "p1")):
        for path in ("/keys", "/webhooks", "/audit"):
            assert client.get(f"/operations{path}").status_code == 403
        assert client.post("/operations/keys", data={"scope": "admin"}).status_code == 403
