from datetime import timedelta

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
