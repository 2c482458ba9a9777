"""Thresholds that belong to the person. All the days here are simulated."""

from datetime import date, time, timedelta

import numpy as np
import pandas as pd
import pytest

from actistream import analyze
from actistream.delivery.messages import Held, compose
from actistream.delivery.settings import DeliverySettings
from actistream.errors import UserError
from actistream.records import DailyTotals
from actistream.results.alert import Alert
from actistream.store import pruning, schema
from actistream.store.messages import Raised
from actistream.store.notices import read_notices
from actistream.store.schema.sketches import sketches
from actistream.store.subjects import read_profile, read_subject_row, request_recompute
from support.behaviour import MINUTE, Rig, at, minutes

MONDAY = at("2026-03-02T00:00")
UTC = {"timezone": "UTC"}
NO_QUIET_HOURS = {"nudges": {"quiet_start": "00:00", "quiet_end": "00:00", "daily_cap": 100}}


def day_of(number, bed=9, awake_bpm=78, asleep_bpm=66):
    """Eight hours of sleep from `bed`. Each other hour has ten minutes of walking, then a sit."""
    clock = np.arange(1440)
    asleep = (clock - 60 * bed) % 1440 < 480
    walks = ~asleep & (clock % 60 < 10)
    bpm = np.select([asleep, walks], [asleep_bpm, awake_bpm + 15], awake_bpm)
    return minutes(MONDAY + timedelta(days=number), steps=(90 * walks).tolist(), bpm=bpm.tolist())


def replayed(days, profile=None):
    rig = Rig(profile=profile, as_live=True, daily_cap=100)
    rig.send(*days)
    return rig


def nudged_hours(rig, day):
    times = [alert.time - MINUTE for alert in rig.alerts()]
    return sorted({moment.hour for moment in times if (moment - MONDAY).days == day})


def notices(rig):
    with rig.database.read() as connection:
        return [notice.kind for notice in read_notices(connection, "p1", rig.now.timestamp())]


@pytest.mark.parametrize("profile", [None, UTC | NO_QUIET_HOURS], ids=["no zone", "zone"])
def test_a_night_workers_sleep_is_learned_and_no_longer_nudged(profile):
    rig = replayed([day_of(number) for number in range(3)], profile)
    assert nudged_hours(rig, 2) == [*range(9), *range(17, 24)]
    first, _, third = rig.days()
    assert first.minutes.asleep < 480 <= third.minutes.asleep <= 480 + 50
    assert third.sedentary.minutes >= 15 * 50


@pytest.mark.parametrize("hours", [("23:00", "07:00"), ("00:00", "08:00")])
def test_a_profiles_own_hours_win_even_if_they_are_the_defaults_until_they_are_cleared(hours):
    own = dict(zip(("sleep_start", "sleep_end"), hours, strict=True))
    rig = replayed([day_of(number) for number in range(3)], UTC | own)

    def at_half_past_three():
        return rig.minutes()[2 * 1440 + 210].state

    assert at_half_past_three() == "asleep"
    rig.set_profile(sleep_start=None, sleep_end=None)
    assert at_half_past_three() == "awake_worn"
    with rig.database.read() as connection:
        assert not read_profile(connection, "p1").has_own_sleep_hours


@pytest.mark.parametrize(("awake_bpm", "asleep_bpm"), [(54, 45), (102, 90)])
def test_a_slow_or_a_fast_pulse_is_nudged_from_the_second_day(awake_bpm, asleep_bpm):
    rig = replayed([day_of(number, 23, awake_bpm, asleep_bpm) for number in range(2)], UTC)
    assert nudged_hours(rig, 0) == []
    assert nudged_hours(rig, 1) == list(range(7, 22))


def test_someone_who_takes_the_watch_off_at_night_is_not_taken_to_sleep_on_the_sofa():
    steps, bpm = ([90] * 10 + [0] * 50) * 11 + [0] * 240, [80] * 660 + [68] * 240
    days = [minutes(MONDAY + timedelta(days=number, hours=7), steps=steps, bpm=bpm) for number in range(4)]
    assert [day.minutes.asleep for day in replayed(days, UTC).days()] == [0] * 4


def test_one_false_reading_does_not_restart_a_sit_but_two_in_a_row_do():
    for false_readings, bouts in ((1, [40]), (2, [15, 23])):
        rig = Rig(profile=UTC)
        bpm = [70] * 15 + [170] * false_readings + [70] * (25 - false_readings)
        rig.live(minutes("2026-03-02T12:00", steps=[0] * 40, bpm=bpm))
        assert [bout.minutes for bout in rig.bouts("sedentary")] == bouts
        assert [alert.time for alert in rig.alerts()] == [at("2026-03-02T12:30")] * (false_readings == 1)


def test_a_devices_noise_floor_is_its_own():
    lying = [minutes(MONDAY + timedelta(days=number), counts=[27] * 1440) for number in range(2)]
    other = minutes(MONDAY + timedelta(days=2), device="other", counts=[27] * 1440)
    assert [day.minutes.not_worn for day in replayed([*lying, other], UTC).days()] == [0, 1440, 0]


def test_late_days_restarts_and_a_recompute_give_what_one_upload_gives():
    days = [day_of(number, 9 + number % 2, 56 + number, 46) for number in range(5)]
    expected = replayed(days, UTC)
    expected.wait(hours=2)
    rig = Rig(profile=UTC)
    for number in (4, 2, 0, 4, 3, 1, 0):
        for half in (slice(720, None), slice(720)):
            whole = days[number]
            start = whole.start + (half.start or 0) * MINUTE
            rig.send(minutes(start, steps=whole.steps[half], bpm=whole.bpm[half]))
        if number == 2:
            rig.restart()
    rig.wait(hours=2)
    assert rig.results() == expected.results()
    assert sorted(rig.rows(sketches)) == sorted(expected.rows(sketches)) != []

    with rig.database.write() as connection:
        connection.execute(sketches.delete())
        request_recompute(connection, "p1", rig.now.timestamp())
    rig.wait(hours=2)
    assert rig.results() == expected.results()


def test_pruning_keeps_only_the_sketches_that_the_kept_minutes_were_labelled_by():
    rig = replayed([day_of(number) for number in range(11)], UTC)
    monday = int(MONDAY.timestamp()) // 86_400
    before = [minute for minute in rig.minutes() if minute.time >= MONDAY + timedelta(days=10)]
    with rig.database.write() as connection:
        pruning.delete_before(connection, pruning.Cuts("p1", hour=24 * (monday + 10) - 3))
    assert sorted(row.day - monday for row in rig.rows(sketches)) == list(range(2, 10))
    assert rig.minutes()[-1440:] == before


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_analyze_gives_the_live_nudges(zone):
    days = [day_of(number) for number in range(3)]
    live = Rig(profile={"timezone": zone} if zone else None)
    for day in days:
        # Each sit reaches its limit at the end of a part.
        for first in range(0, 1440, 10):
            live.now = day.start + (first + 10) * MINUTE
            part = slice(first, first + 10)
            live.send(minutes(day.start + first * MINUTE, steps=day.steps[part], bpm=day.bpm[part]))
    found = analyze(frame_of(days), subject="p1", timezone=zone).analysis.alerts
    assert [alert for alert in found if alert.type == "sedentary.prolonged"] == live.alerts() != []


def frame_of(days):
    columns = {name: np.concatenate([getattr(day, name) for day in days]) for name in ("steps", "bpm")}
    return pd.DataFrame(columns, pd.date_range("2026-03-02", periods=1440 * len(days), freq="min", tz="UTC"))


def test_analyze_takes_the_usual_hours():
    frame = frame_of([day_of(0)])
    [day] = analyze(frame, sleep_start="9:00", sleep_end=time(17)).analysis.days
    assert 480 <= day.minutes.asleep <= 480 + 50
    with pytest.raises(UserError, match=r"--sleep-end.*such as 22:30, not '25:00'"):
        analyze(frame, sleep_start="09:00", sleep_end="25:00")
    with pytest.raises(UserError, match="give both"):
        analyze(frame, sleep_start="09:00")


def test_a_reminder_waits_out_the_learned_hours_and_expires_when_they_begin():
    rig = replayed([day_of(number) for number in range(3)], UTC)

    def composed(now):
        alert = Alert(id="a", subject="p1", type="wear.low", time=now, message="", evidence={})
        with rig.database.read() as connection:
            raised, patient = Raised(alert, now.timestamp(), None), read_subject_row(connection, "p1")
            return compose(connection, raised, patient, rig.settings, DeliverySettings(), now.timestamp())

    assert composed(at("2026-03-06T12:00")) == Held("it waits for the end of quiet hours or bedtime", True)
    assert composed(at("2026-03-06T08:00")).expires_at == at("2026-03-06T09:00").timestamp()


def test_staff_are_told_of_a_missing_zone_until_it_is_set():
    rig = Rig()
    rig.send(*(day_of(number) for number in range(3)))
    assert "no_timezone" in notices(rig)
    rig.set_profile(timezone="UTC")
    assert "no_timezone" not in notices(rig)


def test_a_recompute_rebuilds_a_day_that_has_only_a_total():
    rig = Rig()
    rig.send(DailyTotals(subject="p1", date=date(2026, 3, 2), steps=[4000, 5000]))
    with rig.database.write() as connection:
        connection.execute(schema.days.delete())
        request_recompute(connection, "p1", rig.now.timestamp())
    rig.wait(seconds=1)
    assert [day.steps for day in rig.days()] == [4000, 5000]
