"""A link opens one patient's page, once."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from actistream.access.phones import ENTRANCE, find_phone
from support.portal import make_link, patient_client


def enter(api, link):
    phone = api.client()
    return phone.post(ENTRANCE, data={"link": link}).status_code, phone.get("/me").status_code


def test_looking_at_a_link_does_not_use_it_and_only_one_of_many_phones_gets_in(api):
    api.admin.put("/v1/subjects/raced", json={})
    link = api.admin.post("/v1/subjects/raced/access").json()["url"].removeprefix("http://127.0.0.1:1")
    assert [api.client().get(link).status_code for _ in range(2)] == [200, 200]
    with ThreadPoolExecutor(6) as pool:
        results = sorted(pool.map(lambda _: enter(api, link), range(6)))
    assert results == [(303, 200)] + [(410, 303)] * 5
    assert api.client().get(link).status_code == 410


@pytest.mark.parametrize("fate", ["expired", "revoked", "replaced", "mistyped"])
def test_a_dead_link_does_nothing(api, fate):
    api.admin.put(f"/v1/subjects/{fate}", json={})
    link = make_link(api, fate, age_s=7 * 86_400 + 1 if fate == "expired" else 0)
    if fate == "revoked":
        assert api.admin.delete(f"/v1/subjects/{fate}/access").status_code == 204
    if fate == "replaced":
        make_link(api, fate)
    link += "0" if fate == "mistyped" else ""

    assert api.client().get(link).status_code == 410
    assert enter(api, link) == (410, 303)
    assert api.admin.get(f"/v1/subjects/{fate}/access").json()["phones"] == []


def test_staff_revoke_one_phone_and_never_another_patients(api):
    first, second, other = (patient_client(api, subject) for subject in ("two", "two", "other"))
    [one, _], [others] = (
        api.admin.get(f"/v1/subjects/{name}/access").json()["phones"] for name in ("two", "other")
    )

    assert api.admin.delete("/v1/subjects/two/access", params={"phone": others["id"]}).status_code == 404
    assert api.admin.delete("/v1/subjects/two/access", params={"phone": one["id"]}).status_code == 204
    assert [phone.get("/me").status_code for phone in (first, second, other)] == [303, 200, 200]


def test_a_phone_that_changes_hands_or_leaves_is_forgotten(api):
    phone = patient_client(api, "giver")
    api.admin.put("/v1/subjects/taker", json={})
    phone.post(ENTRANCE, data={"link": make_link(api, "taker")})
    assert api.admin.get("/v1/subjects/giver/access").json()["phones"] == []

    phone.post("/me/leave", headers={"X-CSRF-Token": phone.get("/me/session").json()["csrf_token"]})
    assert api.admin.get("/v1/subjects/taker/access").json()["phones"] == []


def test_a_session_ends_a_year_after_its_last_visit(api):
    session = patient_client(api, "away").cookies["actistream_patient"]
    with api.database.read() as connection:
        found = [bool(find_phone(connection, session, time.time() + days * 86_400)) for days in (364, 366)]
    assert found == [True, False]


def test_a_change_needs_the_pages_own_token(api):
    phone = patient_client(api, "forged")
    del phone.headers["X-CSRF-Token"]
    assert phone.post("/me/pause", data={"action": "pause"}).status_code == 403
    assert not api.admin.get("/v1/subjects/forged").json()["nudges"]["paused"]


def test_no_link_is_made_for_nobody_for_the_discharged_or_by_a_patients_key(api):
    api.admin.put("/v1/subjects/left", json={"programme": {"discharged_on": "2020-01-01"}})
    api.admin.put("/v1/subjects/keyed", json={})
    assert api.admin.post("/v1/subjects/nobody/access").status_code == 404
    assert "discharged" in api.admin.post("/v1/subjects/left/access").json()["detail"]
    assert api.client("care", "keyed").post("/v1/subjects/keyed/access").status_code == 403


def test_a_page_installed_from_a_link_starts_at_that_link_until_it_is_used(api):
    api.admin.put("/v1/subjects/installs", json={})
    link, phone = make_link(api, "installs"), api.client()
    manifest = link.replace(ENTRANCE, f"{ENTRANCE}/manifest")
    assert phone.get(manifest).json()["start_url"] == link

    phone.post(ENTRANCE, data={"link": link})
    assert phone.get(link).headers["location"] == phone.get(manifest).json()["start_url"] == "/me"
