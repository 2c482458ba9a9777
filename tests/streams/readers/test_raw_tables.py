"""Raw acceleration with the faults that are met in the field."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from actistream.readers.machinery import sources
from actistream.records import Accel
from support.reading import START, START_S, Read, analyzed, iso, raw_csv, refusal, walk, walk_csv

TIMES = np.arange(3000) / 50
SAMPLES = walk(TIMES)


@pytest.mark.parametrize(
    "stamp",
    [
        iso,
        lambda time: iso(time).replace("T", " ").removesuffix("Z"),
        lambda time: iso(time + 5.5 * 3600).replace("Z", "+05:30"),
        lambda time: f"{START_S + time:.2f}",
        lambda time: START_S * 1000 + round(time * 1000),
        lambda time: START_S * 10**6 + round(time * 10**6),
        lambda time: START_S * 10**9 + round(time * 10**9),
        lambda time: f"{46083.375 + time / 86400:.11f}",
        lambda time: f"2 Mar 2026 9:00:{time:06.3f} AM",
    ],
)
def test_every_spelling_of_time_gives_the_same_record(save, stamp):
    read = Read(save(raw_csv(map(stamp, TIMES), SAMPLES)))
    [record] = read.records
    assert (record.start, record.rate_hz) == (START, 50)
    assert np.array_equal(np.rint(read.samples * 1000), np.rint(SAMPLES * 1000))


@pytest.mark.parametrize("rate_hz", [80, 85.7, 30, 12.5])
@pytest.mark.parametrize("cut", [False, True], ids=["rounded to ms", "cut to seconds"])
def test_coarse_stamps_give_the_true_rate(save, rate_hz, cut):
    times = 0.4 + np.arange(round(120 * rate_hz)) / rate_hz
    stamps = np.floor(times + 1e-9) if cut else np.round(times, 3)
    read = Read(save(raw_csv(map(iso, stamps), walk(times))))
    assert [record.rate_hz for record in read.accel] == [rate_hz]
    assert read.times_s - START_S == pytest.approx(times, abs=1 / rate_hz if cut else 0.001)


def test_whole_second_stamps_with_an_unsteady_rate_and_a_gap_stay_in_their_seconds(save):
    seconds = np.repeat([*range(20), *range(50, 70)], np.random.default_rng(1).integers(40, 60, 40))
    read = Read(save(raw_csv(map(iso, seconds), walk(np.arange(len(seconds)) / 50))))
    assert np.array_equal(np.floor(read.times_s - START_S + 1e-4), seconds)


def test_a_clock_that_drifts_30_s_an_hour_is_trusted_over_the_nominal_rate(save):
    stamps = np.arange(120_000) / 50 * (1 + 30 / 3600)
    read = Read(save(raw_csv(np.round(START_S + stamps, 3), walk(stamps))))
    assert read.times_s - START_S == pytest.approx(stamps, abs=0.002)


def test_jittery_stamps_become_offsets(save):
    stamps = np.round(TIMES + np.random.default_rng(0).uniform(0, 0.012, len(TIMES)), 3)
    read = Read(save(raw_csv(np.round(START_S + stamps, 3), SAMPLES)))
    assert read.accel[0].rate_hz is None
    assert read.times_s - START_S == pytest.approx(stamps, abs=1e-5)


def test_a_clock_that_steps_back_starts_a_new_record_and_no_second_counts_twice(save):
    stamps = np.concatenate((TIMES, TIMES + 50))
    path = save(raw_csv(map(iso, stamps), walk(stamps)))
    read = Read(path)
    assert [record.start for record in read.accel] == [START, START + timedelta(seconds=50)]
    assert "steps back" in read.warnings
    assert [minute["seconds"] for minute in analyzed(path)["minutes"]] == [60, 50]


def test_a_gap_of_a_month_stays_missing(save):
    stamps = np.concatenate((TIMES, TIMES + 30 * 86_400))
    read = Read(save(raw_csv(map(iso, stamps), walk(stamps))))
    assert [(record.sample_count, record.rate_hz) for record in read.accel] == [(3000, 50)] * 2


def test_rows_of_zeros_are_missing_and_keep_their_time(save):
    samples = SAMPLES.copy()
    samples[1000:2000] = 0
    read = Read(save(raw_csv(map(iso, TIMES), samples)))
    assert read.times_s - START_S == pytest.approx(np.delete(TIMES, slice(1000, 2000)), abs=1e-5)
    assert list(read.file.skipped.values()) == [1000]


@pytest.mark.parametrize(
    "rows",
    [np.repeat(np.arange(3000), 2), np.arange(3000)[::-1], np.random.default_rng(0).permutation(3000)],
    ids=["repeated", "reversed", "shuffled"],
)
def test_repeated_or_disordered_rows_give_the_same_record(save, rows):
    read = Read(save(raw_csv(map(iso, TIMES[rows]), SAMPLES[rows])))
    assert read.records == Read(save(walk_csv(60))).records
    assert read.warnings


def test_a_file_appended_to_itself_counts_once(save):
    text = walk_csv(120)
    twice = analyzed(save(text + text, "twice.csv"))
    assert twice["minutes"] == analyzed(save(text))["minutes"]
    assert twice["days"][0]["steps"] == pytest.approx(240, rel=0.1)


@pytest.mark.parametrize(
    ("offset_s", "cause"),
    [(12_345, "from boot"), (datetime.now(UTC).timestamp() + 1e8, "years ahead")],
    ids=["boot", "future"],
)
def test_time_from_boot_or_years_ahead_needs_a_start(save, offset_s, cause):
    path = save(raw_csv(np.round((round(offset_s) + TIMES) * 1e9, -6).astype(np.int64), SAMPLES))
    assert cause in refusal(path)
    assert "--start" in refusal(path)
    read = Read(path, start=datetime.fromisoformat("2026-03-02T11:00"), timezone="Europe/Vilnius")
    assert (read.accel[0].start, read.accel[0].rate_hz) == (START, 50)


def test_one_wild_date_is_left_out_and_harms_no_other_row(save):
    read = Read(save(walk_csv(60).replace("2026-03-02T09:00:30.000", "2099-03-02T09:00:30.000")))
    assert read.file.samples == 2999
    assert "years ahead: 1" in read.warnings


@pytest.mark.parametrize(("per_g", "unit"), [(1, "g"), (9.80665, "m/s2"), (1000, "mg"), (64, "64/g")])
def test_the_unit_is_told_from_gravity(save, per_g, unit):
    read = Read(save(raw_csv(map(iso, TIMES), SAMPLES * per_g)))
    assert read.file.unit == unit
    assert read.samples == pytest.approx(SAMPLES, abs=3e-4)


def test_a_strange_or_wrong_unit_names_the_option(save):
    path = save(raw_csv(map(iso, TIMES), SAMPLES * 100))
    assert "--unit" in refusal(path)
    assert "does not fit --unit g" in refusal(path, unit="g")
    assert Read(path, unit="100/g").samples == pytest.approx(SAMPLES, abs=3e-4)


@pytest.mark.parametrize("per_g", [1, 3, 9.80665, 1000])
@pytest.mark.parametrize("unit", [None, "m/s2"])
def test_gravity_removed_is_refused_by_name(save, per_g, unit):
    path = save(raw_csv(map(iso, TIMES), (SAMPLES - SAMPLES.mean(axis=0)) * per_g))
    assert "gravity seems to have been removed" in refusal(path, unit=unit)


def test_minute_data_offered_as_raw_is_refused(save):
    assert "60 s apart" in refusal(save(raw_csv(map(iso, np.arange(3000) * 60), SAMPLES * 1000)))


def test_times_that_a_spreadsheet_cut_to_minutes_and_seconds_are_named(save):
    path = save(raw_csv((f"00:{time:04.1f}" for time in TIMES), SAMPLES))
    assert "lost their date and hour" in refusal(path)
    assert Read(path, rate_hz=50, start=START).records == Read(save(walk_csv(60))).records


def test_an_impact_beyond_8_g_is_not_clipped(save):
    samples = SAMPLES.copy()
    samples[100] = (15.5, -12, 0.001)
    assert Read(save(raw_csv(map(iso, TIMES), samples))).samples == pytest.approx(samples, abs=1e-5)


def test_a_rate_above_400_hz_is_averaged_down(save):
    times = np.arange(8000) / 800
    read = Read(save(raw_csv(np.round(START_S + times, 5), walk(times))))
    assert read.accel[0].rate_hz == 400
    assert read.samples == pytest.approx(walk(times).reshape(-1, 2, 3).mean(axis=1), abs=2e-4)


def test_options_supply_the_columns_rate_and_start_that_a_file_lacks(save):
    path = save("".join(f"7 {z} {y} {x} 7\n" for x, y, z in SAMPLES))
    columns = {"x": "4", "y": "3", "z": "2"}
    assert "--columns" in refusal(path)
    assert "--rate" in refusal(path, columns=columns)
    assert "--start" in refusal(path, columns=columns, rate_hz=50)
    assert Read(path, columns=columns, rate_hz=50, start=START).records == Read(save(walk_csv(60))).records


def test_mixed_sensors_are_refused_until_one_is_chosen(save):
    stamps = [f"{sensor},{iso(time)}" for time in TIMES for sensor in ("hip", "arm")]
    path = save(raw_csv(stamps, np.repeat(SAMPLES, 2, axis=0), "Sensor ID,time,x,y,z"))
    assert "--where 'Sensor ID=VALUE'" in refusal(path)
    assert Read(path, where={"sensor id": "hip"}).records == Read(save(walk_csv(60))).records


def test_parquet_and_any_size_of_read_give_the_records_of_the_csv(save, tmp_path, monkeypatch):
    times = np.arange(120_000) / 80
    stamps = START_S * 1000 + np.round(times * 1000).astype(np.int64)
    samples = walk(times)
    path = save(raw_csv(stamps, samples))
    expected = Read(path).records
    assert [record.rate_hz for record in expected] == [80, 80]
    assert expected[1].start == START + timedelta(seconds=expected[0].duration_s)

    columns = {
        "time": pa.array(stamps, pa.timestamp("ms", "UTC")),
        **dict(zip("xyz", samples.T, strict=True)),
    }
    pq.write_table(pa.table(columns), tmp_path / "data", row_group_size=7001)
    assert Read(tmp_path / "data").records == expected
    monkeypatch.setattr(sources, "BLOCK_BYTES", 30_011)
    assert Read(path).records == expected


def test_a_data_frames_unnamed_index_is_the_time(save, tmp_path):
    frame = pd.DataFrame(SAMPLES, pd.date_range(START, periods=3000, freq="20ms"), list("xyz"))
    frame.to_parquet(tmp_path / "frame")
    expected = Read(save(walk_csv(60))).records
    assert Read(tmp_path / "frame").records == Read(save(frame.to_csv())).records == expected


@pytest.mark.parametrize(("per_g", "unit", "digits"), [(1, "g", 6), (9.80665, "m/s2", 3), (1000, "mg", 0)])
def test_a_file_gives_the_very_samples_of_a_record_with_the_same_numbers(save, per_g, unit, digits):
    values = np.round((SAMPLES + np.random.default_rng(0).normal(0, 0.01, SAMPLES.shape)) * per_g, digits)
    rows = (f"{iso(time)},{x},{y},{z}\n" for time, (x, y, z) in zip(TIMES, values, strict=True))
    x, y, z = values.T.tolist()
    posted = Accel(subject="p1", start=START, rate_hz=50, unit=unit, x=x, y=y, z=z)
    assert np.array_equal(Read(save("time,x,y,z\n" + "".join(rows))).samples, posted.samples_g())


def test_counts_of_a_sine_are_the_published_algorithms(save):
    rows = (
        f"{START_S + time:.2f},{1 + 0.5 * np.sin(2 * np.pi * time)},0,0\n" for time in np.arange(18_000) / 100
    )
    minutes = analyzed(save("time,x,y,z\n" + "".join(rows)))["minutes"]
    assert [minute["counts"][0] for minute in minutes] == [10208, 10260, 10260]


def test_a_plain_csv_is_read_without_importing_pandas(save):
    script = (
        "import sys; from actistream.readers import read_records; "
        "assert list(read_records(sys.argv[1:])); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, save(walk_csv(5))], check=True)
