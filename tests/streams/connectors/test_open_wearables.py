"""The hub's webhooks, signed by Svix's package, and its history, from a stand-in."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest

from actistream.connectors.open_wearables import backfill
from support.bridge_payloads import (
    HUB_KEY,
    HUB_SECRET,
    MINUTE,
    hub_event,
    hub_samples,
    running_hub,
    signed,
    utc,
)
from support.connected import Patient
from support.service import eventually, running_service

PATH = "/v1/connect/open-wearables"
NINE = datetime(2026, 3, 2, 9, tzinfo=UTC)
DAY = timedelta(days=1)
WALK = [(NINE + index * MINUTE, 100) for index in range(10)]


@pytest.fixture
def user(patient):
    patient.link(user := str(uuid4())).raise_for_status()
    return user


def test_a_wrong_old_or_missing_signature_is_refused(shared_api, patient, user):
    event = hub_event(hub_samples(WALK), user)
    good = signed(event)
    for options in (
        signed(event, secret="whsec_" + "b3RoZXJz" * 4),
        signed(event, age=timedelta(minutes=6)),
        good | {"content": good["content"].replace("100", "900")},
        good | {"headers": good["headers"] | {"svix-signature": "v1"}},
        good | {"headers": good["headers"] | {"svix-timestamp": "1e999"}},
        good | {"headers": {}},
    ):
        assert shared_api.client().post(PATH, **options).status_code == 401
    assert shared_api.admin.post(PATH, json=event).status_code == 403
    assert patient.days() == []
    assert shared_api.client().post(PATH, **good).status_code == 200
    assert patient.steps() == {"2026-03-02": 1000}


def test_a_user_is_one_patients_and_an_unknown_ones_events_are_dropped(shared_api, patient, user):
    answer = Patient(shared_api).link(user.upper())
    assert (answer.status_code, patient.id in answer.text) == (400, False)
    assert patient.link("../admin").status_code == 400
    assert patient.hub(hub_event(hub_samples(WALK), str(uuid4())))["records"] == 0
    assert patient.days() == []


def test_garmins_samples_of_one_epoch_add_up_and_give_no_intensity(patient, user):
    rows = [(NINE, 1500), (NINE, 120), (NINE, 0), (NINE + 15 * MINUTE, 30)]
    patient.hub(hub_event(hub_samples(rows, provider="garmin"), user))
    patient.hub(hub_event(hub_samples(rows[1:2], provider="garmin"), user))
    [day] = patient.days()
    assert (day["steps"], day["basis"]["resolution"], day["mvpa"]["minutes"]) == (1650, "totals", None)


def test_a_daily_total_keeps_its_date_and_a_resting_rate_is_no_pulse(patient, user):
    zone = ZoneInfo("Australia/Sydney")
    total = [(datetime(2026, 3, 2, tzinfo=zone), 7000)]
    patient.hub(hub_event(hub_samples(total, provider="oura", zone=zone, daily=True), user))
    assert patient.hub(hub_event(hub_samples([(NINE, 55)], "resting_heart_rate"), user))["records"] == 0
    assert patient.steps() == {"2026-03-02": 7000}


def test_a_phone_is_not_added_to_a_watch_and_neither_keeps_its_owners_name(patient, user):
    later = [(time + 12 * MINUTE, steps) for time, steps in WALK]
    patient.hub(hub_event(hub_samples(later, provider="Marie's iPhone", device="iPhone15,2"), user))
    patient.hub(hub_event(hub_samples(WALK, provider="Marie's Apple Watch", device="Watch6,1"), user))
    assert patient.steps() == {"2026-03-02": 1000}
    assert not patient.store_holds("Marie")


def test_a_revoked_grant_asks_to_reconnect_until_a_new_one_is_made(patient, user):
    patient.hub({"type": "connection.revoked", "data": {"user_id": user, "reason": "refresh_failed"}})
    assert patient.connection()["state"] == "reconnect"
    patient.hub({"type": "connection.created", "data": {"user_id": user, "provider": "garmin"}})
    patient.hub(hub_event(hub_samples(WALK), user))
    assert (patient.connection()["state"], patient.connection()["problem"]) == ("connected", None)


@contextmanager
def service_with(hub, folder, monkeypatch, key=HUB_KEY):
    for name, value in {"SECRET": HUB_SECRET, "URL": hub.url, "API_KEY": key, "BACKFILL_DAYS": "6"}.items():
        monkeypatch.setenv(f"ACTISTREAM_OPEN_WEARABLES_{name}", value)
    monkeypatch.setattr(backfill, "_RETRY_S", 0)
    with running_service(folder) as api:
        yield api


def test_history_is_read_in_pages_through_failures_and_a_restart(tmp_path, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    noon = datetime.now(UTC).replace(hour=12, minute=0, second=0, microsecond=0)
    noons = [noon - back * DAY for back in range(1, 6)]
    with running_hub() as hub:
        hub.samples = hub_samples([(each + index * MINUTE, 20) for each in noons for index in range(250)])
        hub.nights = [{"start_time": utc(noons[0] - 600 * MINUTE), "end_time": utc(noons[0] - 300 * MINUTE)}]
        with service_with(hub, tmp_path, monkeypatch, key="a-wrong-key") as api:
            monkeypatch.setattr(backfill, "_RETRY_S", 0.5)
            patient = Patient(api)
            patient.link().raise_for_status()
            assert "API key" in eventually(lambda: patient.connection()["problem"])
        hub.failures = [500, 429, 200]
        monkeypatch.setattr(backfill, "_POLL_S", 0.1)
        with service_with(hub, tmp_path, monkeypatch) as patient.api:
            eventually(lambda: patient.steps() == {each.date().isoformat(): 5000 for each in noons})
            eventually(lambda: any(day["minutes"]["asleep"] >= 300 for day in patient.days()))
            assert patient.connection()["problem"] is None
            assert not patient.store_holds(HUB_KEY)

            stranger = Patient(patient.api)
            stranger.link(str(uuid4())).raise_for_status()
            eventually(lambda: stranger.connection()["state"] == "reconnect")
    assert not any(secret in caplog.text for secret in (HUB_KEY, HUB_SECRET, "a-wrong-key"))


def test_samples_that_all_lie_ten_minutes_apart_are_totals(patient, user):
    patient.hub(hub_event(hub_samples([(NINE + 10 * index * MINUTE, 200) for index in range(4)]), user))
    [day] = patient.days()
    assert (day["steps"], day["basis"]["resolution"]) == (800, "totals")
