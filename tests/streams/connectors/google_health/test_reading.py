"""What Google holds arrives, stays right as it changes, and survives Google's faults."""

import threading
from datetime import UTC, datetime

import pytest

from actistream.connectors.google_health.connector import GoogleHealth
from support.fitabase_week import real_week
from support.google_health.accounts import SCOPE_OF, Account, simulated_account
from support.google_health.clinic import PATIENCE_S, MovableClock, daily_steps, running_clinic
from support.service import eventually

HOUR_S = 3600


@pytest.fixture
def clinic(google, tmp_path):
    with running_clinic(
        tmp_path, google, MovableClock(datetime(2026, 3, 5, 12, 20, tzinfo=UTC).timestamp())
    ) as running:
        yield running


def connected(clinic, hours=70, **fields):
    account = simulated_account("a1", clinic.now, hours, **fields)
    clinic.connect("p1", account)
    clinic.settle("p1")
    return account


def details(clinic):
    return clinic.service.connectors.get(GoogleHealth).details(clinic.link("p1"))


def test_a_real_week_over_a_change_of_clocks_gives_the_steps_of_analyze(google, tmp_path):
    week = real_week()
    start = int(week.start.timestamp() // 60)
    account = Account("a1", zone=week.zone)
    account.wear(start, week.steps[:4000])
    with running_clinic(tmp_path, google, MovableClock(60 * (start + 4000))) as clinic:
        clinic.connect("p1", account)
        clinic.settle("p1")
        for synced in range(4000, len(week.steps), 1000):
            account.wear(start + synced, week.steps[synced : synced + 1000])
            clinic.clock.ahead_s += 60_000
            for _ in range(2):
                clinic.notify(account.notification(start + synced, start + synced + 1000))
                clinic.settle("p1")
        clinic.connect("p1", account)
        clinic.settle("p1")
        assert len(week.expected) == 7
        assert clinic.steps("p1") == {day.isoformat(): steps for day, steps in week.expected.items()}


@pytest.mark.parametrize("fault", [429, 500, "garbled", "empty"])
def test_history_and_live_minutes_survive(clinic, fault):
    account = simulated_account("a1", clinic.now, 70)
    clinic.google.page_size = None if fault == "empty" else 2000
    # After the identity, the zone and the devices, and then amid the pages.
    account.faults = [None, None, None, fault, None, None, fault, fault]
    clinic.connect("p1", account)
    clinic.settle("p1")
    for _ in range(2):
        clinic.wait("p1", 901)
    assert not account.faults
    assert clinic.steps("p1") == daily_steps(account)

    before = clinic.steps("p1")
    account.faults = [fault]
    clinic.notify(account.notification(clinic.now - 2000, clinic.now))
    clinic.settle("p1")
    assert clinic.steps("p1") == before
    account.wear(clinic.now - 10, [100] * 10)
    clinic.wait("p1", 901)
    assert clinic.steps("p1") == daily_steps(account) != before
    assert (clinic.link("p1").state, clinic.link("p1").problem) == ("connected", None)


def test_a_wait_that_google_asks_for_is_kept_despite_a_hint(clinic):
    account = connected(clinic, hours=2)
    account.faults, asked = [429], len(account.requests)
    clinic.notify(account.notification(clinic.now - 5, clinic.now))
    eventually(lambda: not account.faults, PATIENCE_S)
    clinic.notify(account.notification(clinic.now - 5, clinic.now))
    eventually(lambda: len(account.requests) > asked + 1, PATIENCE_S)
    assert account.requests[asked + 1][0] - account.requests[asked][0] >= 1


def test_a_lasting_failure_is_shown_until_it_is_over(clinic):
    account = connected(clinic, hours=2)
    account.faults = [503] * 1000
    clinic.wait("p1", 901)
    assert clinic.link("p1").problem == "Google answered with error 503. We keep trying."
    account.faults = []
    clinic.wait("p1", 901)
    assert (clinic.link("p1").state, clinic.link("p1").problem) == ("connected", None)


def test_corrections_and_deletions_are_followed_with_or_without_a_notification(clinic):
    account, now = connected(clinic), clinic.now
    account.delete(now - 4000, now - 3300)
    clinic.notify(account.notification(now - 4000, now - 3300, operation="DELETE"))
    clinic.settle("p1")
    assert clinic.steps("p1") == daily_steps(account)

    original = account.steps
    account.delete(now - 2000, now - 1700)
    account.wear(now - 900, [77] * 30)
    clinic.wait("p1", 6 * HOUR_S)
    assert clinic.steps("p1") == daily_steps(account)

    account.steps = original
    clinic.wait("p1", 6 * HOUR_S)
    assert clinic.steps("p1") == daily_steps(account)


def test_all_gone_without_notice_is_believed_at_the_second_look(clinic):
    account = connected(clinic, hours=5)
    before, account.steps = clinic.steps("p1"), {}
    clinic.wait("p1", 6 * HOUR_S)
    assert clinic.steps("p1") == before != {}
    clinic.wait("p1", 901)
    assert clinic.steps("p1") == {}


def test_reading_what_has_not_changed_makes_no_record(clinic, monkeypatch):
    account = connected(clinic)
    taken = []
    monkeypatch.setattr(clinic.service.ingest, "submit", taken.append)
    asked = len(account.requests)
    clinic.wait("p1", 6 * HOUR_S)
    assert len(account.requests) > asked
    assert taken == []


def test_days_that_sync_late_are_found_without_a_notification(clinic):
    account = connected(clinic, hours=3)
    unsynced = clinic.now
    clinic.wait("p1", 5 * 24 * HOUR_S)
    assert details(clinic)[-1].startswith("It has not synced for 120 hours.")
    account.wear(unsynced, [3] * (clinic.now - unsynced))
    clinic.wait("p1", 901)
    assert clinic.steps("p1") == daily_steps(account)


@pytest.mark.parametrize("takes_filter", [True, False])
def test_zeros_are_wear_gaps_are_not_and_the_sleep_log_is_followed(clinic, takes_filter):
    clinic.google.takes_sleep_filter = takes_filter
    midnight = int(datetime(2026, 3, 4, tzinfo=UTC).timestamp() // 60) - 120
    account = Account("a1", zone="Europe/Vilnius", battery=12)
    account.wear(midnight, [0] * 600 + [None] * 240 + [0, 0, 0, 0, 0, 30] * 100, bpm=64)
    night = [(60, 200, "LIGHT"), (200, 215, "AWAKE"), (215, 400, "DEEP")]
    account.sleeps = [[(midnight + start, midnight + stop, stage) for start, stop, stage in night]]
    clinic.connect("p1", account)
    clinic.settle("p1")
    day = clinic.days("p1")["2026-03-04"]
    assert day["timezone"] == "Europe/Vilnius"
    assert day["minutes"] == {"awake_worn": 875, "asleep": 325, "not_worn": 0, "no_data": 240}
    assert details(clinic)[0] == "The battery was at 12% at the last sync. It needs charging."

    account.sleeps = [[(midnight + 60, midnight + 200, "LIGHT")]]
    clinic.notify(account.notification(midnight + 60, midnight + 200, "sleep"))
    clinic.notify(account.notification(midnight + 60, midnight + 400, "sleep", "DELETE"))
    clinic.settle("p1")
    assert clinic.days("p1")["2026-03-04"]["minutes"]["asleep"] == 140

    account.zone = "Asia/Tokyo"
    clinic.wait("p1", 901)
    assert clinic.admin.get("/v1/subjects/p1").json()["timezone"] == "Asia/Tokyo"
    assert clinic.days("p1")["2026-03-04"]["timezone"] == "Europe/Vilnius"


def test_only_what_is_shared_is_asked_for_and_the_rest_is_named(clinic):
    account = connected(clinic, hours=3, scopes={SCOPE_OF["steps"], SCOPE_OF["heart-rate"]})
    assert {name.split("/")[1] for _, name, _ in account.requests[1:]} == {"steps", "heart-rate"}
    assert details(clinic) == ["Not shared: sleep, time zone and battery. Connecting again can add this."]

    account.scopes = {SCOPE_OF["steps"]}
    account.wear(clinic.now, [50] * 10)
    clinic.wait("p1", 901)
    assert clinic.steps("p1") == daily_steps(account)
    assert details(clinic)[0].startswith("Not shared: heart rate, sleep")

    account.scopes = {SCOPE_OF["sleep"]}
    clinic.wait("p1", 901)
    assert clinic.link("p1").state == "reconnect"


def test_a_slow_account_delays_no_other_and_its_hint_is_kept(clinic):
    slow = connected(clinic, hours=2)
    answered = threading.Event()
    slow.faults = [None, lambda: answered.wait(PATIENCE_S) and None]
    clinic.notify(slow.notification(clinic.now - 5, clinic.now))
    eventually(lambda: not slow.faults, PATIENCE_S)
    slow.wear(clinic.now - 5, [120] * 5)
    clinic.notify(slow.notification(clinic.now - 5, clinic.now))

    other = simulated_account("a2", clinic.now, 3)
    clinic.connect("p2", other)
    clinic.settle("p2")
    assert clinic.steps("p2") == daily_steps(other)
    assert clinic.steps("p1") != daily_steps(slow)
    answered.set()
    clinic.settle("p1")
    assert clinic.steps("p1") == daily_steps(slow)


def test_another_account_erases_nothing_of_the_first(clinic):
    first = connected(clinic)
    second = Account("a2")
    clinic.wait("p1", 2 * HOUR_S)
    second.wear(clinic.now - 20, [10] * 20)
    clinic.connect("p1", second)
    clinic.settle("p1")
    clinic.wait("p1", 6 * HOUR_S)
    assert sum(clinic.steps("p1").values()) == sum(first.steps.values()) + 200
    eventually(lambda: list(clinic.google.authority.refresh_tokens.values()) == [second])
