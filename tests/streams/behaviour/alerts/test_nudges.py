import pytest

from actistream.clock import minute_of
from actistream.epochs import PulsePiece
from actistream.store import schema
from support.behaviour import MINUTE, WALKING_SECOND, Rig, at, minutes, motion, sitting, walking

UTC = {"timezone": "UTC"}
NOON = at("2026-03-02T12:00")


def limits(rig):
    return [alert.evidence["limit_minutes"] for alert in rig.alerts()]


def test_each_limit_nudges_once_while_the_bout_is_open():
    rig = Rig(profile=UTC)
    rig.live(sitting(NOON, 29))
    assert rig.alerts() == []
    rig.live(sitting("2026-03-02T12:29", 1))
    [alert] = rig.alerts()
    assert (alert.time, alert.evidence["minutes"], rig.bouts()[0].open) == (at("2026-03-02T12:30"), 30, True)
    rig.restart()
    rig.live(sitting(NOON, 200))
    assert [alert.time for alert in rig.alerts()] == [at("2026-03-02T12:30"), at("2026-03-02T13:00")]
    assert [alert["id"] for alert in rig.published("alerts")] == [alert.id for alert in rig.alerts()]


@pytest.mark.parametrize("hour", range(0, 24, 3))
@pytest.mark.parametrize("movement", [{"steps": [0] * 30}, {"counts": [30] * 30}])
def test_someone_with_no_zone_is_nudged_at_any_hour(hour, movement):
    rig = Rig()
    rig.live(minutes(f"2026-03-02T{hour:02}:10", bpm=[70] * 30, **movement))
    assert (limits(rig), rig.withheld()) == ([30], [])
    assert rig.alerts()[0].message.endswith(f"since {hour:02}:10 UTC.")
    assert [(row.state, row.sat_minutes) for row in rig.rows(schema.subjects)] == [("sitting", 30)]


def test_the_same_stillness_at_bedtime_in_a_known_zone_is_sleep():
    rig = Rig(profile=UTC | {"nudges": {"quiet_start": "00:00", "quiet_end": "00:00"}})
    rig.live(sitting("2026-03-02T03:10", 35))
    assert (rig.alerts(), rig.days()[0].minutes.asleep) == ([], 35)


# Karvonen at 50%: 60 + (180 - 60) / 2 = 120 at 40, and 50 + (140 - 50) / 2 = 95 at 80.
@pytest.mark.parametrize(
    ("profile", "bpm"),
    [({"age": 40, "resting_hr": 60}, 120), ({"age": 80, "resting_hr": 50}, 95), ({}, 150)],
)
@pytest.mark.parametrize("movement", [{"steps": [0] * 35}, {"counts": [30] * 35}])
def test_cycling_is_not_sitting(profile, bpm, movement):
    rig = Rig(profile=UTC | profile)
    rig.live(minutes(NOON, bpm=[bpm] * 35, **movement))
    [day] = rig.days()
    assert (rig.alerts(), rig.withheld(), rig.bouts("sedentary"), day.sedentary.minutes) == ([], [], [], 0)
    assert day.heart.target_minutes == (35 if profile else None)


def test_cycling_with_a_pulse_every_five_minutes_is_not_sitting():
    rig = Rig(profile=UTC | {"age": 40, "resting_hr": 60})
    rig.live(minutes(NOON, counts=[30] * 36, bpm=[140, None, None, None, None] * 7 + [140]))
    [day] = rig.days()
    assert (rig.alerts(), day.sedentary.minutes, day.heart.target_minutes) == ([], 0, 36)


def test_a_fast_pulse_under_the_zone_withholds_the_nudge_until_it_settles():
    rig = Rig(profile=UTC | {"age": 40, "resting_hr": 60})
    rig.live(minutes(NOON, steps=[0] * 35, bpm=[110] * 35))
    assert (rig.alerts(), rig.withheld()) == ([], ["unsure"])
    # Eight minutes at 72 bring the half hour's mean to 99.9.
    rig.live(sitting("2026-03-02T12:35", 10))
    assert [alert.time for alert in rig.alerts()] == [at("2026-03-02T12:43")]


@pytest.mark.parametrize("refresh_minutes", [1, 5])
@pytest.mark.parametrize("ride_minutes", [6, 7, 8])
def test_a_nudge_does_not_wait_for_a_refresh_when_the_pulse_was_lost_after_a_ride(
    refresh_minutes, ride_minutes
):
    rig = Rig(profile=UTC | {"age": 40, "resting_hr": 60}, refresh_minutes=refresh_minutes)
    # The day fills the gap with a falling pulse, so its bout begins later than the nudge's count.
    bpm = [160] * ride_minutes + [None] * 20 + [70] * 10
    rig.live(minutes(NOON, counts=[30] * len(bpm), placement="waist", bpm=bpm))
    assert [alert.time for alert in rig.alerts()] == [NOON + (ride_minutes + 30) * MINUTE]


def test_a_change_of_profile_revises_the_state_at_a_glance_and_nudges_no_one():
    rig = Rig(profile=UTC | {"age": 80, "resting_hr": 50})
    rig.live(minutes(NOON, counts=[30] * 35, placement="waist", bpm=[96] * 35))
    assert [(row.state, row.sat_minutes) for row in rig.rows(schema.subjects)] == [("active", None)]
    # The zone's floor moves from 95 to 50 + (180 - 50) / 2 = 115.
    rig.set_profile(age=40)
    assert [(row.state, row.sat_minutes) for row in rig.rows(schema.subjects)] == [("sitting", 35)]
    rig.set_profile(age=80)
    assert [(row.state, row.sat_minutes) for row in rig.rows(schema.subjects)] == [("active", None)]
    assert rig.rows(schema.alerts) == []


def test_a_short_walk_starts_the_count_again():
    rig = Rig(profile=UTC)
    rig.live(sitting(NOON, 29), walking("2026-03-02T12:29", 1), sitting("2026-03-02T12:30", 29))
    assert rig.alerts() == []


@pytest.mark.parametrize(
    ("sat", "sent", "withheld"), [(45, [30], []), (65, [60], ["superseded"]), (300, [60], ["superseded"])]
)
def test_one_upload_that_ends_now_gives_one_nudge(sat, sent, withheld):
    rig = Rig(now="2026-03-02T17:00", profile=UTC)
    rig.send(sitting(rig.now - sat * MINUTE, sat))
    assert (limits(rig), rig.withheld(), rig.alerts()[0].evidence["minutes"]) == (sent, withheld, sat)


def test_a_backlog_that_catches_up_in_parts_still_nudges_once():
    rig = Rig(now="2026-03-02T12:50", profile=UTC)
    rig.send(sitting(NOON, 35))
    assert rig.withheld() == ["old_data"]
    rig.send(sitting("2026-03-02T12:35", 15))
    assert (limits(rig), rig.withheld()) == ([30], [])


def test_old_data_never_nudges():
    rig = Rig(now="2026-03-02T13:20", profile=UTC)
    rig.send(sitting(NOON, 65))
    assert (rig.alerts(), rig.published("alerts"), rig.withheld()) == ([], [], ["old_data", "old_data"])


@pytest.mark.parametrize("live_first", [True, False])
def test_a_backlog_just_after_exercise_does_not_nudge(live_first):
    rig = Rig(now="2026-03-02T12:38", profile=UTC)
    exercise = walking("2026-03-02T12:35", 3)
    if live_first:
        rig.send(exercise)
    rig.send(sitting(NOON, 35), exercise)
    assert (rig.alerts(), rig.withheld()) == ([], ["already_moved"])


def test_late_minutes_that_lengthen_the_bout_do_not_repeat_the_nudge():
    rig = Rig(profile=UTC, cooldown_minutes=0)
    rig.live(sitting(NOON, 31))
    rig.send(sitting("2026-03-02T11:55", 5))
    rig.live(sitting("2026-03-02T12:31", 5))
    assert limits(rig) == [30]


def test_a_pulse_that_runs_ahead_of_the_movement_does_not_hide_the_bout():
    rig = Rig(now="2026-03-02T12:31", profile=UTC)
    rig.send(PulsePiece("p1", "watch", minute_of(NOON) + 30, 0, 60, 12, 12 * 70))
    rig.send(*(motion(NOON + n * MINUTE, [0] * 60) for n in range(30)))
    assert (limits(rig), rig.bouts()[0].open) == ([30], True)


@pytest.mark.parametrize(("seconds_before", "sent"), [(0, []), (15, [30])])
def test_an_unfinished_minute_nudges_only_when_the_seconds_add_up(seconds_before, sent):
    rig = Rig(now="2026-03-02T12:30", profile=UTC)
    if seconds_before:
        rig.send(motion(NOON - MINUTE, [0] * seconds_before, first_second=60 - seconds_before))
    sat = [motion(NOON + n * MINUTE, [0] * 60) for n in range(29)]
    rig.send(*sat, motion("2026-03-02T12:29", [0] * 45, final=False))
    assert limits(rig) == sent
    rig.send(motion("2026-03-02T12:29", [0] * 60))
    assert limits(rig) == [30]


def test_someone_who_has_just_stood_up_is_not_nudged():
    rig = Rig(now="2026-03-02T12:31", profile=UTC)
    sat = [motion(NOON + n * MINUTE, [0] * 60) for n in range(30)]
    rig.send(*sat, motion("2026-03-02T12:30", [WALKING_SECOND] * 15, final=False))
    assert rig.withheld() == ["already_moved"]


def test_no_nudge_without_a_sign_of_wear():
    rig = Rig(profile=UTC)
    rig.live(minutes(NOON, steps=[0] * 45))
    assert (rig.alerts(), rig.withheld()) == ([], ["unsure"])


def test_a_vibrating_device_on_a_table_is_not_worn_and_never_nudges():
    rig = Rig(profile=UTC, as_live=True)
    table = {"moving_seconds": 0, "sd_mg": (25.0, 25.0, 40.0), "counts": (0, 0, 0), "enmo_mg": 15.0}
    rig.send(*(motion(NOON + n * MINUTE, [0] * 60, **table) for n in range(120)))
    assert (rig.alerts(), rig.bouts(), rig.days()[0].minutes.not_worn) == ([], [], 120)


@pytest.mark.parametrize(
    ("start", "sent"), [("23:30", 0), ("06:00", 0), ("06:30", 1), ("21:29", 1), ("21:30", 0)]
)
def test_quiet_hours_are_local(start, sent):
    rig = Rig(profile={"timezone": "Asia/Tokyo", "assume_worn": True})
    rig.live(sitting(f"2026-03-02T{start}:00+09:00", 30))
    assert (len(rig.alerts()), rig.withheld()) == (sent, ["quiet_hours"] * (1 - sent))


@pytest.mark.parametrize(
    ("nudges", "sent", "withheld"),
    [
        ({"sitting_limits": [45]}, [45], []),
        ({"sitting_limits": []}, [], []),
        ({"cooldown_minutes": 31}, [30], ["cooldown"]),
        ({"daily_cap": 1}, [30], ["daily_cap"]),
        ({"paused": True}, [], ["paused", "paused"]),
        ({"paused_until": "2026-03-02T12:45:00Z"}, [60], ["paused"]),
        ({"quiet_start": "12:45", "quiet_end": "14:00"}, [30], ["quiet_hours"]),
    ],
)
def test_a_subjects_policy_overrides_the_defaults(nudges, sent, withheld):
    rig = Rig(profile=UTC | {"nudges": nudges})
    rig.live(sitting(NOON, 65))
    assert (limits(rig), rig.withheld()) == (sent, withheld)


@pytest.mark.parametrize(("sat_on", "moved"), [(9, True), (10, False)])
def test_a_nudge_records_whether_the_person_moved_within_ten_minutes(sat_on, moved):
    rig = Rig(profile=UTC)
    rig.live(sitting(NOON, 35))
    assert [row.moved for row in rig.rows(schema.alerts)] == [None]
    rig.live(sitting(NOON, 30 + sat_on), walking(NOON + (30 + sat_on) * MINUTE, 2))
    assert [row.moved for row in rig.rows(schema.alerts)] == [moved]


def test_judging_as_live_gives_the_nudges_of_a_live_day():
    day = [sitting(NOON, 70), walking("2026-03-02T13:10", 3), sitting("2026-03-02T13:13", 40)]
    live, replayed = Rig(profile=UTC), Rig(profile=UTC, as_live=True)
    live.live(*day)
    replayed.send(*day)
    assert replayed.alerts() == live.alerts()
    assert limits(live) == [30, 60, 30]
