"""The life of a connection: made on the patient's page, shown to the team, and ended."""

import html
import io
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from sqlalchemy import select

from actistream.connectors.connector import Host
from actistream.connectors.row_connector import RECENT_STEPS_S
from actistream.connectors.sources import CONNECTORS, Connectors
from actistream.operations import erasure
from actistream.operations.backup import restore_backup, write_backup
from actistream.store.connections import Link, read_links, save_link
from actistream.store.database import Database
from actistream.store.recent_steps import expire_recent_steps
from actistream.store.schema.connections import connections, recent_steps
from actistream.store.subjects import update_profile
from support.bridge_payloads import MINUTE, android, hub_event, hub_samples
from support.operating import open_store
from support.pages import chromium
from support.portal import patient_client

NINE = datetime(2026, 3, 2, 9, tzinfo=UTC)
WALK = [(NINE + index * MINUTE, 100) for index in range(10)]
STEPS_PAGE = "/me/device/steps/health-connect"


def get_address(page):
    return html.unescape(re.search(r'id="address"[^>]* value="([^"]+)"', page.post(STEPS_PAGE).text)[1])


def rows_of(database, subject):
    with database.read() as connection:
        tables = (connections, recent_steps)
        return [connection.execute(select(table).where(table.c.subject == subject)).all() for table in tables]


@pytest.fixture
def page(shared_api, patient):
    return patient_client(shared_api, patient.id)


def test_every_source_has_its_steps_and_its_row_in_operations(shared_api, page):
    operations = shared_api.admin.get("/operations").text
    for kind in CONNECTORS:
        assert page.get(f"/me/device/steps/{kind.name}").status_code == 200
        assert kind.title in operations
    assert page.get("/me/device/steps/pager").status_code == 404


def test_a_patient_connects_in_a_browser_and_sees_the_first_data_arrive(shared_api, patient, page):
    with chromium() as browser:
        from playwright.sync_api import expect

        context = browser.new_context(viewport={"width": 360, "height": 740})
        context.add_cookies(
            [{"name": name, "value": value, "url": shared_api.url} for name, value in page.cookies.items()]
        )
        phone = context.new_page()
        phone.goto(f"{shared_api.url}/me/device")
        phone.get_by_role("link", name="Android phone or watch").click()
        phone.get_by_role("button", name="Get my address").click()
        phone.get_by_role("button", name="Copy my address").click()
        expect(phone.get_by_role("button", name="Copied")).to_be_visible()
        expect(phone.get_by_role("status")).to_contain_text("Waiting for the first data")
        address, midnight = phone.get_by_label("Your address").input_value(), NINE.replace(hour=0)
        day = android([(midnight, 8000, midnight + timedelta(days=1))], origin=None)
        shared_api.client().post(address, json=day).raise_for_status()
        expect(phone.get_by_role("status")).to_contain_text("set the resolution of steps to Full")
        assert phone.evaluate("document.documentElement.scrollWidth") <= 360
        phone.reload()
    assert shared_api.client().post(address, json=android(WALK)).status_code == 200
    assert not patient.connection()["coarse"]


def test_a_new_address_replaces_the_old_and_disconnecting_ends_it(shared_api, patient, page):
    old, new = get_address(page), get_address(page)
    anybody = shared_api.client()
    assert [anybody.post(address, json=android(WALK)).status_code for address in (old, new)] == [401, 200]
    assert not patient.store_holds(new.partition("key=")[2])
    page.post("/me/device/disconnect/health-connect")
    assert anybody.post(new, json=android(WALK)).status_code == 401
    assert patient.post("health-connect", json=android(WALK)).status_code == 403
    assert patient.steps() == {"2026-03-02": 1000}
    assert rows_of(shared_api.database, patient.id)[1] == []


def test_a_revoked_key_shows_as_reconnect_to_the_patient_the_nurse_and_the_operator(
    shared_api, patient, page
):
    get_address(page)
    with shared_api.database.read() as connection:
        [link] = read_links(connection, patient.id)
    shared_api.admin.delete(f"/v1/keys/{link.key_id}").raise_for_status()
    shared_api.service.connectors.tidy()
    for path in ("/me", "/me/device"):
        assert "Please reconnect it" in page.get(path).text
    assert "Ask the patient to reconnect" in shared_api.admin.get(f"/patients/{patient.id}/connections").text
    assert "Reconnect device" in shared_api.admin.get("/", params={"search": patient.id}).text
    assert "key of this phone was revoked" in shared_api.admin.get("/operations").text
    get_address(page)
    assert patient.connection()["state"] == "waiting"


def test_discharge_ends_every_connection_at_once(shared_api, patient, page):
    address = get_address(page)
    patient.link(user := str(uuid4())).raise_for_status()
    patient.set_profile(programme={"discharged_on": "2026-03-01"})
    assert shared_api.client().post(address, json=android(WALK)).status_code in (401, 403)
    assert patient.hub(hub_event(hub_samples(WALK), user))["records"] == 0
    shared_api.service.connectors.tidy()
    assert [each["state"] for each in shared_api.items(f"{patient.path}/connections")] == ["ended"] * 2
    assert shared_api.client().post(address, json=android(WALK)).status_code == 401
    assert (patient.link(user).status_code, patient.days()) == (400, [])


def test_a_discharge_that_is_undone_asks_for_the_device_again_unless_it_was_disconnected(
    shared_api, patient, page
):
    def states_after(discharged_on):
        patient.set_profile(programme={"discharged_on": discharged_on})
        for _ in range(2):
            shared_api.service.connectors.tidy()
        return [each["state"] for each in shared_api.items(f"{patient.path}/connections")]

    get_address(page)
    patient.link(str(uuid4())).raise_for_status()
    shared_api.admin.delete(f"{patient.path}/connections/open-wearables").raise_for_status()
    assert states_after("2026-03-01") == ["ended", "ended"]
    assert "Connect my device" not in page.get("/me").text

    assert states_after(None) == ["reconnect", "ended"]
    assert "Please reconnect it" in page.get("/me").text
    assert "Reconnect device" in shared_api.admin.get("/", params={"search": patient.id}).text
    assert shared_api.client().post(get_address(page), json=android(WALK)).status_code == 200
    assert states_after(None) == ["connected", "ended"]


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_patient_without_a_zone_is_disconnected_at_the_services_midnight(request, kind, tmp_path):
    def states_at(hour):
        now_s = datetime(2026, 3, 2, hour, tzinfo=UTC).timestamp()
        connectors = Connectors(Host(store.database, dict, lambda: now_s, timezone="America/Los_Angeles"))
        connectors.tidy()
        return [view.state for view in connectors.views_of("p1")]

    with open_store(request, kind, tmp_path) as store:
        with store.database.write() as connection:
            update_profile(connection, "p1", {"programme": {"discharged_on": "2026-03-02"}}, 0)
            save_link(connection, Link("p1", "health-connect", "connected", 0))
        assert [states_at(hour) for hour in (7, 8)] == [["connected"], ["ended"]]
        with store.database.write() as connection:
            update_profile(connection, "p1", {"programme": {"discharged_on": "2026-04-01"}}, 0)
        assert states_at(9) == ["reconnect"]


def test_connections_are_backed_up_and_erased_with_their_patient(
    shared_api, patient, page, tmp_path, monkeypatch
):
    address = get_address(page)
    shared_api.client().post(address, json=android(WALK)).raise_for_status()
    patient.link(user := str(uuid4())).raise_for_status()
    before, backup = rows_of(shared_api.database, patient.id), io.BytesIO()
    assert list(map(len, before)) == [2, 1]
    write_backup(shared_api.database, backup, 0)
    with closing(Database.in_folder(tmp_path)) as restored:
        restore_backup(restored, io.BytesIO(backup.getvalue()))
        assert rows_of(restored, patient.id) == before

    monkeypatch.setattr(erasure, "SETTLE_S", 0)
    erasure.erase_subject(shared_api.database, patient.id, None, 1, shared_api.service.clock())
    assert shared_api.client().post(address, json=android(WALK)).status_code == 401
    assert patient.hub(hub_event(hub_samples(WALK), user))["records"] == 0
    assert rows_of(shared_api.database, patient.id) == [[], []]


def test_rows_of_steps_expire_and_a_later_payload_erases_nothing_for_it(shared_api, patient):
    patient.android(android(WALK[:5]))
    with shared_api.database.write() as connection:
        expire_recent_steps(connection, shared_api.service.clock() + RECENT_STEPS_S)
    assert rows_of(shared_api.database, patient.id)[1] == []
    patient.android(android([(NINE - 30 * MINUTE, 7), *WALK[5:]]))
    assert patient.steps() == {"2026-03-02": 1007}
