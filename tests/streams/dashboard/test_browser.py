"""The dashboard as a nurse meets it. Every test fails on a console error or an outside request."""

import subprocess
import sys
from datetime import date
from itertools import pairwise

import pytest

from actistream.access.keys import revoke_key
from actistream.simulation.life import simulated_life
from support.service import make_key, minutes_record, raise_alert, sitting_record

expect = pytest.importorskip("playwright.sync_api", reason="needs `pip install playwright`").expect

MARKUP = "<img src=x onerror=alert(1)></textarea>'\"{{7*7}}"


def sign_in(page, service, path="/", scope="care"):
    key = make_key(service.database, scope, name="Ward 3")
    page.goto(service.url + path)
    page.get_by_label("Access key").fill(key)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return key


def test_a_nurse_signs_in_sees_an_alert_arrive_opens_the_patient_and_acknowledges_it(page, api):
    api.admin.put("/v1/subjects/p1", json={"name": "Bed 4"})
    sign_in(page, api, "/alerts")
    expect(page.get_by_text("Nothing to review")).to_be_visible()

    api.send(sitting_record("p1", 31))

    expect(page.get_by_role("article")).to_contain_text("Sitting for 31 minutes")
    page.get_by_role("link", name="Bed 4").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Bed 4")
    expect(page.locator(".timeline .bars").first).to_be_attached()
    page.get_by_label("Note").fill("Called; going for a walk.")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_role("article")).to_have_count(0)

    page.goto(f"{api.url}/alerts?view=acknowledged")
    expect(page.get_by_role("article")).to_contain_text("Acknowledged by Ward 3")
    expect(page.locator(".notes li")).to_contain_text(["Called; going for a walk."])


def test_a_live_update_keeps_focus_scroll_open_evidence_and_a_half_typed_note(page, api):
    api.send(minutes_record("p1"))
    for number in range(12):
        raise_alert(api.database, f"old-{number:02d}", kind="data.silent")
    sign_in(page, api, "/alerts")
    card = page.locator("#alert-old-08")
    card.get_by_text("Evidence").click()
    card.get_by_label("Note").click()
    page.keyboard.type("Half a ")
    top = card.bounding_box()["y"]

    raise_alert(api.database, "newer")
    api.admin.post("/alerts/old-08", data={"action": "acknowledge", "note": "A colleague's note"})
    raise_alert(api.database, "newest", kind="activity.drop")

    expect(page.locator("#alert-newest")).to_be_attached()
    page.keyboard.type("thought")
    expect(card.get_by_label("Note")).to_have_value("Half a thought")
    expect(card.locator("details")).to_have_attribute("open", "")
    assert card.bounding_box()["y"] == pytest.approx(top, abs=2)
    ids = page.get_by_role("article").evaluate_all("cards => cards.map(card => card.id)")
    assert ids[2:] == [f"alert-old-{number:02d}" for number in range(12)]

    card.get_by_role("button", name="Save note").click()
    expect(card).to_have_count(0)
    assert api.admin.get("/v1/alerts/old-08").json()["note"] == "A colleague's note\nHalf a thought"


def test_what_is_typed_before_the_script_arrives_still_narrows_the_list(page, api):
    api.send(minutes_record("findable"), minutes_record("other"))
    held = []
    page.route("**/live.js*", lambda route: held.append(route))
    sign_in(page, api)
    page.get_by_role("searchbox").press_sequentially("FINDA")

    held[0].continue_()

    expect(page.locator("tbody tr")).to_have_count(1)


def test_search_narrows_as_one_types_and_a_revoked_key_is_told_that_the_page_is_stale(page, shared_api):
    shared_api.send(minutes_record("findable"), minutes_record("other"))
    key = sign_in(page, shared_api)

    page.get_by_role("searchbox").press_sequentially("FINDA")

    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.get_by_role("searchbox")).to_be_focused()
    with shared_api.database.write() as connection:
        revoke_key(connection, key, 0)
    page.keyboard.type("b")
    expect(page.get_by_text("You are signed out")).to_be_visible()
    page.faults[:] = [fault for fault in page.faults if "401" not in fault]


def test_every_page_fits_a_phone_labels_its_fields_and_keeps_names_and_notes_as_text(page, shared_api):
    name = MARKUP + "W" * 60
    shared_api.admin.put("/v1/subjects/fit", json={"name": name, "age": 60})
    shared_api.service.take(list(simulated_life("fit", date(2026, 2, 24), 9)))
    shared_api.admin.post("/v1/records", json=minutes_record(MARKUP.replace("/", "")) | {"bpm": [70]})
    raise_alert(shared_api.database, "fit-alert", "fit")
    shared_api.admin.post("/alerts/fit-alert", data={"note": MARKUP})
    shared_api.admin.post("/patients/fit/events", data={"date": "2026-02-27", "label": MARKUP})
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, shared_api, scope="admin")
    tabs = [
        f"/patients/fit{tab}"
        for tab in (
            "/profile",
            "/programme",
            "/upload",
            "/phone",
            "/alerts",
            "/notes",
            "/report",
            "",
            "?date=latest",
        )
    ]

    for path in ("/operations", "/new-patient", "/roster", "/", "/alerts", *tabs):
        page.goto(shared_api.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
        assert page.locator("img[src=x]").count() == 0, path
        unlabelled = page.locator("input:visible, select:visible, textarea:visible").evaluate_all(
            "fields => fields.filter(field => !field.labels.length && !field.ariaLabel).length"
        )
        assert unlabelled == 0, path

    expect(page.get_by_role("heading", level=1)).to_contain_text(name)
    expect(page.locator(".note")).to_have_text(MARKUP)
    page.get_by_label("Day", exact=True).fill("2026-02-25")
    expect(page.get_by_role("heading", name="Wednesday 25 February 2026")).to_be_visible()


def test_chart_labels_on_a_phone_are_apart_and_large_enough_to_read(page, shared_api):
    shared_api.service.take(list(simulated_life("months", date(2025, 8, 25), 170)))
    page.set_viewport_size({"width": 360, "height": 700})
    sign_in(page, shared_api, "/patients/months")
    expect(page.locator("#trend .bars").first).to_be_attached()
    measure = "labels => labels.map(label => label.getBoundingClientRect().toJSON())"

    dates = page.locator(".course .xtick text").evaluate_all(measure)
    means = page.locator("#trend .bartext").evaluate_all(measure)
    page.get_by_role("link", name="Days", exact=True).click()
    expect(page.locator(".timeline .bars").first).to_be_attached()
    hours = page.locator(".timeline .xtick text").evaluate_all(measure)

    for labels in (dates, hours):
        assert min(later["left"] - earlier["right"] for earlier, later in pairwise(labels)) > 10
    assert [mean["height"] for mean in means if 0 < mean["height"] < 10] == []


def test_the_tab_key_reaches_every_control_of_a_patients_page(page, shared_api):
    shared_api.send(minutes_record("keys"))
    raise_alert(shared_api.database, "keys-alert", "keys")
    sign_in(page, shared_api, "/patients/keys")
    expect(page.locator(".timeline .bars").first).to_be_attached()
    controls = page.locator(":is(a[href], button, input, textarea, summary):visible")
    page.evaluate("addEventListener('focusin', event => event.target.wasFocused = true)")

    # A date field takes a press for each of its parts.
    for _ in range(controls.count() + 4):
        page.keyboard.press("Tab")

    missed = "controls => controls.filter(control => !control.wasFocused).map(control => control.outerHTML)"
    assert controls.evaluate_all(missed) == []


def test_an_ambiguous_upload_is_settled_without_choosing_the_file_again(page, shared_api):
    sign_in(page, shared_api, "/new-patient")
    page.get_by_label("ID", exact=True).fill("uploaded")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="upload files").click()
    table = "time,steps\n" + "".join(f"02/03/2026 09:{minute:02d},10\n" for minute in range(30))
    page.set_input_files("#files", {"name": "walk.csv", "mimeType": "text/csv", "buffer": table.encode()})

    page.get_by_role("button", name="Add to this patient").click()
    expect(page.locator("#outcome")).to_contain_text("“Date order”")
    page.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Add to this patient").click()
    page.get_by_role("link", name="See the results").click()

    expect(page.get_by_role("heading", name="Monday 2 March 2026")).to_be_visible()
    expect(page.locator(".figures .value").first).to_have_text("300")


def test_the_report_draws_from_one_file_and_switches_days(page, tmp_path):
    rows = [f"2026-03-0{day}T09:{minute:02d}:00Z,{day * 10}" for day in (2, 3) for minute in range(30)]
    (tmp_path / "walks.csv").write_text("\n".join(["time,steps", *rows]))
    analyze = [sys.executable, "-m", "actistream", "analyze", "walks.csv", "--html", "report.html"]
    subprocess.run(
        [*analyze, "--subject", MARKUP.replace("/", "")], cwd=tmp_path, check=True, capture_output=True
    )

    page.goto((tmp_path / "report.html").as_uri())

    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP.replace("/", ""))
    expect(page.locator(".value:visible").first).to_have_text("900")
    page.get_by_role("link", name="2 Mar 2026").click()
    expect(page.locator(".value:visible").first).to_have_text("600")
    expect(page.locator("[data-day='2026-03-02'] .timeline .bars").first).to_be_attached()
    expect(page.get_by_text("not a certified medical device")).to_be_visible()
