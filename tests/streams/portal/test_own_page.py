"""What the page shows, what the patient can change, and what staff then see."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from actistream.store.changes import Changes
from support.pages import text_of
from support.portal import delivery_of, patient_client, raise_for
from support.service import eventually, minutes_record, sitting_record


def profile(api, subject):
    return api.admin.get(f"/v1/subjects/{subject}").json()


def midday_zone():
    return f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"


def test_the_page_shows_today_the_sit_the_week_and_the_device_and_nothing_that_staff_wrote(api):
    phone, now = patient_client(api, "shown"), datetime.now(UTC).replace(second=0, microsecond=0)
    assert "Nothing has arrived from it yet." in text_of(phone.get("/me"))
    settings = {"name": "Difficult man", "timezone": midday_zone(), "programme": {"step_goal": 4000}}
    api.admin.put("/v1/subjects/shown", json=settings).raise_for_status()
    api.admin.post("/v1/subjects/shown/notes", json={"note": "A private remark"})
    walks = [
        minutes_record("shown", now - timedelta(minutes=back), 15, steps)
        for back, steps in ((27, 100), (1467, 40))
    ]
    api.send(*(walk | {"placement": "waist"} for walk in walks), sitting_record("shown", 12))

    text = eventually(lambda: "so far: 12" in (text := text_of(phone.get("/me"))) and "600" in text and text)
    assert "1,500 steps Your goal is 4,000." in text
    assert text.count("no data") == 5
    assert "It is sending." in text
    assert "Difficult" not in text
    assert "private" not in text


def test_snoozing_pausing_and_starting_again(api):
    phone = patient_client(api, "rests")
    phone.post("/me/pause", data={"action": "snooze"})
    until = datetime.fromisoformat(profile(api, "rests")["nudges"]["paused_until"])
    assert 3500 < (until - datetime.now(UTC)).total_seconds() <= 3600

    api.admin.put("/v1/subjects/rests", json={"nudges": {"paused_until": "2100-01-01T00:00:00Z"}})
    for action in ("snooze", "pause"):
        phone.post("/me/pause", data={"action": action})
    assert profile(api, "rests")["nudges"]["paused_until"] == "2100-01-01T00:00:00Z"
    assert "Messages are paused." in phone.get("/me").text

    phone.post("/me/pause", data={"action": "resume"})
    assert [profile(api, "rests")["nudges"][name] for name in ("paused", "paused_until")] == [False, None]


def test_only_the_hours_that_were_changed_leave_the_defaults(api):
    phone = patient_client(api, "hours")
    hours = {"quiet_start": "20:30", "quiet_end": "00:00", "sleep_start": "21:15", "sleep_end": "07:00"}
    assert phone.post("/me/settings", data=hours | {"age": "20", "daily_cap": "99"}).status_code == 303
    assert "such as 22:30" in phone.post("/me/settings", data=hours | {"sleep_end": "25:00"}).text

    saved = profile(api, "hours")
    assert (saved["sleep_start"], saved["sleep_end"], saved["age"]) == ("21:15", "07:00", None)
    assert [saved["nudges"][name] for name in ("quiet_start", "quiet_end", "daily_cap")] == [
        "20:30",
        None,
        None,
    ]


def fields_of(page, action):
    """What a browser would send for a form that nobody has touched."""
    form = page.text.partition(f'action="{action}"')[2].partition("</form>")[0]
    fields = dict(re.findall(r'<input[^>]* name="(\w+)"[^>]* value="([^"]*)"', form))
    return fields | {"language": re.search(r'<option value="(\w+)" selected', form)[1]}


def test_a_page_that_was_left_open_saves_only_what_was_edited(api):
    phone, path = patient_client(api, "stale"), "/v1/subjects/stale"
    api.admin.put("/v1/wording/lv", json={"today": "Šodien"}).raise_for_status()
    patients = fields_of(phone.get("/me"), "/me/settings")
    nurses = fields_of(api.admin.get("/patients/stale/link"), "/patients/stale/link/contact")
    api.admin.put(path, json={"nudges": {"quiet_start": "19:00"}}).raise_for_status()
    api.admin.put(f"{path}/contact", json={"language": "lv", "email": "a@example.org"}).raise_for_status()

    assert phone.post("/me/settings", data=patients | {"sleep_end": "08:15"}).status_code == 303
    assert api.admin.post("/patients/stale/link/contact", data=nurses).status_code == 303

    saved, contact = profile(api, "stale"), api.admin.get(f"{path}/access").json()["contact"]
    assert (saved["nudges"]["quiet_start"], saved["sleep_end"]) == ("19:00", "08:15")
    assert (contact["language"], contact["email"]) == ("lv", "a@example.org")
    nurses = fields_of(api.admin.get("/patients/stale/link"), "/patients/stale/link/contact")
    api.admin.post("/patients/stale/link/contact", data=nurses | {"email": ""})
    assert api.admin.get(f"{path}/access").json()["contact"] == contact | {"email": None}


def test_the_zone_follows_a_phone_that_travels_and_not_one_that_stays_at_home(api):
    def visit(phone, zone):
        phone.post("/me/visit", json={"timezone": zone})
        return profile(api, "travels")["timezone"]

    phone = patient_client(api, "travels")
    assert visit(phone, "Europe/Vilnius") == "Europe/Vilnius"
    tablet = patient_client(api, "travels")
    assert visit(phone, "Asia/Tokyo") == "Asia/Tokyo"
    assert [visit(tablet, "Europe/Vilnius") for _ in range(2)] == ["Asia/Tokyo"] * 2
    assert [visit(phone, zone) for zone in ("UTC", "Mars/Olympus", "../x", None)] == ["Asia/Tokyo"] * 4
    assert visit(phone, "Europe/Vilnius") == "Europe/Vilnius"


def test_each_step_is_recorded_apart_and_an_outcome_is_claimed_only_for_a_nudge_that_had_a_way(api):
    def staff_see():
        return text_of(api.admin.get("/patients/steps/alerts", params={"view": "nudges"}))

    phone = patient_client(api, "steps")
    raise_for(api.database, "stepped", "steps")
    with api.database.write() as connection:
        Changes(outcomes={"stepped": False}).write(connection, 0, publish=False)
    assert "so it has no outcome" in staff_see()
    assert "did not move" not in staff_see()

    phone.post("/me/receipts", json={"id": "stepped", "step": "delivered", "way": "page"}).raise_for_status()
    found = delivery_of(api, "stepped")
    assert [name for name, value in found.items() if value] == ["ways", "delivered_at"]
    assert "The patient did not move" in staff_see()

    for answer in ("not_now", "asleep"):
        assert phone.post("/me/answer", data={"id": "stepped", "answer": answer}).status_code == 303
    assert (delivery_of(api, "stepped")["answer"], delivery_of(api, "stepped")["opened_at"]) == (
        "asleep",
        None,
    )
    assert "“I was asleep” The patient says that the nudge was mistaken" in staff_see()
    assert "Thank you" in phone.get("/me").text
    assert "asleep" in api.admin.get("/v1/export", params={"table": "alerts", "subject": "steps"}).text


def test_a_patient_can_answer_only_their_own_messages(api):
    phone, _ = patient_client(api, "asks"), patient_client(api, "neighbour")
    raise_for(api.database, "theirs", "neighbour")
    raise_for(api.database, "clinical", "asks", "trend.negative")
    raise_for(api.database, "withheld", "asks", withheld="cooldown")
    for alert_id in ("theirs", "clinical", "withheld", "none"):
        assert phone.post("/me/answer", data={"id": alert_id, "answer": "standing"}).status_code == 404
    assert phone.post("/me/answer", data={"id": "theirs", "answer": "<b>"}).status_code == 400
    assert "I was standing" not in phone.get("/me").text


def test_the_page_is_translated_and_a_teams_words_stay_text(api):
    phone = patient_client(api, "lithuanian")
    phrases = {"today": "Šiandien <b>{{7*7}}</b>", "weekdays": "Pr, An, Tr, Kt, Pn, Št, Sk", "week": " "}
    api.admin.put("/v1/wording/lt", json=phrases).raise_for_status()
    phone.post("/me/settings", data={"language": "lt"})

    page = phone.get("/me").text
    assert all(part in page for part in ('lang="lt"', "Šiandien &lt;b&gt;{{7*7}}", "Št", "Your week"))
    api.admin.put("/v1/wording/lt", json={})
    assert 'lang="en"' in phone.get("/me").text


@pytest.mark.parametrize(
    ("language", "phrases", "cause"),
    [
        ("Lithuanian", {}, "a code such as"),
        ("lt", {"nudge": "Hello {name}"}, "no blank called {name}"),
        ("lt", {"nudges": "x"}, "no phrase"),
        ("lt", {"today": "a\nb"}, "one line"),
        ("lt", {"nudge": "x" * 301}, "over 300"),
        ("lt", {"weekdays": "a, b"}, "seven names"),
    ],
)
def test_wording_that_cannot_be_used_is_refused_with_its_cause(api, language, phrases, cause):
    assert cause in api.admin.put(f"/v1/wording/{language}", json=phrases).json()["detail"]
    page = api.admin.post("/operations/wording", data={"code": language, "save": "Kept"} | phrases)
    if "nudges" not in phrases:
        assert cause in text_of(page)
        assert 'value="Kept"' in page.text


@pytest.mark.parametrize(
    ("contact", "cause"),
    [
        ({"email": "a@example.org,b@example.org"}, "an address such as"),
        ({"email": "o'neill@example.org"}, "apostrophe"),
        ({"mobile": "0600 00000"}, "a number such as"),
        ({"mobile": "+370 600 00000"}, "ACTISTREAM_SMS_URL"),
        ({"language": "fr"}, "one with a wording"),
    ],
)
def test_a_contact_that_cannot_be_used_is_refused_with_its_cause(api, contact, cause):
    api.admin.put("/v1/subjects/contacted", json={})
    assert cause in api.admin.put("/v1/subjects/contacted/contact", json=contact).json()["detail"]
