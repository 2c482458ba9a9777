"""Account exports, built from their layouts around a simulated life."""

import csv
import io
import json
from datetime import UTC, date, datetime

import pytest

from actistream.records import DailyTotals, ProfileUpdate
from support import export_writers as exports
from support.export_writers import FITBIT, health_export, health_record, table, unpacked, utc, zipped
from support.life import MINUTE, Life
from support.reading import START, START_S, Read, analyzed, refusal

LIFE = Life("America/Denver", date(2026, 4, 6), days=2)
WALKED = {at.astimezone(UTC): steps for at, steps in LIFE.walked()}
STEPS = "QuantityTypeIdentifierStepCount"
at = datetime.fromisoformat


def walked(read):
    return {minute: steps for minute, steps in read.minutes("steps").items() if steps}


def daily_steps(*arguments):
    return {date.fromisoformat(day["date"]): day["steps"] for day in analyzed(*arguments)["days"]}


@pytest.mark.parametrize("packing", ["zip", "folder", "several zips", "zip in a zip", "loose files", "twice"])
def test_a_takeout_is_one_thing_however_it_is_packed(tmp_path, packing):
    files = exports.fitbit_json(LIFE) | exports.fitbit_csv(LIFE)
    whole = zipped(files, tmp_path / "whole.zip")
    paths = {
        "zip": lambda: [whole],
        "folder": lambda: [unpacked(files, tmp_path / "out")],
        "several zips": lambda: [
            zipped({name: files[name]}, tmp_path / f"{n}.zip") for n, name in enumerate(files)
        ],
        "zip in a zip": lambda: [zipped({"inner.zip": whole.read_bytes()}, tmp_path / "outer.zip")],
        "loose files": lambda: sorted(
            unpacked({name.split("/")[-1]: text for name, text in files.items()}, tmp_path / "out").iterdir()
        ),
        "twice": lambda: [whole, zipped(files, tmp_path / "again.zip")],
    }[packing]()
    read = Read(*paths)
    assert walked(read) == WALKED
    assert (read.records[0].timezone, read.records[0].age) == ("America/Denver", 68)
    assert (len(read.report.files), len(read.pulses)) == (1, len(LIFE.pulses()))
    assert "height" not in read.warnings


def test_a_still_evening_is_awake_when_the_sleep_log_begins_later(tmp_path):
    life = Life("America/Denver", date(2026, 4, 6), days=2)
    life.steps[21 * 60 : 26 * 60], life.bpm[21 * 60 : 26 * 60] = [0] * 300, [55] * 300
    life.asleep = [26 * 60 <= minute < 30 * 60 + 40 for minute in range(2880)]
    days = analyzed(zipped(exports.fitbit_json(life), tmp_path / "takeout.zip"))["days"]
    flags = Read(tmp_path / "takeout.zip").minutes("asleep")
    assert [flags[minute] for minute in life.minutes[21 * 60 :]] == life.asleep[21 * 60 :]
    assert days[1]["minutes"]["asleep"] == 280


def test_a_lone_table_without_its_zeros_gives_the_days_that_it_would_with_them(save):
    def days(rows, header):
        results = analyzed(save(table(header, rows)), "--timezone", "America/Denver")["days"]
        return [(day["steps"], day["valid"], day["sedentary"]["minutes"]) for day in results]

    sparse = days(
        [(utc(minute), steps, "Band") for minute, steps in WALKED.items()], "timestamp,steps,data source"
    )
    assert sparse == days(zip(map(utc, LIFE.minutes), LIFE.steps, strict=True), "time,steps")
    assert [valid for _, valid, _ in sparse] == [True, True]


def test_a_phone_is_not_added_to_a_band_but_counts_while_the_band_is_off(save):
    rows = [
        (utc(START), 100, "Band"),
        (utc(START + 2.5 * MINUTE), 270, "Phone Health Connect"),
        (utc(START + 300.5 * MINUTE), 1500, "Phone Health Connect"),
    ]
    read = Read(save(table("timestamp,steps,data source", rows)))
    assert sum(read.minutes("steps").values()) == 1600
    assert sum(read.minutes("steps", "phone").values()) == 1500
    assert "--timezone" in read.warnings


def test_one_bad_file_or_row_harms_no_other(tmp_path):
    files = exports.fitbit_csv(LIFE)
    files[f"{FITBIT}/Physical Activity_GoogleData/steps_2026-04-06.csv"] += 'soon,"5,Charge 6\n'
    files[f"{FITBIT}/Global Export Data/heart_rate-2026-01-01.json"] = (
        '[{"dateTime": "01/01/26 09:00:00", "va'
    )
    read = Read(zipped(files, tmp_path / "takeout.zip"))
    assert walked(read) == WALKED
    assert read.file.skipped["rows with no readable time"] == 1
    assert "heart_rate-2026-01-01.json" in read.warnings


def test_a_recording_beside_an_export_is_still_read(tmp_path):
    files = exports.withings(LIFE) | {"clinic.csv": table("time,counts", [(utc(START), 500)])}
    read = Read(unpacked(files, tmp_path / "patient"))
    assert (read.minutes("counts"), walked(read)) == ({START: 500}, WALKED)


def test_zepp_takes_its_minutes_and_not_its_blocks(tmp_path):
    path = zipped(exports.zepp(LIFE), tmp_path / "zepp.zip")
    assert walked(Read(path, timezone="America/Denver")) == WALKED
    assert [(day["steps"], day["valid"]) for day in analyzed(path)["days"]] == [
        (steps, True) for steps in LIFE.daily_steps.values()
    ]
    assert "sleep logs are in UTC" in Read(path).warnings


def test_an_iphone_alone_gives_steps_and_no_verdict(tmp_path):
    life = Life("America/New_York", date(2026, 1, 12), days=8)
    results = analyzed(zipped(exports.apple_phone(life), tmp_path / "export.zip"))
    assert [day["steps"] for day in results["days"]] == list(life.daily_steps.values())
    assert results["weeks"][0]["pattern"] is None
    assert '"meets_who": false' not in json.dumps(results["weeks"])
    assert {day["sedentary"]["minutes"] for day in results["days"]} == {None}


def test_apple_reads_on_past_a_control_character_and_a_broken_element(tmp_path):
    good = [
        health_record(STEPS, "iPhone", START + n * 30 * MINUTE, START + (n * 30 + 6) * MINUTE, 344)
        for n in range(12)
    ]
    note = '<Record type="Mass"><MetadataEntry key="Note" value="one\x0btwo & three"/></Record>'
    read = Read(unpacked(health_export([*good[:3], note, good[0][:90], *good[3:]]), tmp_path))
    assert sum(walked(read).values()) == 4128
    assert read.file.skipped == {
        "characters that XML forbids": 1,
        "records with no readable time or value": 1,
    }


def test_apple_times_of_ios_8_are_read(save):
    times = 'startDate="20260212090000+0100" endDate="20260212090500+0100"'
    record = f'<Record type="HK{STEPS}" source="iPhone" {times} value="1000"/>'
    read = Read(save(f"<HealthData>{record}</HealthData>"))
    assert walked(read) == {at("2026-02-12T08:00Z") + n * MINUTE: 200 for n in range(5)}


def test_apple_with_one_offset_all_year_takes_the_zone_that_its_metadata_names(save):
    late = at("2026-01-13T00:30-04:00")
    record = health_record(STEPS, "iPhone", late, late + MINUTE, 90)
    zone = '<MetadataEntry key="HKTimeZone" value="America/New_York"/>'
    path = save(f'<HealthData><ExportDate value="2026-07-01 10:00:00 -0400"/>{record}{zone}</HealthData>')
    assert daily_steps(path) == {date(2026, 1, 12): 90}


def test_samsungs_daily_trend_is_steps_on_their_own_dates(tmp_path, save):
    [text] = exports.samsung_days(LIFE).values()
    path = save(text, "renamed.csv")
    assert [type(record) for record in Read(path).records] == [DailyTotals]
    assert daily_steps(path, "--timezone", "Pacific/Honolulu") == LIFE.daily_steps


def test_samsung_takes_the_watchs_minutes_and_daily_totals_for_older_days(tmp_path):
    older = Life("America/Denver", date(2026, 4, 4), days=1)
    files = exports.samsung(LIFE) | {
        f"old/{name}": text for name, text in exports.samsung_days(older).items()
    }
    read = Read(zipped(files, tmp_path / "samsung.zip"))
    assert (walked(read), len(read.pulses), read.records[0].age) == (WALKED, len(LIFE.pulses()), 68)
    assert [(record.date, record.steps[0]) for record in read.of(DailyTotals)] == list(
        older.daily_steps.items()
    )


def test_days_follow_a_trip_to_another_zone(tmp_path):
    stays = [Life("Europe/Berlin", date(2026, 3, 28), 3), Life("Asia/Tokyo", date(2026, 4, 1), 2, seed=1)]
    paths = [zipped(exports.samsung(life), tmp_path / f"{n}.zip") for n, life in enumerate(stays)]
    assert [record.timezone for record in Read(*paths).of(ProfileUpdate)] == ["Europe/Berlin", "Asia/Tokyo"]
    assert {day: n for day, n in daily_steps(*paths).items() if n} == stays[0].daily_steps | stays[
        1
    ].daily_steps


@pytest.mark.parametrize("header", ["Start time,End time,kcal,Step count", "Startzeit,Ende,kcal,Schrittzahl"])
def test_a_google_fit_day_takes_its_date_from_its_name_and_its_offset_from_its_rows(save, header):
    life = Life("Asia/Kolkata", date(2026, 3, 10), days=1)
    text = exports.google_fit(life, header)["Takeout/Fit/Daily activity metrics/2026-03-10.csv"]
    path = save(text, "2026-03-10.csv")
    assert daily_steps(path) == life.daily_steps
    assert min(walked(Read(path))) == next(start for start, _, steps in life.totals(15) if steps)
    assert "only its name had its date" in refusal(save(text, "day.csv"))
    assert daily_steps(save(text, "day.csv"), "--start", "2026-03-10") == life.daily_steps


def test_google_fit_in_an_unknown_language_names_the_option(tmp_path):
    files = exports.google_fit(LIFE, "a,b,c,hatua")
    path = zipped({name: text for name, text in files.items() if "2026" in name}, tmp_path / "fit.zip")
    assert "--columns steps=" in refusal(path)
    assert daily_steps(path, "--columns", "steps=hatua") == LIFE.daily_steps


@pytest.mark.parametrize("export", [exports.withings, exports.google_fit])
def test_columns_that_a_spreadsheet_has_moved_are_found_by_name(tmp_path, export):
    def mirrored(text):
        saved = io.StringIO()
        csv.writer(saved).writerows(row[::-1] for row in csv.reader(text.splitlines()))
        return saved.getvalue()

    files = export(LIFE)
    moved = unpacked({name: mirrored(text) for name, text in files.items()}, tmp_path / "moved")
    assert walked(Read(moved)) == walked(Read(unpacked(files, tmp_path / "as given")))
    assert daily_steps(moved) == LIFE.daily_steps


def test_a_row_of_units_does_not_turn_quarter_hours_into_days(save):
    life = Life("Asia/Kolkata", date(2026, 3, 10), days=1)
    header = "Start time,End time,Calories,Step count\n(local),(local),(kcal),"
    text = exports.google_fit(life, header)["Takeout/Fit/Daily activity metrics/2026-03-10.csv"]
    assert daily_steps(save(text, "2026-03-10.csv")) == life.daily_steps


def test_a_bands_name_with_another_kind_of_space_is_the_same_band(save):
    rows = [("2026-04-06T13:04:00Z", 28, "Charge\u00a06"), ("2026-04-06T13:05:00Z", 90, "Charge 6")]
    path = save(table("timestamp,steps,data source", rows), "steps_2026-04-06.csv")
    assert daily_steps(path) == {date(2026, 4, 6): 118}


def test_withings_is_held_to_its_own_total_where_two_devices_took_turns(tmp_path):
    rows = [
        ("2026-01-26T10:00:00+01:00", '"[60,60]"', '"[100,100]"'),
        ("2026-01-26T10:02:00+01:00", "[60]", "[50]"),
    ]
    files = {
        "raw_tracker_steps.csv": table("start,duration,value", rows),
        "aggregates_steps.csv": table("date,value", [("2026-01-26", 200)]),
        "raw_tracker_distance.csv": table("start,duration,value", rows),
    }
    assert list(walked(Read(unpacked(files, tmp_path))).values()) == [80, 80, 40]
    assert "no name says steps" in refusal(tmp_path / "raw_tracker_distance.csv")


def test_gadgetbridge_passes_over_live_readings_and_knows_off_the_wrist(tmp_path):
    rows = [(START_S, 1, 69, 1, 64), (START_S + 20, 1, -1, -1, 90), (START_S + 60, 1, 0, 115, 255)]
    rows += [(START_S + 120, 1, 0, 112, 255), (START_S + 180, 1, 30, 80, -1)]
    read = Read(exports.gadgetbridge_database(tmp_path / "db", rows))
    assert list(read.minutes("steps").values()) == [69, 0, 0, 30]
    assert read.minutes("contact") == {START + MINUTE: False, START + 2 * MINUTE: False}
    assert [bpm for _, bpm in read.pulses] == [64, 90]


def test_gadgetbridge_running_totals_are_read_by_their_rise(tmp_path):
    rows = [(START_S + 60 * n, 1, total, 1, 70) for n, total in enumerate((0, 50, 0, 120, 120, 10))]
    read = Read(exports.gadgetbridge_database(tmp_path / "db", rows, "GARMIN_ACTIVITY_SAMPLE"))
    assert list(walked(read).values()) == [50, 70, 10]


def test_an_export_keeps_to_the_limit_on_expansion(tmp_path):
    files = exports.fitbit_json(LIFE) | {
        f"{FITBIT}/Global Export Data/steps-2026-01-01.json": " " * 2_000_000
    }
    assert "--max-expanded-mb" in refusal(zipped(files, tmp_path / "takeout.zip"), max_expanded_mb=1)


def test_a_table_is_fitbits_only_if_both_its_name_and_its_layout_say_so(save):
    text = table("timestamp,steps", [(utc(START), 5), (utc(START + 3 * MINUTE), 7)])
    assert len(Read(save(text, "steps_2026-03-02.csv")).minutes("steps")) == 1440
    assert len(Read(save(text, "steps.csv")).minutes("steps")) == 2
    other = table("timestamp,steps,counts,data source", [(utc(START), 5, 300, "clinic")])
    assert Read(save(other, "aggregates_2026.csv")).minutes("counts") == {START: 300}
