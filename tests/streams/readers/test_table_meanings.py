"""Tables whose columns or rows are not what they first seem."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import actistream
from actistream.readers.machinery.tables import epoch_rows
from actistream.readers.options import parse_columns
from actistream.records import DailyTotals, Minutes
from support.reading import START, START_S, Read, analyzed, iso, raw_csv, refusal, walk, walk_csv

HOUR, DAY = 3600, 86_400
STEPS = [0, 14, 0, 0, 0, 9, 9, 9, 31, 9, 0, 0, 9, 0, 9, 9, 14, 0, 31, 9, 0, 31, 0, 14, 0, 0, 120, 118, 80, 9]


def table(rows, header="time,steps"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def each(seconds, *columns):
    return [(iso(seconds * number), *values) for number, values in enumerate(zip(*columns, strict=True))]


def total(read, measure="steps"):
    return pytest.approx(sum(read.minutes(measure).values()))


def days_of(read):
    return {
        record.date + timedelta(days=number): steps
        for record in read.of(DailyTotals)
        for number, steps in enumerate(record.steps)
        if steps is not None
    }


RUNNING = np.cumsum(STEPS)
COUNTERS = {
    "under 1,000": (RUNNING, 534),
    "between zeros": ([value for reading in RUNNING for value in (reading, 0)], 534),
    "between blanks": ([value for reading in RUNNING for value in (reading, "")], 534),
    "from boot": (RUNNING + 81_000, 534),
    "restarted": ([*RUNNING, *RUNNING], 2 * 534),
    "corrected": ([*RUNNING, 530, 534, 540], 540),
}


@pytest.mark.parametrize(("readings", "steps"), COUNTERS.values(), ids=COUNTERS)
def test_a_running_total_of_any_kind_gives_its_rise_and_a_warning(save, readings, steps):
    read = Read(save(table(each(60, readings))))
    assert total(read) == steps
    assert "running total" in read.warnings


def test_what_a_counter_held_before_the_first_row_is_named(save):
    assert "the 81,000 steps of its first reading" in Read(save(table(each(60, RUNNING + 81_000)))).warnings


def test_an_hourly_total_that_starts_again_each_day_keeps_each_days_steps(save):
    hours = np.array([0] * 7 + [300, 40, 900, 120, 75, 610, 33, 250, 480, 90, 15] + [0] * 6)
    readings = np.concatenate([np.cumsum(hours * factor) for factor in (1, 11, 2)])
    rows = [(iso(HOUR * (number - 9)), reading) for number, reading in enumerate(readings)]
    days = analyzed(save(table(rows)))["days"]
    assert [day["steps"] for day in days] == [2913, 11 * 2913, 2 * 2913]


def test_a_rise_after_a_silence_is_spread_over_it(save):
    rows = [*each(60, RUNNING), (iso(90 * 60), 534 + 4000)]
    read = Read(save(table(rows)))
    assert total(read) == 4534
    assert max(read.minutes("steps").values()) <= 120


def test_a_counter_read_in_pieces_gives_the_same(save, monkeypatch):
    path = save(table(each(20, np.cumsum(STEPS * 20), ["x" * 4000] * 600), "time,steps,pad"))
    whole = Read(path).records
    monkeypatch.setattr(epoch_rows, "_ROWS_HELD", 1)
    assert Read(path).records == whole


def test_a_treadmill_is_no_counter_and_the_option_or_a_name_settles_any_doubt(save):
    stages = [60] * 5 + [80] * 5 + [100] * 5 + [120] * 5
    assert total(Read(save(table(each(60, stages))))) == 1800
    assert total(Read(save(table(each(60, stages))), steps_are="running-total")) == 60
    assert total(Read(save(table(each(60, stages), "time,Cumulative Steps")))) == 60
    assert total(Read(save(table(each(60, RUNNING))), steps_are="per-row")) == RUNNING.sum()


def test_fractional_steps_keep_their_total_and_the_mean_heart_rate_is_read(save):
    header = "Date/Time,Step Count (count),Heart Rate [Min] (count/min),Heart Rate [Avg] (count/min)"
    result = analyzed(save(table(each(60, [0.4, 3.3, 0.2, 17.4] * 60, [60] * 240, [72] * 240), header)))
    assert result["days"][0]["steps"] == 1278
    assert {minute["bpm"] for minute in result["minutes"]} == {72}


DATES = [date(2026, 3, day) for day in (13, 14, 16)]
DAILY = dict(zip(DATES, (8000, 412, 9100), strict=True))


@pytest.mark.parametrize("zone", [None, "America/Denver", "Pacific/Auckland"])
@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%F 00:00:00", "%F 23:59", "%FT00:00:00Z", "%F 21:%d"],
)
def test_daily_totals_stay_on_their_dates_in_any_zone(save, spelling, zone):
    read = Read(
        save(table(((f"{day:{spelling}}", n) for day, n in DAILY.items()), "date,steps")), timezone=zone
    )
    assert (days_of(read), read.warnings) == (DAILY, "")


def test_daily_totals_of_a_frame_or_of_one_row_are_days(save):
    frame = pd.DataFrame({"day": DATES, "steps": DAILY.values()})
    assert actistream.analyze(frame).days["steps"].dropna().tolist() == list(DAILY.values())
    assert days_of(Read(save("date,steps\n2026-03-13,40\n"))) == {DATES[0]: 40}


def test_daily_midnights_with_offsets_keep_their_dates_when_the_clocks_change(save):
    stamps = pd.date_range("2026-03-25", periods=10, tz="Europe/Berlin")
    read = Read(save(table((stamp.isoformat(), 5000) for stamp in stamps)))
    assert list(days_of(read)) == list(stamps.date)


def test_a_lifetime_total_gives_only_the_days_that_follow_a_reading(save):
    rows = zip(DATES, (900_000, 907_000, 921_000), strict=True)
    assert days_of(Read(save(table(rows, "date,steps")))) == {DATES[1]: 7000}


def test_weeks_and_many_rows_to_a_bare_date_are_refused(save):
    weeks = [(date(2026, 1, 5) + timedelta(weeks=week), 50_000 - week % 2) for week in range(8)]
    assert "several days" in refusal(save(table(weeks, "date,steps")))
    assert "no time of day" in refusal(save(table([(DATES[0], steps) for steps in STEPS], "date,steps")))


def test_a_count_is_steps_by_the_title_and_is_not_timed_by_when_it_was_saved(save):
    midnights = [int(datetime(2026, 3, day.day, tzinfo=UTC).timestamp()) * 1000 for day in DATES]
    rows = [("2026-04-01 15:13:00", n, ms) for n, ms in zip(DAILY.values(), midnights, strict=True)]
    read = Read(save("step trend\n" + table(rows, "update_time,count,day_time")))
    assert (days_of(read), read.minutes("counts")) == (DAILY, {})
    assert "--columns steps=" in refusal(save(table(rows, "update_time,count,day_time")))
    assert "when a row was saved" in Read(save(table(each(60, STEPS), "created_at,steps"))).warnings


def test_activity_is_counts_if_it_is_too_large_for_a_label_and_step_may_number_the_rows(save):
    counts = [21 * steps for steps in STEPS]
    assert total(Read(save(table(each(60, STEPS, counts), "time,steps,activity"))), "counts") == 21 * 534
    assert not Read(save(table(each(60, STEPS, [1, 4] * 15), "time,steps,activity"))).minutes("counts")
    assert not Read(save(table(each(60, range(30), counts), "time,step,counts"))).minutes("steps")


def test_a_rate_per_minute_is_scaled_to_the_length_of_its_row(save):
    assert total(Read(save(table(each(10, [90] * 12), "time,Steps per minute")))) == 180


@pytest.mark.parametrize(
    ("name", "hour"),
    [
        ("Time (UTC+02:00)", 7),
        ("timestamp_GMT-5", 14),
        ("time [+0200]", 7),
        ("Time (Asia/Tokyo)", 0),
        ("Zeit MEZ", 8),
    ],
)
@pytest.mark.parametrize("zone", [None, "America/Denver"])
def test_a_zone_in_a_columns_name_is_applied(save, name, hour, zone):
    read = Read(save(table([("2026-03-02 09:00", 5)], f"{name},steps")), timezone=zone)
    assert read.minutes("steps") == {START.replace(hour=hour): 5}


def test_days_end_at_the_midnight_of_the_offset_that_times_carry(save):
    rows = [("2026-03-02T23:59:00+05:30", 5), ("2026-03-03T00:00:00+05:30", 7)]
    assert [day["steps"] for day in analyzed(save(table(rows)), "--assume-worn")["days"]] == [5, 7]


@pytest.mark.parametrize(("minutes", "rows"), [(60, 2), (60, 4), (30, 3), (15, 3), (5, 4)])
def test_a_few_rows_on_a_grid_are_totals(save, minutes, rows):
    read = Read(save(table(each(60 * minutes, [200, 90, 150, 30][:rows]))))
    assert (read.file.minutes, read.records[0].spread_s) == (minutes * rows, 60 * minutes)


@pytest.mark.parametrize("name", ["hour", "hr"])
def test_a_date_and_an_hour_make_a_time(save, name):
    read = Read(save(table([("2026-03-02", 9, 600), ("2026-03-02", 10, 120)], f"date,{name},steps")))
    assert list(read.minutes("steps").items())[::60] == [(START, 10), (START.replace(hour=10), 2)]


def test_a_row_lasts_as_long_as_its_duration_says(save):
    read = Read(save(table([(iso(0), 20, 2000), (iso(7000), 5, 450)], "start,Duration (min),steps")))
    assert (total(read), max(read.minutes("steps").values())) == (2450, 100)


def test_gaps_are_zeros_in_a_table_that_has_no_zero_unless_the_option_says_otherwise(save):
    rows = each(60, STEPS * 44)
    sparse = save(table(row for row in rows if row[1]), "sparse.csv")
    assert Read(sparse).records[0].source.absent == "zero"
    assert Read(sparse, absent="not-worn").records[0].source.absent == "not_worn"
    assert Read(save(table(rows[:200] + rows[400:]))).records[0].source.absent == "unknown"
    assert analyzed(sparse)["days"][0]["valid"]


def test_the_scale_of_counts_is_told_by_a_name_or_the_option_and_flags_are_read(save):
    def scale(header, name="data.csv", **options):
        return Read(save(table(each(60, STEPS), header), name), **options).records[0].source.counts_scale

    assert scale("time,counts") == "actigraph"
    assert scale("time,counts", counts_scale="actical") == "actical"
    assert scale("time,counts", "actiwatch_p1.csv") == "actiwatch"
    assert scale("time,Activity (MW counts)") == "unknown"
    [record] = Read(save(table(each(30, [9] * 4, [0, 0, 1, 1]), "time,counts,off_wrist"))).of(Minutes)
    assert record.contact == [True, False]


TIMES = np.arange(3000) / 50
SAMPLES = walk(TIMES)


@pytest.mark.parametrize(
    "row",
    [
        "{iso},{xyz},40,0,25.5",
        "7,walk,{ms},{xyz}",
        "{n},{ms},0.01,-0.02,0.0{n},{xyz}",
        "2026-03-02,{clock},{xyz},1",
    ],
)
def test_a_table_with_no_names_may_have_other_columns(save, row):
    lines = (
        row.format(
            n=n, iso=iso(t), clock=iso(t)[11:-1], ms=START_S * 1000 + 20 * n, xyz=",".join(map(str, xyz))
        )
        for n, (t, xyz) in enumerate(zip(TIMES, SAMPLES, strict=True))
    )
    assert Read(save("\n".join(lines) + "\n")).records == Read(save(walk_csv(60), "plain.csv")).records


@pytest.mark.parametrize("columns", ["time,x,y,z", "time=0,x=1,y=2,z=3"])
def test_columns_headed_by_numbers_are_not_read_one_off(save, tmp_path, columns):
    frame = pd.DataFrame(np.column_stack((START_S + TIMES, SAMPLES)))
    frame.rename(columns=str).to_parquet(tmp_path / "frame")
    for path in (save(frame.to_csv(index=False), "a.csv"), save(frame.to_csv(), "b.csv"), tmp_path / "frame"):
        read = Read(path, columns=parse_columns(columns))
        assert (read.accel[0].start, read.warnings) == (START, "")
        assert read.samples == pytest.approx(SAMPLES, abs=1e-5)


@pytest.mark.parametrize("rate_hz", [4.6, 5])
def test_a_slow_phone_is_read_with_a_warning(save, rate_hz):
    times = np.arange(600) / rate_hz
    read = Read(save(raw_csv(map(iso, times), walk(times))))
    assert (read.file.samples, read.file.rate_hz) == (600, rate_hz)
    assert "under 10 Hz" in read.warnings
