"""Real files of each device, against an independent reader or a plain computation."""

import gzip
import json
import re
import struct
from datetime import datetime, timedelta

import actfast
import numpy as np
import pandas as pd
import pytest

from actistream.records import DailyTotals
from support.reading import START, START_S, Read, analyzed, iso, raw_csv, refusal, walk

at = datetime.fromisoformat


@pytest.mark.parametrize(
    ("name", "clock_error_s"),
    [("axivity/ax3_testfile.cwa", 0.02), ("geneactiv/GENEActiv_testfile.bin", 0.001)],
)
def test_samples_and_times_match_actfast(recordings, name, clock_error_s):
    path = recordings / "formats" / name
    reference = actfast.read(path, lenient=True)["timeseries"]["high_frequency"]
    read = Read(path, timezone="UTC")
    # actfast uses the nominal rate within a sector, hence the clock's margin.
    assert np.abs(read.samples - reference["acceleration"]).max() < 1e-6
    assert np.abs(read.times_s - reference["datetime"] / 1e9).max() < clock_error_s


def test_geneactiv_has_its_true_rate_and_zone_and_says_that_it_is_cut_short(recordings):
    read = Read(recordings / "formats/geneactiv/GENEActiv_testfile.bin")
    assert read.accel[0].rate_hz == pytest.approx(600 / 7, abs=0.01)
    assert read.accel[0].start == at("2013-05-30T10:12:54.5+01:00")
    assert "truncated, with 16 whole pages of 222,048" in read.warnings


def ax6_sector(number, samples):
    """40 samples of gyroscope and accelerometer at 100 Hz and 2048 to the g, by the published layout."""
    second, hundredths = divmod(number * 40, 100)
    time = 26 << 26 | 3 << 22 | 2 << 17 | (9 + second // 3600) << 12 | second // 60 % 60 << 6 | second % 60
    values = np.column_stack((np.full((40, 3), 999), np.rint(samples * 2048))).astype("<i2").tobytes()
    head = struct.pack(
        "<2sHHIIIH4xBBhH", b"AX", 508, 0, 1, number, time, 3 << 13, 0x4A, 0x62, -hundredths, 40
    )
    return head + values + struct.pack("<H", -int(np.frombuffer(head + values, "<u2").sum()) & 0xFFFF)


def test_an_ax6_is_read_across_reads_and_around_a_damaged_sector(save):
    times = np.arange(1500 * 40) / 100
    sectors = [ax6_sector(number, samples) for number, samples in enumerate(walk(times).reshape(-1, 40, 3))]
    sectors[700] = sectors[700][:100] + b"\x55" * 412
    header = (b"MD\xfc\x03".ljust(64, b"\0") + b"_p=left+ankle").ljust(1024)
    read = Read(save(header + b"".join(sectors)))
    kept = np.delete(times, slice(700 * 40, 701 * 40))
    assert np.abs(read.times_s - START_S - kept).max() < 1e-4
    assert np.abs(read.samples - walk(kept)).max() < 0.0004
    assert (read.file.placement, read.file.skipped) == ("ankle", {"damaged sectors": 1})


# The expected figures are from Garmin's FIT SDK.
@pytest.mark.parametrize(
    ("name", "readings", "total", "strides"), [("run", 21, 1784, 78), ("walk", 17, 1281, 41)]
)
def test_a_garmin_activity_gives_its_heart_rates_and_about_its_steps(
    recordings, name, readings, total, strides
):
    read = Read(recordings / f"formats/garmin_fit/garmin-fenix-5-{name}.fit")
    assert (len(read.pulses), sum(bpm for _, bpm in read.pulses)) == (readings, total)
    assert sum(read.minutes("steps").values()) == pytest.approx(2 * strides, rel=0.15)


def test_garmin_monitoring_gives_the_days_own_total_of_walking_and_running(recordings):
    read = Read(recordings / "formats/garmin_fit/MonitoringFile.fit")
    steps = read.minutes("steps")
    assert (len(steps), sum(steps.values())) == (1440, 3142 + 31)
    assert min(steps) == at("2014-12-27T00:00-06:00")
    assert read.file.timezone == "Etc/GMT+6"


def test_fitbit_takeout_is_in_utc_with_the_month_first(recordings):
    folder = recordings / "formats/fitbit_takeout"

    def entries(name):
        listed = json.loads((folder / name).read_text())
        return [
            (datetime.strptime(row["dateTime"] + "Z", "%m/%d/%y %H:%M:%S%z"), row["value"]) for row in listed
        ]

    read = Read(folder, timezone="Asia/Tokyo")
    assert read.minutes("steps") == {
        time: int(value) for time, value in entries("steps-1995-06-23_Fitbit.json")
    }
    assert read.pulses == [(time, value["bpm"]) for time, value in entries("heart_rate-1995-06-24.json")]


def test_takeouts_calories_are_not_taken_for_steps(save, tmp_path):
    save('[{"dateTime": "03/02/26 09:00:00", "value": "7"}]', "takeout/steps-2026-03-02.json")
    calories = save('[{"dateTime": "03/02/26 09:01:00", "value": "2"}]', "takeout/calories-2026-03-02.json")
    assert Read(tmp_path / "takeout").minutes("steps") == {START: 7}
    assert "neither steps nor heart rate" in refusal(calories)


def test_fitbit_web_api_is_in_local_time(recordings):
    read = Read(recordings / "formats/fitbit_webapi", timezone="America/New_York")
    assert read.minutes("steps")[at("2015-08-21T14:28-04:00")] == 52
    assert list(read.minutes("bpm").values()) == [64, 63, 64, 65, 65]


def test_fitabase_gives_one_persons_minutes_and_heart_rates(recordings):
    folder = recordings / "fitbit_fitabase"
    files = (folder / "minuteStepsWide_merged.csv.gz", folder / "heartrate_5_users.csv.gz")
    hours, pulses = (pd.read_csv(path) for path in files)
    hours, pulses = hours[hours.Id == 2022484408], pulses[pulses.id == 2022484408]
    read = Read(*files, person="2022484408")
    assert list(read.minutes("steps").values()) == hours.iloc[:, 2:].to_numpy().ravel().tolist()
    assert min(read.minutes("steps")) == at("2016-04-13T00:00Z")
    assert [bpm for _, bpm in read.pulses] == pulses.hr.tolist()
    assert "33 people" in refusal(files[0])
    days = pd.read_csv(folder / "dailyActivity_merged.csv.gz")
    totals = Read(folder / "dailyActivity_merged.csv.gz", person="2022484408").of(DailyTotals)
    steps = [count for record in totals for count in record.steps]
    assert steps == days[days.Id == 2022484408].TotalSteps.tolist()


def test_apple_health_keeps_every_step(recordings):
    path = recordings / "formats/apple_health/export6s3sample.xml"
    steps = re.findall(r'StepCount".*value="(\d+)"', path.read_text())
    assert sum(Read(path).minutes("steps").values()) == sum(map(int, steps)) > 0
    read = Read(recordings / "formats/apple_health/dogsheep_export.xml")
    assert read.pulses == [(at("2018-09-10T02:28:55-07:00"), 72)]
    assert read.records[0].age == 29


def health_record(kind, source, first_minute, minutes, value):
    start, end = (START + timedelta(minutes=minute) for minute in (first_minute, first_minute + minutes))
    return (
        f'<Record type="HK{kind}" sourceName="{source}" startDate="{start:%Y-%m-%d %H:%M:%S %z}" '
        f'endDate="{end:%Y-%m-%d %H:%M:%S %z}" value="{value}"/>'
    )


def test_apple_watch_and_phone_count_once_and_the_watch_knows_sitting_and_sleep(save):
    watch, phone = "Ona's Apple Watch", "Ona's iPhone"
    records = [
        health_record("QuantityTypeIdentifierStepCount", watch, 10, 10, 1000),
        health_record("QuantityTypeIdentifierStepCount", phone, 10, 10, 950),
        health_record("CategoryTypeIdentifierSleepAnalysis", watch, 50, 5, "HKSleepAnalysisAsleepCore"),
        health_record("CategoryTypeIdentifierSleepAnalysis", watch, 40, 15, "HKSleepAnalysisInBed"),
        *(
            health_record("QuantityTypeIdentifierHeartRate", watch, minute, 0, 70)
            for minute in range(0, 61, 5)
        ),
    ]
    path = save(f"<!DOCTYPE HealthData [<!ATTLIST broken ]>\n<HealthData>{''.join(records)}</HealthData>")
    read = Read(path)
    assert list(read.minutes("steps", "watch").values()) == [0] * 10 + [100] * 10 + [0] * 41
    assert list(read.minutes("asleep")) == [START + timedelta(minutes=minute) for minute in range(50, 55)]
    assert "Ona" not in str(read.records)
    assert analyzed(path, "--assume-worn")["days"][0]["steps"] == 1000


def test_polar_acceleration_and_pulse_are_one_device_and_0_is_no_reading(recordings):
    folder = recordings / "formats/polar"
    read = Read(folder)
    with gzip.open(folder / "Polar_Sense_ACC.txt.gz") as file:
        expected = np.loadtxt(file, delimiter=";", skiprows=1, usecols=(2, 3, 4))
    rates = np.loadtxt(folder / "Polar_Sense_HR.txt", delimiter=";", skiprows=1, usecols=1)
    assert np.array_equal(np.rint(read.samples * 1000), expected)
    assert [bpm for _, bpm in read.pulses] == rates[rates > 0].tolist()
    assert {record.device for record in read.records} == {"polar"}


def test_open_mhealth_examples_give_their_points_and_not_their_statistics(recordings):
    read = Read(recordings / "formats/open_mhealth")
    assert (at("2020-02-05T07:25-08:00"), 67.5) in read.pulses
    assert (len(read.minutes("steps")), sum(read.minutes("steps").values())) == (60, 10_600)
    assert sum("summary statistics" in reason for reason in read.report.ignored.values()) == 4


def test_open_mhealth_data_points_as_json_lines(save):
    times = np.arange(100) / 20
    bodies = [
        {
            f"acceleration_{axis}": {"value": 9.80665 * g, "unit": "m/s^2"}
            for axis, g in zip("xyz", row, strict=True)
        }
        | {"effective_time_frame": {"date_time": iso(time)}, "sensor_body_location": "left hip"}
        for time, row in zip(times, walk(times), strict=True)
    ]
    interval = {"end_date_time": iso(120), "duration": {"value": 2, "unit": "min"}}
    bodies.append({"step_count": 50, "effective_time_frame": {"time_interval": interval}})
    read = Read(save("".join(json.dumps({"header": {}, "body": body}) + "\n" for body in bodies)))
    assert read.samples == pytest.approx(walk(times), abs=1e-5)
    assert (read.accel[0].rate_hz, read.accel[0].placement) == (20, "waist")
    assert read.minutes("steps") == {START: 25, START + timedelta(minutes=1): 25}


def test_a_sensor_logger_export_gives_total_acceleration_in_its_zone(recordings):
    read = Read(recordings / "formats/sensor_logger/2023-11-24_07-25-54.zip")
    assert read.samples[0] * 9.80665 == pytest.approx((-0.397, 4.374, 8.770), abs=0.002)
    assert (read.file.timezone, read.file.placement, read.file.samples) == ("Africa/Nairobi", "pocket", 725)


def test_a_sensor_logger_folder_adds_gravity_and_a_watch(save, tmp_path):
    times = np.arange(500) / 50
    stamps = START_S * 10**9 + np.round(times * 1e9).astype(np.int64)
    gravity = np.tile((0, -1, 0), (500, 1))
    movement = walk(times) - gravity
    save("version,appVersion,recording timezone\n3,1.26,Europe/Vilnius\n", "log/Metadata.csv")
    save(raw_csv(stamps, movement[:, ::-1] * 9.80665, "time,z,y,x"), "log/Accelerometer.csv")
    assert "Gravity sensor" in refusal(tmp_path / "log")

    save(raw_csv(stamps, gravity[:, ::-1] * 9.80665, "time,z,y,x"), "log/Gravity.csv")
    header = "time,gravityX,gravityY,gravityZ,accelerationX,accelerationY,accelerationZ"
    save(raw_csv([f"{stamp},0,-1,0" for stamp in stamps], movement, header), "log/WristMotion.csv")
    save(f"time,seconds_elapsed,bpm\n{stamps[0]},0,71\n{stamps[250]},5,73\n", "log/HeartRate.csv")
    read = Read(tmp_path / "log")
    assert [(record.device, record.placement) for record in read.accel] == [
        ("phone", "pocket"),
        ("watch", "wrist"),
    ]
    assert read.samples == pytest.approx(np.tile(walk(times), (2, 1)), abs=3e-4)
    assert read.pulses == [(START, 71), (START + timedelta(seconds=5), 73)]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("steps_oxwalk/P30_wrist100.csv.gz", {}, (100, "g")),
        ("steps_clemson/wrist_regular/Sensor01.csv.gz", {}, (15, "g")),
        ("steps_bangle_wrist/controlled/100.csv", {"start": START}, (12.5, "8192/g")),
        ("steps_mobilised_lowback/HA001_Test5_Trial1.csv.gz", {"start": START}, (100, "g")),
        ("steps_ipol_lowback/1-1_lb.txt.gz", {"start": START, "rate_hz": 100}, (100, "m/s2")),
        ("activity_hapt_waist/acc_exp01_user01.txt.gz", {"start": START, "rate_hz": 50}, (50, "g")),
        (
            "steps_oxford_phone/validation/user1_hand_1506421989895.csv.gz",
            {"start": START, "columns": {"time": "1", "x": "2", "y": "3", "z": "4"}},
            (100, "m/s2"),
        ),
        (
            "activity_wisdm_wrist/data_1600_accel_watch.txt.gz",
            {"start": START, "columns": {"time": "3", "x": "4", "y": "5", "z": "6"}},
            (20, "m/s2"),
        ),
        (
            "activity_umafall_multisite/UMAFall_Subject_01_ADL_Walking_1_2017-04-14_23-25-52.csv.gz",
            {"start": START, "where": {"Sensor Type": "0", "Sensor ID": "3"}},
            (20, "g"),
        ),
    ],
)
def test_research_recordings_have_their_documented_rate_and_unit(recordings, name, options, expected):
    file = Read(recordings / name, **options).file
    assert (file.rate_hz, file.unit) == (pytest.approx(expected[0], rel=0.03), expected[1])


def test_mmash_seconds_and_nhanes_days_keep_their_totals(recordings):
    path = recordings / "hr_counts_mmash/user_1/Actigraph.csv.gz"
    assert sum(Read(path, start=START).minutes("steps").values()) == pd.read_csv(path).Steps.sum()
    path = recordings / "counts_nhanes/unidata.csv.gz"
    table = pd.read_csv(path)
    read = Read(path, person="21005", start=START)
    assert list(read.minutes("counts").values()) == table[table.seqn == 21005].paxinten.tolist()
    assert read.file.placement == "waist"
