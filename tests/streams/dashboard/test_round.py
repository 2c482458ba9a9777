"""A nurse's whole round in a real browser. Every day of data is simulated."""

import io
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from support.programme import worn_day
from support.service import eventually, make_panel, make_staff, minutes_record

expect = pytest.importorskip("playwright.sync_api", reason="needs `pip install playwright`").expect


def roster_file():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["ID", "Name", "Age", "Time zone", "Nurse"])
    for number in range(1, 51):
        book.active.append([f"r{number:02d}", f"Bed {number}", 40 + number, "UTC", "Nurse A"])
    book.save(content)
    return {"name": "ward.xlsx", "mimeType": "application/octet-stream", "buffer": content.getvalue()}


def test_from_a_roster_to_a_discharge(page, api, tmp_path):
    panel = make_panel(api.database, "Hips")
    (_, key), _ = (make_staff(api.database, name, {panel: "member"}) for name in ("Nurse A", "Nurse B"))
    page.goto(api.url)
    page.get_by_label("Access key").fill(key)
    page.keyboard.press("Enter")

    page.get_by_role("link", name="Import a roster").first.click()
    page.set_input_files("#files", roster_file())
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("heading", name="Preview: 50 new patients")).to_be_visible()
    assert api.items("/v1/subjects") == []
    page.get_by_role("button", name="Import 50 patients").click()
    page.get_by_role("link", name="See the patients").click()
    expect(page.locator("tbody tr")).to_have_count(50)

    today = datetime.now(UTC).date()
    for subject, steps in {"r07": [6000] * 21, "r42": [6000] * 14 + [1200] * 7}.items():
        days = [worn_day(subject, today - timedelta(days=21 - n), count) for n, count in enumerate(steps)]
        api.send(*days, minutes_record(subject, datetime.now(UTC) - timedelta(minutes=2), 1))
    eventually(lambda: api.items("/v1/morning-list", show="worse") and api.items("/v1/alerts"), 120)
    page.get_by_role("link", name="Got worse").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text("−80%")
    page.get_by_role("link", name="Bed 42").click()

    alert = page.get_by_role("article").filter(has_text="Sudden drop")
    alert.get_by_text("Evidence").click()
    expect(alert).to_contain_text("6,000")
    alert.get_by_label("Note").fill("Had an operation.")
    alert.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Ongoing: sudden drop in activity.")).to_be_visible()

    page.get_by_label("What happened").fill("Hip operation")
    page.get_by_label("When").fill(str(today - timedelta(days=7)))
    page.get_by_role("button", name="Add event").click()
    expect(page.locator("#comparison tbody tr").first).to_have_text(
        "Steps 6,000 1,200 −80%", use_inner_text=True
    )
    page.get_by_label("Write about this patient").fill("Physiotherapy on Monday.")
    page.get_by_role("button", name="Add note").click()
    expect(page.locator("#latest-notes li")).to_contain_text(
        ["Physiotherapy on Monday.", "Had an operation."]
    )

    page.locator(".course .bars .point").first.click(force=True)
    expect(page).to_have_url(f"{api.url}/patients/r42?date={today - timedelta(days=21)}")

    page.get_by_role("link", name="Programme").click()
    page.get_by_label("Step goal").fill("2400")
    page.get_by_role("button", name="Save programme").click()
    page.get_by_role("link", name="Hand over").click()
    page.get_by_label("Hand over to").select_option(label="Nurse B")
    page.get_by_role("button", name="Hand over").click()
    page.get_by_role("link", name="Course").click()
    expect(page.locator("#identity")).to_contain_text("Nurse: Nurse B")
    expect(page.locator("#recent")).to_contain_text("50%")

    page.add_init_script("window.print = () => document.body.dataset.printed = 'yes'")
    page.get_by_role("link", name="Print report").click()
    expect(page.locator("[data-printed] .course .bars").first).to_be_attached()
    assert page.get_by_role("button").count() == 0
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    page.get_by_role("link", name="Back to the patient").click()

    page.get_by_role("link", name="Programme").click()
    page.get_by_role("button", name="Discharge today").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Discharged")
    page.get_by_role("link", name="Patients", exact=True).click()
    expect(page.locator("#summary")).to_have_text("49 patients")
    page.get_by_role("link", name="Discharged 1").click()
    expect(page.locator("tbody tr")).to_contain_text("Bed 42")

    if shutil.which("pdftotext") is None:
        pytest.skip("reading the printout needs pdftotext: apt-get install poppler-utils")
    printed = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True).split("\f")[:-1]
    assert len(printed) > 1
    assert all("Bed 42" in sheet and "Back to the patient" not in sheet for sheet in printed)
