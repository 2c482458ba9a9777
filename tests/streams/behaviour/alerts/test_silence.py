from datetime import timedelta

import pytest

from actistream.records import Source
from actistream.store import schema
from actistream.store.devices import set_retired
from actistream.store.subjects import read_devices
from support.behaviour import Rig, walking


def test_a_phone_that_stops_is_reported_once_for_each_silence():
    rig = Rig()
    rig.live(walking("2026-03-02T09:00", 5, device="phone"))
    rig.wait(hours=11.9)
    assert rig.alerts("data.silent") == []
    rig.wait(hours=0.2)
    rig.wait(days=3)
    [alert] = rig.alerts("data.silent")
    assert (alert.message, alert.evidence["last_heard"]) == (
        "No data from phone for 12 hours.",
        "2026-03-02T09:05:00Z",
    )
    rig.live(walking("2026-03-06T09:00", 5, device="phone"))
    rig.wait(days=20)
    assert len(rig.alerts("data.silent")) == 2


def test_a_tracker_that_syncs_weekly_is_given_two_weeks():
    rig = Rig(now="2026-03-09T09:00")
    for _ in range(3):
        rig.send(walking(rig.now - timedelta(days=7), 7 * 1440))
        rig.wait(days=7)
    rig.wait(days=6)
    assert rig.alerts("data.silent") == []
    rig.wait(days=1)
    assert len(rig.alerts("data.silent")) == 1


def test_an_imported_old_file_is_not_a_silent_device():
    rig = Rig()
    rig.send(walking("2026-03-02T09:00", 5))
    rig.wait(days=100)
    assert rig.alerts("data.silent") == []


def test_our_own_downtime_is_not_a_devices_silence():
    rig = Rig()
    rig.live(walking("2026-03-02T09:00", 5, device="phone"), walking("2026-03-02T09:00", 5, device="watch"))
    rig.now += timedelta(hours=13)
    rig.restart()
    rig.wait(seconds=1)
    rig.send(walking("2026-03-02T09:05", 5, device="phone"))
    rig.wait(minutes=29)
    assert rig.alerts("data.silent") == []
    rig.wait(minutes=2)
    assert [alert.evidence["device"] for alert in rig.alerts("data.silent")] == ["watch"]


def test_a_first_sync_may_send_its_newest_minutes_first():
    rig = Rig(now="2026-03-09T12:00")
    rig.send(walking("2026-03-09T11:55", 5))
    rig.send(walking("2026-03-03T12:00", 60))
    rig.wait(days=7)
    assert rig.alerts("data.silent") == []


def sync_hourly(rig, hours, *devices, **fields):
    for _ in range(hours):
        rig.wait(hours=1)
        rig.send(*(walking(rig.now - timedelta(hours=1), 60, device=name, **fields) for name in devices))


def silent_devices(rig):
    return [alert.evidence["device"] for alert in rig.alerts("data.silent")]


def statuses(rig):
    with rig.database.read() as connection:
        return read_devices(connection, "p1")


def retire(rig, device, retired=True):
    with rig.database.write() as connection:
        return set_retired(connection, "p1", device, retired, rig.now.timestamp())


@pytest.mark.parametrize("hours", [4, 48])
def test_an_hourly_syncer_that_began_with_four_weeks_of_history_is_silent_after_12_hours(hours):
    rig = Rig()
    rig.send(walking(rig.now - timedelta(days=28), 60), walking(rig.now - timedelta(hours=1), 60))
    sync_hourly(rig, hours, "tracker")
    rig.wait(hours=11.9)
    assert silent_devices(rig) == []
    rig.wait(hours=0.2)
    assert silent_devices(rig) == ["tracker"]


def test_one_outage_of_a_week_is_no_habit():
    rig = Rig()
    sync_hourly(rig, 2, "tracker")
    rig.wait(days=7)
    sync_hourly(rig, 26, "tracker")
    rig.wait(hours=12.1)
    assert silent_devices(rig) == ["tracker", "tracker"]


def test_a_phone_that_is_off_every_night_is_reported_only_the_first_time():
    rig = Rig()
    for _ in range(6):
        sync_hourly(rig, 10, "phone")
        rig.wait(hours=14)
    assert silent_devices(rig) == ["phone"]


@pytest.mark.parametrize(("delay_s", "hours"), [(900, 12), (2 * 86_400, 96)])
def test_a_declared_delay_sets_the_patience_from_the_first_upload(delay_s, hours):
    rig = Rig()
    rig.send(walking(rig.now - timedelta(days=9), 60, source=Source(delay_s=delay_s)))
    rig.wait(hours=hours - 0.1)
    assert silent_devices(rig) == []
    rig.wait(hours=0.2)
    assert silent_devices(rig) == ["tracker"]


@pytest.mark.parametrize(("days_between", "alerts"), [(0, []), (3, ["old"])])
def test_a_device_retires_when_its_successor_sends(days_between, alerts):
    rig = Rig()
    sync_hourly(rig, 2, "old")
    rig.wait(days=days_between)
    sync_hourly(rig, 1, "new")
    assert (statuses(rig)["old"].successor, statuses(rig)["old"].silent) == ("new", False)
    assert [row.silent_devices for row in rig.rows(schema.subjects)] == [0]
    sync_hourly(rig, 14, "new")
    assert silent_devices(rig) == alerts


def test_a_device_worn_beside_its_successor_for_half_an_hour_retires_too():
    rig = Rig()
    sync_hourly(rig, 24, "old")
    rig.live(walking(rig.now, 1, device="new"), walking(rig.now + timedelta(minutes=30), 1, device="old"))
    sync_hourly(rig, 14, "new")
    assert (silent_devices(rig), statuses(rig)["old"].successor) == ([], "new")


def test_a_second_device_hides_no_silence_of_one_that_was_worn_with_it():
    rig = Rig()
    sync_hourly(rig, 2, "left")
    sync_hourly(rig, 3, "right", "left")
    sync_hourly(rig, 14, "right")
    assert silent_devices(rig) == ["left"]


def test_a_successor_retires_one_of_a_pair_and_not_both():
    rig = Rig()
    sync_hourly(rig, 2, "left", "right")
    sync_hourly(rig, 1, "right")
    sync_hourly(rig, 14, "new")
    assert (statuses(rig)["left"].successor, silent_devices(rig)) == ("new", ["right"])


def test_neither_a_sensor_elsewhere_nor_an_old_file_is_a_successor():
    rig = Rig()
    sync_hourly(rig, 2, "watch")
    rig.wait(minutes=1)
    rig.send(walking(rig.now - timedelta(days=3), 60, device="file"))
    sync_hourly(rig, 14, "belt", placement="waist")
    assert silent_devices(rig) == ["watch"]


def test_a_device_retired_by_hand_is_watched_again_once_it_sends_new_data():
    rig = Rig()
    sync_hourly(rig, 2, "watch")
    assert retire(rig, "watch").retired
    rig.send(walking(rig.now - timedelta(hours=5), 60, device="watch"))
    rig.wait(hours=13)
    assert (silent_devices(rig), statuses(rig)["watch"].retired) == ([], True)
    sync_hourly(rig, 1, "watch")
    rig.wait(days=2)
    assert silent_devices(rig) == ["watch"]


def test_a_device_put_back_by_hand_is_not_retired_again_by_the_same_successor():
    rig = Rig()
    sync_hourly(rig, 2, "old")
    sync_hourly(rig, 1, "new")
    retire(rig, "old", retired=False)
    sync_hourly(rig, 13, "new")
    assert silent_devices(rig) == ["old"]
