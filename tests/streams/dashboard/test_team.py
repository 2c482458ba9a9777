"""The pages about staff and panels."""

import pytest

from support.pages import PATIENCE_MS, chromium, text_of
from support.service import make_key, make_panel

expect = pytest.importorskip("playwright.sync_api", reason="needs `pip install playwright`").expect

MARKUP = "<img src=x onerror=alert(1)>'\""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fits(page):
    page.wait_for_load_state()
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_admin_sets_up_a_panel_and_its_nurse_signs_in_and_hands_a_patient_over(api):
    for subject in ("p1", "p2"):
        api.admin.put(f"/v1/subjects/{subject}", json={"name": f"Patient {subject}"})
    api.staff(MARKUP)
    with chromium() as browser:
        admin, nurse = (browser.new_page(viewport={"width": 375, "height": 700}) for _ in range(2))
        for page in (admin, nurse):
            page.set_default_timeout(PATIENCE_MS)
        admin.goto(f"{api.url}/team")
        admin.get_by_label("Access key").fill(make_key(api.database, "admin"))
        press(admin, "Sign in")
        admin.get_by_label("Name", exact=True).fill("Nurse A")
        admin.get_by_label("E-mail address").fill("a@example.org")
        press(admin, "Add person")
        press(admin, "Create a link")
        link = admin.get_by_label("To pass on").input_value()
        assert fits(admin)

        admin.goto(f"{api.url}/team")
        admin.get_by_label("New panel").fill("Heart")
        assert fits(admin)
        press(admin, "Add panel")
        for label in ("Nurse A (a@example.org)", MARKUP):
            admin.get_by_label("Add a colleague").select_option(label=label)
            press(admin, "Add to panel")
            expect(admin.get_by_role("link", name=label.partition(" (")[0])).to_be_visible()
        admin.get_by_label("Their IDs").fill("p1\np9")
        press(admin, "Add patients")
        expect(admin.get_by_role("alert")).to_have_text("There is no patient 'p9'.")
        expect(admin.get_by_label("Their IDs")).to_have_value("p1\np9")
        admin.get_by_label("Their IDs").fill("p1")
        press(admin, "Add patients")
        expect(admin.get_by_role("heading", name="1 patient")).to_be_visible()
        assert fits(admin)

        nurse.goto(link)
        press(nurse, "Continue")
        expect(nurse.get_by_role("link", name="Patient p1")).to_be_visible()
        expect(nurse.get_by_text("Patient p2")).to_have_count(0)
        nurse.goto(f"{api.url}/patients/p1/team")
        nurse.get_by_label("Hand over to").select_option(label=MARKUP)
        nurse.get_by_label("Note for them").fill("Ring on Monday.")
        press(nurse, "Hand over")
        expect(nurse.locator("#nurse")).to_have_text(MARKUP)
        assert fits(nurse)
        nurse.goto(f"{api.url}/account")
        nurse.get_by_label("Send", exact=True).select_option("digest")
        press(nurse, "Save notifications")
        expect(nurse.get_by_text("The notifications are saved.")).to_be_visible()

        press(admin, "Take off Nurse A")
        expect(admin.get_by_text("They are off the panel.")).to_be_visible()
        assert nurse.goto(f"{api.url}/patients/p1").status == 403
    [note] = api.items("/v1/subjects/p1/notes")
    assert (note["author"], note["text"]) == ("Nurse A", f"Handed over to {MARKUP}: Ring on Monday.")


def test_a_form_that_was_left_open_does_not_enable_someone_who_was_disabled_since(api):
    staff_id = api.staff("Nurse A").staff_id
    api.admin.put(f"/v1/staff/{staff_id}", json={"disabled": True})
    form = {"action": "details", "name": "Nurse Ann", "shown_name": "Nurse A", "shown_disabled": ""}

    assert "The details are saved." in text_of(api.admin.post(f"/team/staff/{staff_id}", data=form))
    assert [(person["name"], person["disabled"]) for person in api.items("/v1/staff")] == [
        ("Nurse Ann", True)
    ]
    api.admin.post(f"/team/staff/{staff_id}", data=form | {"shown_disabled": "True"})
    assert api.items("/v1/staff")[0]["disabled"] is False


def test_a_manager_can_neither_rename_nor_delete_a_panel_nor_take_in_strangers(api):
    api.admin.put("/v1/subjects/stranger", json={})
    panel = make_panel(api.database, "Heart")
    manager = api.staff("Manager", {panel: "manager"})
    forms = [
        {"action": "rename", "name": "Hip"},
        {"action": "delete", "sure": "on"},
        {"action": "add", "subjects": "stranger"},
    ]

    assert {manager.post(f"/team/panels/{panel}", data=form).status_code for form in forms} == {403}
    manager.post(f"/team/panels/{panel}", data={"action": "add-unplaced"})
    assert manager.post("/account", data={"action": "key"}).status_code == 400
    assert [(found["name"], found["patients"]) for found in api.items("/v1/panels")] == [("Heart", 0)]
