from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

from actistream.clock import minute_of
from actistream.dashboard.inbox import count_to_review, list_entries
from actistream.dashboard.patient_list import list_patients
from actistream.store.alerts import acknowledge
from actistream.store.database import IN_MEMORY, Database
from actistream.store.schema import subjects
from actistream.store.subjects import update_profile
from support.service import raise_alert

NUDGE = "sedentary.prolonged"


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    url = IN_MEMORY if request.param == "sqlite" else request.getfixturevalue("postgres_url")
    with closing(Database(url)) as database:
        yield database


@pytest.fixture
def now():
    return datetime.now(UTC)


def add(database, subject, name=None, timezone=None, **glance):
    with database.write() as connection:
        update_profile(connection, subject, {"name": name, "timezone": timezone}, 0)
        if glance:
            connection.execute(subjects.update().where(subjects.c.id == subject).values(glance))


def listed(database, now, **choices):
    with database.read() as connection:
        return list_patients(connection, now.timestamp(), "UTC", **choices)


def ids(database, now, **choices):
    return [patient.id for patient in listed(database, now, **choices)[0].items]


def test_the_gravest_open_alert_sets_the_order(database, now):
    add(database, "a-well")
    add(database, "b-nudged", state="sitting", newest_minute=minute_of(now))
    add(database, "c-silent", silent_devices=1)
    add(database, "d-drop")
    add(database, "e-declining", silent_devices=1)
    raise_alert(database, "1", "b-nudged", NUDGE, now)
    raise_alert(database, "2", "c-silent", "data.silent")
    raise_alert(database, "3", "d-drop", "activity.drop")
    raise_alert(database, "4", "e-declining", "data.silent")
    raise_alert(database, "5", "e-declining", "trend.negative")

    page, needing_attention = listed(database, now)

    assert [(patient.id, patient.concerns) for patient in page.items] == [
        ("e-declining", ["trend.negative", "data.silent"]),
        ("d-drop", ["activity.drop"]),
        ("c-silent", ["data.silent"]),
        ("a-well", []),
        ("b-nudged", []),
    ]
    assert (page.total, needing_attention) == (5, 3)
    assert ids(database, now, order="name") == ["a-well", "b-nudged", "c-silent", "d-drop", "e-declining"]


def test_alerts_that_are_dealt_with_or_over_ask_for_no_attention(database, now):
    sitting = {"state": "sitting", "newest_minute": minute_of(now)}
    add(database, "a-well")
    add(database, "b-acknowledged")
    add(database, "c-device-is-back")
    add(database, "d-nudged-long-ago", **sitting)
    add(database, "e-stood-up", state="active", newest_minute=minute_of(now))
    add(database, "f-withheld", **sitting)
    raise_alert(database, "1", "b-acknowledged")
    raise_alert(database, "2", "c-device-is-back", "data.silent")
    raise_alert(database, "3", "d-nudged-long-ago", NUDGE, now - timedelta(minutes=70), age_s=4200)
    raise_alert(database, "4", "e-stood-up", NUDGE, now)
    raise_alert(database, "5", "f-withheld", NUDGE, now, withheld="paused")
    with database.write() as connection:
        acknowledge(connection, "1", "Ward 3", now.timestamp())

    page, needing_attention = listed(database, now)

    assert [patient.id[0] for patient in page.items] == list("abcdef")
    assert not any(patient.concerns for patient in page.items)
    assert needing_attention == 0


def test_old_data_says_nothing_of_now_and_today_is_the_patients_own(database):
    now = datetime(2026, 3, 2, 23, 30, tzinfo=UTC)
    glance = {"state": "sitting", "sat_minutes": 45, "date": date(2026, 3, 2), "steps": 900}
    add(database, "london", timezone="Europe/London", newest_minute=minute_of(now) - 2, **glance)
    add(database, "tokyo", timezone="Asia/Tokyo", newest_minute=minute_of(now) - 600, **glance)

    london, tokyo = (patient.status for patient in listed(database, now)[0].items)

    assert (london.state, london.sat_minutes, london.steps) == ("sitting", 45, 900)
    assert (tokyo.state, tokyo.sat_minutes, tokyo.steps) == (None, None, None)


def test_search_ignores_case_accents_and_word_order_and_takes_signs_literally(database, now):
    add(database, "p1", "Žalgiris Ward, Łódź")
    add(database, "p2", "Bed 100% (new)")
    add(database, "p_3", "Палата 病房")
    add(database, "p4", "Աննա")
    expected = {
        "zalg": ["p1"],
        "LODZ žalgiris": ["p1"],
        "%": ["p2"],
        "(NEW": ["p2"],
        "_": ["p_3"],
        "пАЛ 病": ["p_3"],
        "աննա": ["p4"],
        ".*": [],
        "p?": [],
        "^p": [],
        "[a-z]\\": [],
        "' OR 1=1 --": [],
    }

    assert {search: ids(database, now, search=search) for search in expected} == expected


def test_pages_hold_everyone_once_and_a_page_past_the_end_is_the_last(database, now):
    everyone = [f"p{number:03d}" for number in range(120)]
    for subject in everyone:
        add(database, subject, "Same name")

    pages = [ids(database, now, page=number) for number in (1, 2, 3, 10**30)]

    assert pages[0] + pages[1] + pages[2] == everyone
    assert pages[3] == pages[2]


def test_the_inbox_puts_clinical_alerts_before_newer_nudges_and_keeps_withheld_ones_apart(database, now):
    add(database, "p1")
    raise_alert(database, "nudge", kind=NUDGE, at=now)
    raise_alert(database, "withheld", kind=NUDGE, at=now - timedelta(minutes=5), withheld="quiet_hours")
    raise_alert(database, "silent", kind="data.silent", at=now - timedelta(days=1))
    raise_alert(database, "trend", at=now - timedelta(days=400))
    raise_alert(database, "done", at=now)
    with database.write() as connection:
        acknowledge(connection, "done", "Ward 3", now.timestamp())
        views = {
            view: list_entries(connection, now.timestamp(), "UTC", view=view).items
            for view in ("open", "acknowledged", "nudges")
        }
        assert count_to_review(connection, None) == 2

    assert {view: [entry.alert.id for entry in entries] for view, entries in views.items()} == {
        "open": ["trend", "silent", "nudge"],
        "acknowledged": ["done"],
        "nudges": ["nudge", "withheld"],
    }
