"""What the patient and the nurse see."""

from support.google_health.accounts import simulated_account
from support.google_health.clinic import daily_steps, running_clinic
from support.pages import PATIENCE_MS, chromium, text_of
from support.portal import make_link


def test_a_patient_connects_in_a_browser_and_gets_30_days_and_then_live_minutes(
    google, tmp_path, monkeypatch
):
    monkeypatch.delenv("ACTISTREAM_GOOGLE_HISTORY_DAYS")
    with running_clinic(tmp_path, google) as clinic, chromium() as browser:
        account = simulated_account("a1", clinic.now - 10, 30 * 24, zone="America/Chicago")
        google.authority.signed_in = account
        clinic.admin.put("/v1/subjects/p1", json={}).raise_for_status()
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(clinic.url + make_link(clinic, "p1"))
        page.locator("form button").click()
        page.get_by_role("link", name="Connect my device").click()
        page.get_by_role("link", name="Fitbit or Pixel Watch").click()
        page.get_by_role("link", name="Connect my device").click()
        page.get_by_role("link", name="Allow").click()
        page.wait_for_url(f"{clinic.url}/me/device*")

        clinic.settle("p1")
        assert len(daily_steps(account)) >= 30
        assert clinic.steps("p1") == daily_steps(account)
        account.wear(clinic.now - 10, [105] * 10)
        clinic.notify(account.notification(clinic.now - 10, clinic.now))
        clinic.settle("p1")
        assert clinic.steps("p1") == daily_steps(account)
        page.reload()
        assert "The battery was at 80%" in page.inner_text("main")


def test_a_dead_grant_shows_as_reconnect_to_both(clinic):
    account = simulated_account("a1", clinic.now, 1)
    phone = clinic.connect("p1", account)
    clinic.settle("p1")
    pages = [
        (phone, "/me"),
        (phone, "/me/device"),
        (clinic.admin, "/"),
        (clinic.admin, "/patients/p1/connections"),
    ]
    assert not [path for client, path in pages if "reconnect" in text_of(client.get(path)).lower()]
    clinic.google.authority.withdraw(account)
    clinic.wait("p1", 901)
    assert not [path for client, path in pages if "reconnect" not in text_of(client.get(path)).lower()]
