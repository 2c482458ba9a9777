"""What the two phone bridges post, through a running service."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from actistream.connectors.health_auto_export import parse_time
from support.bridge_payloads import BY_MINUTE, MINUTE, android, apple, apple_time, utc
from support.connected import Patient
from support.service import eventually

NINE = datetime(2026, 3, 2, 9, tzinfo=UTC)
SECOND, HOUR, DAY = timedelta(seconds=1), timedelta(hours=1), timedelta(days=1)
WALK = [(NINE + index * MINUTE, 100) for index in range(10)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2021-12-24 00:04:00 +0800", "2021-12-24T00:04:00+08:00"),
        ("2021-12-24 12:04:00 AM -0330", "2021-12-24T00:04:00-03:30"),
        ("2021-12-24 12:04:00\u202fpm +0000", "2021-12-24T12:04:00+00:00"),
        ("2021-12-24 3:04:05\xa0p.\xa0m. +0100", "2021-12-24T15:04:05+01:00"),
        ("2021-12-24 下午3:04:05 +0800", "2021-12-24T15:04:05+08:00"),
        ("2564-12-24 15.04.05 +0700", "2021-12-24T15:04:05+07:00"),
        ("2021-12-٢٤ 15:04:05 +0300", "2021-12-24T15:04:05+03:00"),
        ("2021-12-24T15:04:05.250Z", "2021-12-24T15:04:05+00:00"),
    ],
)
def test_an_iphones_times_are_read_in_any_clock(text, expected):
    assert parse_time(text).isoformat() == expected


@pytest.mark.parametrize(
    "text", ["2021-12-24 3:04:05", "2021-12-24 3:04:05 xy +0100", "2021-13-24 03:04:05 +0100"]
)
def test_a_time_that_is_in_doubt_is_not_guessed(text):
    with pytest.raises(ValueError):
        parse_time(text)


def test_fractions_are_rounded_only_in_sums_however_they_are_cut(patient):
    rows = [(NINE + index * MINUTE, 10.4) for index in range(10)]
    for row in rows:
        patient.iphone(apple([row]))
    assert patient.steps() == {"2026-03-02": 104}


def test_rows_that_share_a_minute_add_up_across_payloads_in_any_order(patient):
    edges = [NINE + seconds * SECOND for seconds in (20, 70, 100, 170)]
    rows = [(edges[0], 80, edges[1]), (edges[1], 45, edges[2]), (edges[2], 110, edges[3])]
    for index in (2, 0, 1, 0, 2):
        patient.android(android([rows[index]]))
    assert patient.steps() == {"2026-03-02": 235}


def test_an_older_payload_that_comes_again_undoes_no_correction(patient):
    first, second = android([(NINE, 90)], sent=NINE + HOUR), android([(NINE, 70)], sent=NINE + 2 * HOUR)
    for payload in (first, second, first):
        patient.android(payload)
    assert patient.steps() == {"2026-03-02": 70}


@pytest.mark.parametrize("order", [1, -1])
def test_a_phone_is_never_added_to_a_watch(patient, order):
    later = [(time + 12 * MINUTE, 95) for time, _ in WALK]
    evening = [(NINE + 9 * HOUR, 40)]
    for payload in [
        apple(WALK, source="Marie's Apple\xa0Watch"),
        apple(later + evening, source="Marie's iPhone"),
    ][::order]:
        patient.iphone(payload)
    assert patient.steps() == {"2026-03-02": 1040}
    assert patient.devices() == ["apple-health phone", "apple-health watch"]
    assert not patient.store_holds("Marie")


def test_two_apps_copies_of_a_walk_count_once_even_in_separate_payloads(patient):
    patient.android(android(WALK, origin="android"))
    patient.android(
        android([(time + 11 * MINUTE, 101) for time, _ in WALK], origin="com.google.android.apps.fitness")
    )
    assert patient.steps() == {"2026-03-02": 1010}


@pytest.mark.parametrize("headers", [{}, BY_MINUTE, {"automation-aggregation": "Days"}])
def test_an_iphones_daily_totals_are_taken_as_such_whatever_the_header_says(patient, headers):
    zone = ZoneInfo("Asia/Tokyo")
    midnight = datetime(2026, 3, 2, tzinfo=zone)
    totals = [(midnight, 8412.3), (midnight + DAY, 150)]
    patient.iphone(apple(totals, [(time, 70) for time, _ in totals], zone=zone), headers)
    assert patient.steps() == {"2026-03-02": 8412, "2026-03-03": 150}
    assert {day["basis"]["resolution"] for day in patient.days()} == {"daily"}
    assert patient.connection()["coarse"]


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Auckland", "Asia/Kolkata"])
@pytest.mark.parametrize("is_known", [True, False])
def test_androids_daily_totals_keep_their_dates_and_grow_through_the_day(patient, zone, is_known):
    if is_known:
        patient.set_profile(timezone=zone)
    midnight = datetime(2026, 3, 3, tzinfo=ZoneInfo(zone))
    morning, noon = midnight + 8 * HOUR, midnight + 12 * HOUR
    pulses = [(morning + index * MINUTE, 70) for index in range(200)]
    patient.android(
        android([(midnight - DAY, 8000, midnight), (midnight, 500, morning)], origin=None, sent=morning)
    )
    patient.android(android([(midnight, 3000, noon)], pulses, origin=None, sent=noon))
    assert patient.steps() == {"2026-03-02": 8000, "2026-03-03": 3000}
    assert patient.connection()["resolution"] == "daily"


def test_hourly_totals_give_steps_but_no_intensity(patient):
    patient.iphone(
        apple([(NINE + index * HOUR, 6000) for index in range(3)]), {"automation-aggregation": "Hours"}
    )
    [day] = patient.days()
    assert (day["steps"], day["basis"]["resolution"], day["mvpa"]["minutes"]) == (18_000, "totals", None)


@pytest.mark.parametrize(
    ("headers", "advice"),
    [
        ({"automation-aggregation": "Weeks"}, "Time Grouping"),
        ({"automation-aggregation": "Days", "automation-period": "Since Last Sync"}, "Date Range"),
    ],
)
def test_totals_that_are_no_days_are_refused_with_the_setting_to_change(patient, headers, advice):
    answer = patient.post("health-auto-export", json=apple([(NINE - 9 * HOUR, 50_000)]), headers=headers)
    assert (answer.status_code, patient.days()) == (400, [])
    assert advice in answer.json()["detail"]
    assert advice in patient.connection()["problem"]
    patient.iphone(apple(WALK))
    assert patient.connection()["problem"] is None


def test_sleep_is_read_by_its_stages_and_makes_up_no_steps(patient):
    def stage(value, hour, day=0):
        start = NINE + day * DAY + (hour - 9) * HOUR
        return {
            "value": value,
            "startDate": apple_time(start),
            "endDate": apple_time(start + HOUR),
            "date": None,
        }

    stages = [
        stage("Core", 1),
        stage("Tief", 2),
        stage("Awake", 3),
        stage("In Bed", 4),
        stage("??", 5),
        stage("REM", 1, 1),
    ]
    assert list(patient.iphone(apple(sleep=stages))["skipped"].values()) == [1]
    assert [(day["minutes"]["asleep"], day["steps"]) for day in patient.days()] == [(120, None), (60, None)]


def test_androids_sleep_is_read_with_stages_by_number_or_name_or_without(patient):
    def night(day, stages):
        start = NINE + day * DAY - 8 * HOUR
        stages = [
            {
                "stage": stage,
                "start_time": utc(start + index * HOUR),
                "end_time": utc(start + (index + 1) * HOUR),
            }
            for index, stage in enumerate(stages)
        ]
        return {"session_end_time": utc(start + 3 * HOUR), "duration_seconds": 10_800, "stages": stages}

    patient.android(android(sleep=[night(0, ["4", "1", "STAGE_TYPE_DEEP"]), night(1, [])]))
    assert [day["minutes"]["asleep"] for day in patient.days()] == [120, 180]


def test_one_bad_row_costs_no_other(patient):
    payload = android([*WALK, (datetime.now(UTC) + DAY, 5)])
    payload["steps"] += [{"count": "many"}, None, payload["steps"][0] | {"count": -4}]
    assert sum(patient.android(payload)["skipped"].values()) == 4
    assert patient.steps() == {"2026-03-02": 1000}


@pytest.mark.parametrize("source", ["health-auto-export", "health-connect"])
@pytest.mark.parametrize("body", [b"", b"[]", b"{}", b"Date,Steps\n", b'{"data": 3, "steps": 3}'])
def test_a_body_of_another_kind_is_refused_in_words(patient, source, body):
    answer = patient.post(source, content=body)
    assert answer.status_code == 400
    assert "this is not" in answer.json()["detail"]


def test_the_phones_clock_gives_a_zone_only_to_a_patient_who_has_none(shared_api, patient):
    other = Patient(shared_api)
    other.set_profile(timezone="Europe/Vilnius")
    for each in (patient, other):
        each.iphone(apple(WALK, zone=ZoneInfo("Asia/Tokyo")))
    assert [each.days()[0]["timezone"] for each in (patient, other)] == ["Etc/GMT-9", "Europe/Vilnius"]


def test_a_key_without_a_subject_must_name_one_and_a_bound_key_no_other(shared_api, patient):
    path, anyones = "/v1/connect/health-connect", shared_api.client("ingest")
    assert anyones.post(path, json=android(WALK)).status_code == 403
    assert patient.post("health-connect", json=android(WALK), params={"subject": "other"}).status_code == 403
    assert shared_api.client("read").post(path, params={"subject": patient.id}).status_code == 403
    assert anyones.post(path, json=android(WALK), params={"subject": patient.id}).status_code == 200
    assert patient.steps() == {"2026-03-02": 1000}


def sync_after_sitting(patient, minutes_ago, then=None, **steps):
    """A walk, and then 40 minutes in which a watch sends nothing but the pulse."""
    end = datetime.now(UTC).replace(second=0, microsecond=0) - minutes_ago * MINUTE
    start = end - 40 * MINUTE
    # Wherever it is about noon.
    patient.set_profile(timezone=f"Etc/GMT{end.hour - 12:+d}")
    walk = [(start - (index + 1) * MINUTE, 100) for index in range(5)]
    patient.android(android(walk, **steps))
    if then:
        patient.android(then)
    patient.android(android(pulses=[(start + index * MINUTE, 72) for index in range(41)]))
    eventually(lambda: any(day["heart"] for day in patient.days()))
    return patient.api.items("/v1/alerts", subject=patient.id, type="sedentary.prolonged")


def test_a_sync_that_is_as_late_as_usual_nudges_and_says_what_is_known(patient):
    [nudge] = sync_after_sitting(patient, 18)
    assert "until the device's last reading" in nudge["message"]
    assert nudge["evidence"]["minutes"] == 40


def test_a_sync_that_is_later_than_usual_does_not_nudge(patient):
    assert sync_after_sitting(patient, 28) == []


def test_a_pulse_does_not_show_sitting_when_only_the_phone_counts_steps(patient):
    assert sync_after_sitting(patient, 2, origin="android") == []


def test_a_pulse_does_not_show_sitting_once_the_app_is_set_to_daily_totals(patient):
    start = datetime.now(UTC) - 3 * DAY
    assert sync_after_sitting(patient, 2, then=android([(start, 8000, start + DAY)], origin=None)) == []
