import time

from actistream.store.schema import webhooks
from support.pages import text_of
from support.service import START, minutes_record, sitting_record


def test_a_new_service_has_calm_empty_pages(api):
    operations = text_of(api.admin.get("/operations"))

    assert "Nudge latency not known" in operations
    assert "No record has been rejected." in operations
    assert "No patients yet" in text_of(api.admin.get("/"))
    assert "Nothing to review" in text_of(api.admin.get("/alerts"))


def test_rejections_latency_and_a_failing_webhook_are_shown_without_its_secret_path(api):
    broken = [minutes_record("broken", START.replace(hour=hour)) | {"bpm": [70]} for hour in (1, 2)]
    api.admin.post("/v1/records", json=broken)
    api.send(sitting_record("sitter", 31))
    with api.database.write() as connection:
        endpoint = {"id": "hook", "url": "https://receiver.invalid/s3cret", "secret": "whsec_", "types": ""}
        endpoint |= {"cursor": 10**6, "paused_until": 0, "lease_until": 0}
        state = {
            "failures": 3,
            "last_error": "HTTP 503",
            "disabled": "it answered 410",
            "created_at": time.time(),
        }
        connection.execute(webhooks.insert().values(endpoint | state))

    page = api.admin.get("/operations")

    assert "differ in length: [1, 10] broken http 2 just now" in text_of(page)
    assert "Nudge latency not known" not in text_of(page)
    assert "receiver.invalid hook Disabled HTTP 503" in text_of(page)
    assert "s3cret" not in page.text
