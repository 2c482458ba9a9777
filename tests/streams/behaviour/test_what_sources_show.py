"""All lives here are simulated: three walks a day, of 6,000 steps in all."""

import random
from datetime import date, timedelta

import msgspec
import pytest

from actistream.clock import minute_of
from actistream.cutting import cut
from actistream.epochs import PulsePiece
from actistream.longterm.observed import is_daily_total, is_observed, is_unworn
from actistream.records import DailyTotals, Source, Totals, from_file
from support.behaviour import MINUTE, WALKING_SECOND, Rig, at, minutes, motion, sitting, walking

MONDAY = date(2026, 3, 2)
MIDNIGHT, NOON = at("2026-03-02T00:00"), at("2026-03-02T12:00")
DAY = timedelta(days=1)
ZEROS = Source(absent="zero")
# A few steps every hour from 07:00 to 21:00, and three walks of 20 minutes.
LIFE = [0] * 1440
for hour in range(7, 22):
    LIFE[60 * hour + 40] = 20
for hour in (8, 12, 18):
    LIFE[60 * hour + 5 : 60 * hour + 25] = [95] * 20


def totals(start, device="tracker", **fields):
    return Totals(subject="p1", device=device, start=start, **fields)


def in_totals(length, start=MIDNIGHT, **fields):
    steps = [sum(LIFE[first : first + length]) for first in range(0, 1440, length)]
    return totals(start, interval_s=60 * length, steps=steps, **fields)


def daily(steps, first=MONDAY, **fields):
    return DailyTotals(subject="p1", date=first, steps=steps, **fields)


def day_of(*epochs, **profile):
    rig = Rig(profile=profile)
    rig.send(*epochs)
    [day] = rig.days()
    return day


def assert_shows_only_steps(day):
    assert day.steps == 6000
    unknown = (day.mvpa.minutes, day.mvpa.bouts, day.sedentary.minutes, day.activity.cadence)
    assert {*unknown, day.eva.percent, day.aggregation.value, *day.hourly.mvpa_minutes} == {None}
    assert {"mvpa", "sedentary", "eva", "activity.cadence", "aggregation"} <= day.reasons.keys()
    assert "steps" not in day.reasons


@pytest.mark.parametrize("length", [5, 15, 60])
def test_totals_give_steps_and_hours_but_no_intensity_bout_or_verdict(length):
    rig = Rig()
    rig.send(*(in_totals(length, MIDNIGHT + number * DAY) for number in range(7)))
    day, [week] = rig.days()[3], rig.dated_weeks()
    assert_shows_only_steps(day)
    assert day.hourly.steps == [sum(LIFE[first : first + 60]) for first in range(0, 1440, 60)]
    assert (day.basis.resolution, rig.bouts(), rig.alerts()) == ("totals", [], [])
    assert (week.steps_per_day, week.pattern, week.mvpa.total.meets_who) == (6000, None, None)
    assert "Totals" in week.reasons["pattern"]
    assert {minute.estimate for minute in rig.minutes()} == {"spread"}


def test_minutes_that_are_shares_of_totals_show_no_more_than_totals():
    shares = [total / 15 for total in in_totals(15).steps for _ in range(15)]
    assert_shows_only_steps(day_of(minutes(MIDNIGHT, steps=shares, spread_s=900)))


def test_days_of_totals_keep_a_quiet_week_from_being_called_inactive():
    rig = Rig(profile={"assume_worn": True})
    rig.send(*(minutes(MIDNIGHT + number * DAY, steps=[3] * 1440) for number in range(4)))
    assert rig.dated_weeks()[0].pattern == "inactive"
    rig.send(daily([15_000] * 3, MONDAY + 4 * DAY))
    rig.wait(seconds=5)
    [week] = rig.dated_weeks()
    assert (week.pattern, week.mvpa.total.meets_who) == (None, None)


def test_irregular_intervals_that_share_minutes_add_up_in_any_order_and_once():
    whole = totals(
        NOON, offsets_s=[10, 95.5, 130, 3500], durations_s=[85.5, 20, 7, 400], steps=[101, 33, 9, 500]
    )
    parts = list(cut(whole, max_samples=1))
    rig = Rig()
    for part in (*reversed(parts), *parts):
        rig.send(part)
    assert rig.days()[0].steps == day_of(whole).steps == 643
    assert rig.days()[0].hourly.steps[12:14] == [268, 375]


def test_a_total_that_grows_replaces_itself_and_reaches_no_further_than_now():
    rig = Rig(now="2026-03-02T12:10")
    rig.send(totals(NOON, interval_s=3600, steps=[300]))
    assert (rig.days()[0].steps, len(rig.minutes())) == (300, 10)
    rig.wait(hours=1)
    rig.send(totals(NOON, interval_s=3600, steps=[900]))
    assert rig.days()[0].steps == 900


@pytest.mark.parametrize("device", ["tracker", "other"])
def test_totals_are_never_added_to_minutes_of_the_same_time(device):
    only_steps = minutes(MIDNIGHT, steps=[steps or None for steps in LIFE])
    for fine in (only_steps, minutes(MIDNIGHT, steps=LIFE)):
        assert day_of(fine, in_totals(60, device=device), daily([6000], device=device)).steps == 6000


def test_two_devices_totals_are_not_added():
    assert day_of(in_totals(15, device="ring"), in_totals(60, device="watch")).steps == 6000


def test_a_phone_is_not_added_to_a_band_when_it_stamps_a_walk_at_its_start():
    stamped = [None] * 1440
    for hour in (8, 12, 18):
        stamped[60 * hour + 3] = 950
    band = minutes(MIDNIGHT, steps=[steps or None for steps in LIFE], source=ZEROS)
    phone = minutes(MIDNIGHT, "phone", placement="pocket", steps=stamped, source=ZEROS)
    day = day_of(band, phone)
    assert (day.steps, day.basis.placement, day.mvpa.minutes) == (6000, "wrist", 60)


def test_a_phone_counts_a_walk_on_which_the_band_stayed_at_home():
    band = minutes(MIDNIGHT, steps=LIFE[:600] + [0] * 840)
    phone = totals(at("2026-03-02T16:00"), "phone", placement="pocket", interval_s=600, steps=[400])
    assert day_of(band, phone).steps == sum(LIFE[:600]) + 400


@pytest.mark.parametrize("zone", [None, "Pacific/Kiritimati", "Etc/GMT+12", "Asia/Kolkata"])
def test_daily_totals_stay_on_their_dates_whatever_zone_comes_before_or_after(zone):
    before, after = Rig(profile={"timezone": zone}), Rig()
    for rig in (before, after):
        rig.send(daily([6000, None, 0, 8000]))
    after.restart()
    after.set_profile(timezone=zone)
    for rig in (before, after):
        assert [(day.date.day, day.steps) for day in rig.days()] == [(2, 6000), (4, None), (5, 8000)]
    first, unworn, _ = after.days()
    assert_shows_only_steps(first)
    assert (is_daily_total(first), is_observed(first), is_unworn(first)) == (True, True, False)
    assert (is_observed(unworn), is_unworn(unworn)) == (False, True)


def test_a_total_of_today_grows_is_glanced_at_and_closes():
    rig = Rig(now="2026-03-02T07:00", profile={"timezone": "UTC"})
    for steps in (200, 3000, 200):
        rig.send(daily([steps]))
        rig.restart()
    assert [(day.steps, day.closed) for day in rig.days()] == [(3000, False)]
    assert rig.glance().steps == 3000
    rig.wait(days=1)
    assert rig.days()[0].closed


def test_minutes_stored_later_in_a_totals_hour_do_not_erase_it():
    rig = Rig(now="2026-03-02T07:00")
    rig.send(daily([6000]))
    rig.restart()
    rig.wait(days=1)
    rig.send(walking(NOON, 10))
    rig.set_profile(age=60)
    assert_shows_only_steps(rig.days()[0])


def test_left_out_zeros_give_the_same_days_as_written_ones_in_any_order():
    life = (LIFE * 2)[460:-139]
    start = MIDNIGHT + 460 * MINUTE
    sparse = [
        minutes(start + index * MINUTE, steps=[steps], source=ZEROS)
        for index, steps in enumerate(life)
        if steps
    ]
    random.Random(1).shuffle(sparse)
    written, left_out = Rig(), Rig()
    written.send(minutes(start, steps=life, source=ZEROS))
    for first in range(0, len(sparse), 40):
        left_out.send(*sparse[first : first + 40])
    assert left_out.results()[0][0] == written.results()[0][0]
    assert [(day.valid, day.steps) for day in left_out.days()] == [(True, 6000)] * 2


def test_a_silence_of_days_is_not_filled_with_zeros():
    rig = Rig()
    rig.send(*(minutes(NOON + number * DAY, steps=[50], source=ZEROS) for number in (0, 3)))
    assert len(rig.minutes()) == 2


def test_where_a_gap_means_not_worn_a_zero_is_worn():
    source = Source(absent="not_worn")
    assert day_of(minutes(NOON, steps=[0] * 180, source=source)).sedentary.minutes == 180


def test_a_day_with_no_wear_has_no_steps_and_no_mvpa():
    rig = Rig()
    rig.send(minutes(MIDNIGHT, steps=[0] * 1440, counts=[0] * 1440))
    [day], [week], glance = rig.days(), rig.dated_weeks(), rig.glance()
    assert {day.steps, day.mvpa.minutes, *day.hourly.steps, week.steps, glance.steps} == {None}
    assert is_unworn(day)
    assert "not worn" in day.reasons["steps"]


@pytest.mark.parametrize("size", [1, 7, 600])
def test_fractions_of_steps_keep_their_total_however_records_are_cut(size):
    rig = Rig()
    rig.send(*cut(minutes(NOON, steps=[0.4, 10.4, 2.45] * 100), max_samples=size))
    [day] = rig.days()
    assert day.steps == sum(filter(None, day.hourly.steps)) == sum(one.steps for one in rig.minutes()) == 1325


@pytest.mark.parametrize(
    ("scale", "placement", "cut_points", "mvpa"),
    [
        ("actigraph", "waist", ["freedson"], 0),
        ("actical", "waist", ["actical"], 30),
        ("actical", "wrist", [], None),
        ("actiwatch", "wrist", [], None),
        ("unknown", "waist", [], None),
    ],
)
@pytest.mark.parametrize("chosen", [None, "freedson"])
def test_counts_are_judged_only_on_their_own_scale(scale, placement, cut_points, mvpa, chosen):
    # Moderate activity starts at 1,767 on Actical's scale and at 1,952 on ActiGraph's.
    record = minutes(NOON, placement=placement, counts=[1800] * 30, source=Source(counts_scale=scale))
    day = day_of(record, cut_points=chosen)
    assert (day.eva.cut_points, day.mvpa.minutes, day.basis.counts_scale) == (cut_points, mvpa, scale)
    assert mvpa is not None or scale in day.reasons["mvpa"]


@pytest.mark.parametrize("device", ["tracker", "mat"])
@pytest.mark.parametrize("log_first", [True, False])
def test_a_day_with_a_sleep_log_is_awake_outside_it(device, log_first):
    night = sitting(MIDNIGHT - 180 * MINUTE, 720)
    log = minutes(MIDNIGHT + 120 * MINUTE, device, asleep=[True] * 280, source=Source(sleep_log=True))
    rig = Rig()
    for record in (log, night) if log_first else (night, log):
        rig.send(record)
        rig.restart()
    assert [(day.minutes.asleep, day.minutes.awake_worn) for day in rig.days()] == [(0, 180), (280, 260)]


def test_a_devices_posture_tells_standing_from_sitting():
    posture = ["sitting"] * 100 + ["standing"] * 15
    day = day_of(minutes(NOON, placement="thigh", steps=[0] * 99 + [52] + [0] * 15, posture=posture))
    assert (day.sedentary.minutes, day.minutes.awake_worn, day.basis.placement) == (100, 115, "thigh")


@pytest.mark.parametrize(
    "record",
    [minutes(NOON, steps=[100, 200]), totals(NOON, interval_s=900, steps=[100, 200]), daily([300])],
    ids=type,
)
def test_what_a_vendor_deletes_is_erased_and_may_come_again(record):
    rig = Rig()
    nothing = msgspec.structs.replace(record, steps=[None] * len(record.steps))
    rig.send(record, nothing)
    assert rig.days()[0].steps == 300
    rig.send(msgspec.structs.replace(nothing, replace=True))
    assert rig.days() == []
    rig.restart()
    rig.send(record)
    assert rig.days()[0].steps == 300


def test_erasing_a_minutes_pulse_takes_its_readings_too():
    rig = Rig()
    rig.send(minutes(NOON, steps=[9]), PulsePiece("p1", "tracker", minute_of(NOON), 0, 60, 1, 80))
    rig.send(minutes(NOON, bpm=[None], replace=True))
    assert [(minute.steps, minute.bpm) for minute in rig.minutes()] == [(9, None)]


def test_a_day_says_whether_it_came_in_a_file_and_a_second_copy_changes_nothing():
    rig = Rig()
    rig.send(walking(NOON, 5), motion(NOON + DAY, [0] * 60, source=Source(origin="file")))
    rig.send(from_file(walking(NOON, 5)), from_file(daily([900], MONDAY + 2 * DAY)))
    assert [day.basis.origins for day in rig.days()] == [["automatic"], ["file"], ["file"]]


def test_a_duty_cycle_is_scaled_and_marked():
    bursts = [[WALKING_SECOND if number < 20 else 0] * 10 for number in range(60)]
    rig = Rig()
    rig.send(*(motion(NOON + number * MINUTE, burst) for number, burst in enumerate(bursts)))
    [day], minute = rig.days(), rig.minutes()[5]
    assert day.steps == pytest.approx(20 * 120, rel=0.05)
    assert day.sedentary.minutes == pytest.approx(40, abs=1)
    assert (day.basis.sampled_share, minute.seconds, minute.estimate) == (
        pytest.approx(1 / 6, abs=0.02),
        10,
        "scaled",
    )
    assert "estimates" in day.basis.notes[-1]


def test_samples_too_sparse_to_scale_give_no_steps_and_no_valid_day():
    day = day_of(*(motion(MIDNIGHT + number * MINUTE, [WALKING_SECOND] * 2) for number in range(480, 1200)))
    assert (day.valid, day.steps, day.mvpa.minutes) == (False, None, None)
    assert "too few" in day.reasons["steps"]


def test_a_typed_resting_rate_does_not_hide_the_measured_one():
    heart = day_of(sitting(NOON, 300), resting_hr=55).heart
    assert (heart.resting_bpm, heart.measured_resting_bpm) == (55, 72)


@pytest.mark.parametrize(("later", "falls"), [({}, True), ({"placement": "pocket"}, False)])
def test_half_the_steps_is_a_decline_only_from_the_same_kind_of_source(later, falls):
    steps = [random.Random(day).randrange(7000, 9000) for day in range(240)]
    rig = Rig(as_live=True, settle_s=0)
    rig.send(daily(steps[:150]), daily([count // 2 for count in steps[150:]], MONDAY + 150 * DAY, **later))
    assert (bool(rig.alerts("activity.drop")), bool(rig.alerts("trend.negative"))) == (falls, falls)
