import html
import re

from support.pages import text_of
from support.service import minutes_record


def test_a_phones_address_sends_for_one_patient_until_it_is_revoked(shared_api):
    shared_api.send(minutes_record("own"), minutes_record("stranger"))
    nurse, phone = shared_api.client("care"), shared_api.client()
    page = nurse.post("/patients/own/phone", data={"placement": "waist"})
    url = html.unescape(re.search(r'id="push-url"[^>]* value="([^"]+)"', page.text)[1])
    key_id = re.search(r'name="key" value="([^"]+)"', page.text)[1]
    secret = re.search(r"key=(\w+)", url)[1]
    reading = {"name": "heartrate", "time": 1_772_445_600 * 10**9, "values": {"bpm": 71}}
    push = {"messageId": 0, "sessionId": "s", "deviceId": "d", "payload": [reading]}

    assert url.startswith(f"{shared_api.url}/v1/sensor-logger?")
    assert "A phone cannot reach the service" in text_of(page)
    assert phone.post(url, json=push).is_success
    assert (
        phone.get("/v1/subjects/own/days", headers={"Authorization": f"Bearer {secret}"}).status_code == 403
    )
    assert secret not in nurse.get("/patients/own/phone").text
    assert nurse.post("/patients/stranger/phone/revoke", data={"key": key_id}).status_code == 404

    nurse.post("/patients/own/phone/revoke", data={"key": key_id})

    assert not phone.post(url, json=push).is_success
