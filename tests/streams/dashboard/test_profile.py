import json
import re

import pytest

from actistream.profile import NudgePreferences, Profile
from actistream.store.subjects import read_profile
from support.pages import text_of
from support.service import minutes_record

UNCHANGED = {"sleep_start": "23:00", "sleep_end": "07:00"}


def stored(service, subject):
    with service.database.read() as connection:
        return read_profile(connection, subject)


def test_a_saved_form_becomes_the_profile_and_empty_fields_go_back_to_defaults(shared_api):
    shared_api.send({"type": "profile", "subject": "edited", "simulated": True})
    typed = {"name": " Bed 4 ", "timezone": "Asia/Tokyo", "age": "61,5", "sitting_limits": "45, 20"}
    typed |= {"daily_cap": "0", "paused": "on", "paused_until": "2030-01-02T09:00"}

    shared_api.admin.post("/patients/edited/profile", data=UNCHANGED | typed)

    profile = stored(shared_api, "edited")
    assert (profile.name, profile.timezone, profile.age, profile.simulated) == (
        "Bed 4",
        "Asia/Tokyo",
        61.5,
        True,
    )
    assert (profile.nudges.sitting_limits, profile.nudges.daily_cap, profile.nudges.paused) == (
        (20, 45),
        0,
        True,
    )
    assert profile.nudges.paused_until.isoformat() == "2030-01-02T00:00:00+00:00"
    assert 'value="2030-01-02T09:00"' in shared_api.admin.get("/patients/edited/profile").text

    shared_api.admin.post("/patients/edited/profile", data={"timezone": "Asia/Tokyo"})

    assert stored(shared_api, "edited") == Profile(
        timezone="Asia/Tokyo", simulated=True, nudges=NudgePreferences()
    )


def test_the_list_marks_a_patient_until_they_have_a_time_zone(shared_api):
    shared_api.send({"type": "profile", "subject": "zoneless", "age": 70})
    assert "No time zone" in shared_api.admin.get("/?search=zoneless").text
    shared_api.admin.post("/patients/zoneless/profile", data=UNCHANGED | {"timezone": "Asia/Tokyo"})
    assert "No time zone" not in shared_api.admin.get("/?search=zoneless").text
    assert not stored(shared_api, "zoneless").has_own_sleep_hours


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ({"age": "200"}, "Age Must be at most 120."),
        ({"age": "nan"}, "Age Must be a number."),
        ({"timezone": "Mars/Olympus"}, "Timezone 'Mars/Olympus' is unknown"),
        ({"sitting_limits": "30, 2"}, "Nudge after sitting for Must be at least 5."),
        ({"daily_cap": "2.5"}, "Most nudges in a day Must be a whole number."),
        ({"quiet_start": "25:00"}, "Quiet hours begin This is not a value that the field can take."),
        ({"paused_until": "soon"}, "Pause until Must be a date and a time."),
        ({"resting_hr": "90", "max_hr": "80"}, "Must be above the resting heart rate."),
        ({"cut_points": "freedson"}, "waist"),
    ],
)
def test_a_wrong_field_is_named_and_nothing_typed_is_lost_or_saved(shared_api, typed, problem):
    shared_api.send(minutes_record("wrong"))

    page = shared_api.admin.post("/patients/wrong/profile", data=UNCHANGED | {"name": "Kept"} | typed)

    assert page.status_code == 400
    assert problem in text_of(page)
    assert page.text.count('aria-invalid="true"') == 1
    assert 'value="Kept"' in page.text
    assert stored(shared_api, "wrong") == Profile()


def test_adding_a_patient_never_overwrites_another(shared_api):
    added = shared_api.admin.post("/new-patient", data={"subject": "new 1", "name": "First"})
    again = shared_api.admin.post("/new-patient", data={"subject": "new 1", "name": "Second"})

    assert "No data yet" in text_of(shared_api.admin.get(added.headers["location"]))
    assert "Another patient has this ID." in text_of(again)
    assert stored(shared_api, "new 1").name == "First"


@pytest.mark.parametrize("subject", ["", "a/b", "..", "x" * 129, "a\x00"])
def test_an_id_that_devices_could_not_use_is_refused(shared_api, subject):
    page = shared_api.admin.post("/new-patient", data={"subject": subject})

    assert "Must be 1 to 128 characters" in text_of(page)


def opened(client, path):
    """A form's fields as a browser would send them back untouched."""
    shown = re.search(r"name=\"shown\" value='([^']*)'", client.get(path).text)[1]
    return json.loads(shown) | {"shown": shown}


def test_a_stale_form_saves_its_own_edits_and_keeps_a_colleagues(shared_api):
    shared_api.admin.put("/v1/subjects/stale", json={"age": 60})
    profile, programme = (
        opened(shared_api.admin, f"/patients/stale/{tab}") for tab in ("profile", "programme")
    )
    theirs = {"max_hr": 120, "nudges": {"paused": True}, "alerts": {"off": ["wear.low"], "step_floor": 900}}
    shared_api.admin.put("/v1/subjects/stale", json=theirs)

    shared_api.admin.post("/patients/stale/profile", data=profile | {"age": "61"})
    shared_api.admin.post("/patients/stale/programme", data=programme | {"raises-activity.low": ""})

    now = stored(shared_api, "stale")
    assert (now.age, now.max_hr, now.nudges.paused) == (61, 120, True)
    assert (now.alerts.off, now.alerts.step_floor) == (("activity.low", "wear.low"), 900)


def test_two_edits_of_one_field_are_put_to_the_second_editor(shared_api):
    shared_api.admin.put("/v1/subjects/clash", json={})
    form = opened(shared_api.admin, "/patients/clash/profile") | {"max_hr": "150", "name": "Kept"}
    shared_api.admin.put("/v1/subjects/clash", json={"max_hr": 120, "age": 70})

    page = shared_api.admin.post("/patients/clash/profile", data=form)

    assert page.status_code == 409
    assert "Someone else set this to 120" in text_of(page)
    assert all(f'value="{text}"' in page.text for text in ("Kept", "150", "70"))
    assert stored(shared_api, "clash") == Profile(max_hr=120, age=70)


def test_a_stale_copy_is_refused_by_the_api(shared_api):
    path = "/v1/subjects/copy"
    read = shared_api.admin.put(path, json={"age": 60}).json()
    fresh = shared_api.admin.put(path, json={"max_hr": 120}).json()

    assert shared_api.admin.put(path, json=read | {"age": 61}).status_code == 409
    assert (
        shared_api.admin.put(path, json={"age": 61}, headers={"If-Match": read["version"]}).status_code == 412
    )
    assert shared_api.admin.put(path, json=fresh | {"age": 61}).json()["max_hr"] == 120


def test_a_discharge_before_enrolment_is_named_and_not_saved(shared_api):
    shared_api.admin.put("/v1/subjects/dates", json={"programme": {"enrolled_on": "2190-03-02"}})

    page = shared_api.admin.post("/patients/dates/programme", data={"discharged_on": "2026-03-01"})

    assert "Discharged Must not be before enrolment." in text_of(page)
    assert shared_api.admin.post("/patients/dates/discharge").status_code == 400
