"""From the nurse's link to the patient's notification and back, in Chromium at a phone's size.

Two things are stood in for. `subscribe()` needs the browser maker's service, so it returns a subscription of
the independent push service, and what that service decrypts is handed to the real service worker. And
nothing can tap a notification, so its click is dispatched inside the worker.
"""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.pages import PATIENCE_MS, chromium
from support.portal import delivery_of
from support.service import (
    eventually,
    make_key,
    make_panel,
    make_staff,
    raise_alert,
    running_service,
    sitting_record,
)

expect = pytest.importorskip("playwright.sync_api", reason="needs `pip install playwright`").expect

SUBSCRIBE = """PushManager.prototype.subscribe = (options) =>
  subscribeFor(btoa(String.fromCharCode(...options.applicationServerKey)));"""
SHOWN = "async () => (await registration.getNotifications()).map((shown) => shown.body)"
CLICK = """async (action) => {
  const [notification] = await registration.getNotifications();
  const event = new NotificationEvent("notificationclick", { notification, action });
  event.waitUntil = () => {};
  dispatchEvent(event);
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def phone(browser):
    """Opens pages that share nothing. The test fails on a script's error or an outside request."""
    contexts, faults = [], []

    def note_outside(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    def open_page(**options):
        contexts.append(
            browser.new_context(viewport={"width": 360, "height": 740}, is_mobile=True, **options)
        )
        contexts[-1].set_default_timeout(PATIENCE_MS)
        contexts[-1].on("request", note_outside)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_nurses_link_brings_a_nudge_to_the_phone_and_its_opening_to_the_nurse(
    phone, subscribe, tmp_path, monkeypatch
):
    for name, value in {
        "WEBHOOK_ALLOW_PRIVATE": "true",
        "QUIET_START": "00:00",
        "QUIET_END": "00:00",
    }.items():
        monkeypatch.setenv(f"ACTISTREAM_{name}", value)
    subscribers = []

    def subscribe_for(key):
        subscribers.append(subscribe(key.translate(str.maketrans("+/", "-_", "="))))
        return subscribers[-1].subscription

    with running_service(tmp_path) as api:
        api.admin.put("/v1/subjects/p1", json={"sleep_start": "00:00", "sleep_end": "00:01"})
        _, key = make_staff(api.database, "Nurse", {make_panel(api.database, "Ward", ["p1"]): "member"})
        nurse = phone()
        nurse.goto(f"{api.url}/patients/p1/link")
        nurse.get_by_label("Access key").fill(key)
        nurse.keyboard.press("Enter")
        nurse.get_by_role("button", name="Make a link").click()
        link = nurse.get_by_label("s link").input_value()
        assert fits(nurse)

        patient = phone(timezone_id="Asia/Tokyo", permissions=["notifications"])
        patient.expose_function("subscribeFor", subscribe_for)
        patient.add_init_script(SUBSCRIBE)
        patient.goto(link)
        patient.get_by_role("button", name="Open my page").click()
        patient.get_by_role("button", name="Turn on messages").click()
        expect(patient.get_by_text("Messages are on for this phone.")).to_be_visible()
        expect(patient.get_by_text("Times are for Asia/Tokyo")).to_be_visible()
        devtools = patient.context.new_cdp_session(patient)
        errors = devtools.send("Page.getInstallabilityErrors")["installabilityErrors"]
        assert {error["errorId"] for error in errors} <= {"in-incognito"}

        api.send(sitting_record("p1", 30))
        [message] = eventually(lambda: subscribers[0].messages, 120)
        registrations = []
        devtools.on(
            "ServiceWorker.workerRegistrationUpdated",
            lambda news: registrations.extend(news["registrations"]),
        )
        devtools.send("ServiceWorker.enable")
        eventually(lambda: patient.evaluate("true") and registrations)
        pushed = {
            "origin": api.url,
            "registrationId": registrations[0]["registrationId"],
            "data": json.dumps(message),
        }
        devtools.send("ServiceWorker.deliverPushMessage", pushed)
        [worker] = patient.context.service_workers
        eventually(lambda: patient.evaluate("true") and delivery_of(api, message["id"]).get("delivered_at"))
        assert worker.evaluate(SHOWN) == [message["body"]]
        assert delivery_of(api, message["id"])["opened_at"] is None

        worker.evaluate(CLICK, "")
        patient.get_by_role("button", name="I was standing").click()
        expect(patient.get_by_text("Thank you for telling us.")).to_be_visible()
        assert fits(patient)
        nurse.goto(f"{api.url}/patients/p1/alerts?view=nudges")
        for words in ("By push", "Sent", "Delivered", "Opened", "Answered", "I was standing"):
            expect(nurse.get_by_role("article")).to_contain_text(words)

        stranger = phone()
        stranger.goto(link)
        expect(stranger.get_by_text("This link does not work any more")).to_be_visible()
        nurse.get_by_role("link", name="s page").click()
        nurse.get_by_role("button", name="Revoke", exact=True).click()
        expect(nurse.get_by_text("None yet.")).to_be_visible()
        patient.reload()
        expect(patient.get_by_text("You need a link")).to_be_visible()


class EmptyPage(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()


def test_an_app_on_another_origin_follows_alerts_with_an_event_source(phone, tmp_path):
    follow = """async ([url, key]) => {
      const answer = await fetch(`${url}/v1/events/ticket`, { headers: { Authorization: `Bearer ${key}` } });
      const events = new EventSource(`${url}/v1/events?after=0&ticket=${(await answer.json()).ticket}`);
      return new Promise((resolve, reject) => {
        events.addEventListener("alert", (event) => { events.close(); resolve(JSON.parse(event.data).id); });
        events.onerror = reject;
      });
    }"""
    with ThreadingHTTPServer(("127.0.0.1", 0), EmptyPage) as app:
        threading.Thread(target=app.serve_forever, args=[0.02], daemon=True).start()
        origin, page = f"http://127.0.0.1:{app.server_port}", phone()
        page.goto(origin)
        app.shutdown()
    with running_service(tmp_path, cors_origins=(origin,)) as api:
        raise_alert(api.database, "followed")
        assert page.evaluate(follow, [api.url, make_key(api.database, "read", "p1")]) == "followed"

        page.goto(f"{api.url}/schema/reference")
        expect(page.get_by_role("heading", name="GET /v1/events/ticket")).to_be_visible()
        assert fits(page)
