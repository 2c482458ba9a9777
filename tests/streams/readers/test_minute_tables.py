"""Steps, counts and heart rate in tables, as people and spreadsheets save them."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from actistream.records import ProfileUpdate
from support.reading import START, Read, analyzed, iso, refusal, walk_csv

PLAIN = (
    "time,steps,counts,bpm\n"
    "2026-03-14T13:00:00,0,12,61.5\n"
    "2026-03-14T13:01:00,98,3450,\n"
    "2026-03-14T13:02:00,104,5120,118\n"
)
TIMES = [datetime(2026, 3, 14, 13, minute, tzinfo=UTC) for minute in range(3)]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def dated(pattern):
    text = PLAIN
    for time in TIMES:
        text = text.replace(f"{time:%Y-%m-%dT%H:%M:%S}", f"{time:{pattern}}")
    return text


def steps_csv(rows, header="time,steps"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


SAVED_AS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "Excel's Unicode text": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-le"),
    "code page": ("Übersicht für Zoë\n\n" + PLAIN).encode("cp1252"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("3450", "3.450").replace("5120", "5\u00a0120"),
    "thousands commas": PLAIN.replace("3450", '"3,450"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title and details": "Steps\nExported,2026-03-15\nSteps,202\n\n" + PLAIN,
    "units row": PLAIN.replace("bpm\n", "bpm\n,n,cpm,1/min\n"),
    "empty rows": PLAIN.replace("3450,\n", "3450,\n\n  \n,,,\n") + ",,,\n",
    "synonyms": PLAIN.replace("time,steps,counts,bpm", " Date/Time , Step Count,CPM,Heart Rate (bpm)"),
    "spaces and n/a": PLAIN.replace("3450,", "3450,n/a").replace(",", ", "),
    "short row": PLAIN.replace("3450,", "3450"),
    "code fence": f"```csv\n{PLAIN}```\n",
    "notes with line ends": PLAIN.replace("bpm", "bpm,note").replace("61.5", '61.5,"sat,\nthen stood"'),
    "date and time apart": PLAIN.replace("time,", "date,time,").replace("T", ","),
    "American": dated("%m/%d/%Y %I:%M %p"),
    "day first": dated("%d/%m/%y %H:%M"),
    "dots": dated("%d.%m.%Y %H:%M:%S"),
    "month's name": dated('"%A, %B %d, %Y %H:%M"'),
    "compact": dated("%Y%m%dT%H%M%SZ"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_saved_in_any_usual_way_gives_its_values_and_no_warning(save, content):
    read = Read(save(content))
    [record] = read.records
    assert (record.start, record.steps, record.counts) == (TIMES[0], [0, 98, 104], [12, 3450, 5120])
    assert record.bpm == [61.5, None, 118]
    assert not read.warnings


def test_a_workbook_is_read_past_its_cover_sheet_and_title(save, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Cardiology follow-up"])
    sheet = workbook.create_sheet("Minutes")
    for row in (["Week 1"], [], ["Time", "Steps", "Counts", "BPM"]):
        sheet.append(row)
    for time, *values in zip(TIMES, (0, 98, 104), (12, "3450", 5120), (61.5, None, 118), strict=True):
        sheet.append([time.replace(tzinfo=None), *values])
    workbook.save(tmp_path / "book")
    assert Read(tmp_path / "book").records == Read(save(PLAIN)).records
    assert "no sheet 'Hours'" in refusal(tmp_path / "book", sheet="Hours")


def test_a_date_that_can_be_read_two_ways_names_the_option(save):
    path = save(steps_csv([("01/02/2026 09:00", 5)]))
    assert "'01/02/2026' may have the day or the month first" in refusal(path)
    assert Read(path, date_order="dmy").records[0].start.month == 2
    assert Read(path, date_order="mdy").records[0].start.month == 1


def test_a_date_far_down_the_file_settles_the_order(save):
    times = (datetime(2026, 3, 1, tzinfo=UTC) + timedelta(minutes=minute) for minute in range(13 * 1440))
    read = Read(
        save(steps_csv(((f"{time:%d/%m/%Y %H:%M}", 1, "x" * 50) for time in times), "time,steps,pad"))
    )
    assert min(read.minutes("steps")) == datetime(2026, 3, 1, tzinfo=UTC)
    assert read.file.minutes == 13 * 1440


def test_a_number_that_can_be_read_two_ways_names_the_option(save):
    path = save("time;counts\n2026-03-02 09:00;1.234\n2026-03-02 09:01;56\n")
    assert "--decimal" in refusal(path)
    assert Read(path, decimal="comma").records[0].counts == [1234, 56]


def test_unquoted_decimal_commas_in_a_comma_separated_file_are_refused(save):
    assert "3 fields under 2 column names" in refusal(save("time,bpm\n2026-03-02 09:00,61,5\n"))


def test_a_cell_that_is_no_number_is_missing_and_named(save):
    read = Read(save(PLAIN.replace(",98,", ",#DIV/0!,") + "Total,104,8582,\n"))
    assert read.records[0].steps == [0, None, 104]
    assert "'#DIV/0!' is not a number" in read.warnings


def test_heart_rates_of_0_3_and_251_are_missing(save):
    rates = (70, 0, 3, 251, 72)
    each_minute = Read(save(steps_csv(zip(map(iso, range(0, 300, 60)), rates, strict=True), "time,bpm")))
    each_second = Read(save(steps_csv(zip(map(iso, range(5)), rates, strict=True), "time,bpm")))
    assert each_minute.records[0].bpm == [70, None, None, None, 72]
    assert each_second.pulses == [(START, 70), (START + timedelta(seconds=4), 72)]


def test_short_epochs_are_summed_before_the_magnitude_is_taken(save):
    rows = [(iso(0), 3, 0, 0, 1), (iso(10), 0, 4, 0, 2), (iso(50), 0, 0, 12, 3), (iso(60), 5, 0, 0, 4)]
    path = save(steps_csv(rows, "time,axis1,axis2,axis3,steps"))
    assert Read(path).records[0].counts == [13, 5]
    assert Read(path, placement="waist").records[0].counts == [3, 5]
    assert Read(path).records[0].steps == [6, 4]


def test_vertical_counts_alone_are_taken_to_be_from_the_hip(save):
    read = Read(save(steps_csv([(iso(0), 2000)], "time,axis1")))
    assert read.records[0].placement == "waist"
    assert "placement is waist (--placement)" in read.file.assumed


@pytest.mark.parametrize("epoch_s", [10, 60])
def test_repeated_rows_count_once_however_far_apart(save, epoch_s):
    rows = [(iso(second), 3, "x" * 3000) for second in range(0, 400 * epoch_s, epoch_s)]
    read = Read(save(steps_csv(rows + rows[::-1], "time,steps,pad")))
    assert sum(read.minutes("steps").values()) == 1200


def test_a_watch_and_a_phone_in_one_table_are_two_devices_and_count_once(save):
    rows = [(iso(60 * minute), source, 100) for minute in range(30) for source in ("Watch", "Phone")]
    path = save(steps_csv(rows, "time,source,steps"))
    assert Read(path).file.devices == ["wrist-Watch", "wrist-Phone"]
    assert analyzed(path, "--assume-worn")["days"][0]["steps"] == 3000


def test_a_running_total_of_steps_is_differenced(save):
    read = Read(save(steps_csv((iso(60 * minute), 5000 + 80 * minute) for minute in range(60))))
    assert read.records[0].steps == [0] + [80] * 59
    assert "running total" in read.warnings


def test_a_running_total_is_differenced_in_rows_with_an_end_and_refused_newest_first(save):
    rows = [(iso(60 * minute), iso(60 * minute + 60), 30 * minute) for minute in range(60)]
    assert Read(save(steps_csv(rows, "time,end,steps"))).records[0].steps == [0] + [30] * 59
    assert "oldest row first" in refusal(save(steps_csv(rows[::-1], "time,unused,steps")))


@pytest.mark.parametrize(
    "seconds",
    [[900 * (row + row // 3) for row in range(30)], [900 * row + row % 3 for row in range(30)]],
    ids=["some left out", "stamped a little late"],
)
def test_quarter_hours_are_not_taken_for_single_minutes(save, seconds):
    read = Read(save(steps_csv((iso(second), 300) for second in seconds)))
    steps = read.minutes("steps").values()
    assert (sum(steps), max(steps)) == (30 * 300, pytest.approx(300 / 15, abs=1))
    assert "15 minutes apart" in read.warnings


def test_minutes_with_most_left_out_stay_minutes(save):
    minutes = [row * (row + 1) // 2 + 2 * row for row in range(30)]
    read = Read(save(steps_csv((iso(60 * minute), 90) for minute in minutes)))
    assert read.minutes("steps") == {START + timedelta(minutes=minute): 90 for minute in minutes}


def test_quarter_hours_are_spread_with_their_total_kept(save):
    read = Read(save(steps_csv((iso(900 * quarter), 100) for quarter in range(8))))
    assert (len(read.minutes("steps")), sum(read.minutes("steps").values())) == (120, 800)
    assert "15 minutes apart" in read.warnings


def test_rows_with_an_end_are_spread_up_to_it(save):
    read = Read(
        save(steps_csv([(iso(30), iso(180), 250), (iso(600), iso(610), 9)], "startDate,endDate,steps"))
    )
    assert read.records[0].steps == [50, 100, 100, *[None] * 7, 9]


def test_an_end_with_a_date_column_of_its_own_is_read_past_midnight(save):
    row = ("2026-03-02", "23:59", "2026-03-03", "00:01", 200)
    read = Read(save(steps_csv([row], "Start Date,Start Time,End Date,End Time,Steps")))
    assert read.minutes("steps") == {
        START.replace(hour=23, minute=59): 100,
        START.replace(day=3, hour=0): 100,
    }


def test_an_interval_that_is_repeated_with_another_total_gets_a_warning(save):
    read = Read(save(steps_csv([(iso(0), iso(60), 12), (iso(0), iso(60), 30)], "time,end,steps")))
    assert read.records[0].steps == [12]
    assert "rows with the same time differ" in read.warnings


@pytest.mark.parametrize("header", ["time,end,steps,pad", "time,unused,steps,pad"])
def test_repeated_intervals_count_once_however_far_apart(save, header):
    rows = [(iso(second), iso(second + 900), 30, "x" * 3000) for second in range(0, 400 * 900, 900)]
    read = Read(save(steps_csv(rows + rows, header)))
    assert sum(read.minutes("steps").values()) == 400 * 30
    assert read.file.skipped == {"repeated rows": 400}


@pytest.mark.parametrize(
    ("name", "step", "minutes"),
    [("Time (min)", 1, 6), ("elapsed [minutes]", 5, 30), ("minute", 5, 30), ("Time (h)", 0.25, 90)],
)
def test_elapsed_time_is_in_the_minutes_or_hours_that_its_column_names(save, name, step, minutes):
    read = Read(save(steps_csv(((row * step, 30) for row in range(6)), f"{name},steps")), start=START)
    assert read.minutes("steps") == {START + timedelta(minutes=n): 180 / minutes for n in range(minutes)}


@pytest.mark.parametrize(
    ("name", "hour"),
    [("Time (UTC)", 9), ("timestamp_utc", 9), ("UTCTimestamp", 9), ("Date/Time [GMT]", 9), ("time", 7)],
)
@pytest.mark.parametrize("stamp", ["2026-03-02 09:00:00", "2 March 2026 09:00"])
def test_a_column_that_says_utc_is_not_moved_into_the_subjects_zone(save, name, hour, stamp):
    read = Read(save(steps_csv([(stamp, 5)], f"{name},steps")), timezone="Europe/Vilnius")
    assert read.minutes("steps") == {START.replace(hour=hour): 5}


def test_a_date_with_bare_numbers_for_its_time_is_refused(save):
    assert "bare numbers" in refusal(save("date,hour,minute,steps\n2026-03-02,9,59,5\n"), start=START)


def test_the_repeated_hour_of_local_times_is_told_by_the_clock_going_back(save):
    hours = (2, 3, 3, 4)
    path = save(steps_csv((f"2025-10-26 {hour}:{minute:02}", 1) for hour in hours for minute in range(60)))
    minutes = sorted(Read(path, timezone="Europe/Vilnius").minutes("steps"))
    assert minutes == [datetime(2025, 10, 25, 23, tzinfo=UTC) + timedelta(minutes=n) for n in range(240)]


def test_the_repeated_hour_is_kept_when_the_newest_row_is_first(save):
    stamps = [f"2025-10-26 {hour}:{minute:02}" for hour in (2, 3, 3, 4) for minute in range(60)]
    path = save(steps_csv(reversed(list(zip(stamps, range(240), strict=True)))))
    first = datetime(2025, 10, 25, 23, tzinfo=UTC)
    expected = {first + timedelta(minutes=n): n for n in range(240)}
    assert Read(path, timezone="Europe/Vilnius").minutes("steps") == expected


def test_times_in_the_hour_that_spring_skips_get_a_warning(save):
    path = save(steps_csv([("2026-03-29 02:30", 1), ("2026-03-29 03:30", 1)]))
    assert "daylight saving skips" in Read(path, timezone="Europe/Vilnius").warnings


def test_times_of_day_take_their_date_from_the_start_and_run_past_midnight(save):
    path = save(steps_csv([("23:59", 1), ("00:00", 2)]))
    assert "no date" in refusal(path)
    read = Read(path, start=datetime.fromisoformat("2026-03-02"))
    assert list(read.minutes("steps")) == [START.replace(hour=23, minute=59), START.replace(day=3, hour=0)]


def test_a_table_of_several_people_needs_one_to_be_chosen(save):
    rows = [
        (person, iso(60 * minute), steps) for minute in range(3) for person, steps in (("a", 1), ("b", 2))
    ]
    path = save(steps_csv(rows, "Id,time,steps"))
    assert "2 people ('a', 'b'); choose one with --person" in refusal(path)
    assert "no person 'c'" in refusal(path, person="c")
    assert Read(path, person="b").records[0].steps == [2, 2, 2]
    assert Read(path, subject="a").records[0].steps == [1, 1, 1]


def test_files_of_different_people_are_not_mixed_without_a_warning(save, tmp_path):
    for name, person, first_s in (("1.csv", "a", 0), ("2.csv", "a", 120), ("3.csv", "b", 240)):
        save(steps_csv([(person, iso(first_s), 1), (person, iso(first_s + 60), 1)], "Id,time,steps"), name)
    [warning] = Read(tmp_path).report.warnings
    assert "3.csv: it is of 'b' and an earlier file of 'a'" in warning
    assert sum(Read(tmp_path, person="a").minutes("steps").values()) == 4


def test_a_column_of_row_numbers_called_id_is_no_person(save):
    assert Read(save(steps_csv([(1, iso(0), 5), (2, iso(60), 6)], "id,time,steps"))).records[0].steps == [
        5,
        6,
    ]


def test_unknown_column_names_are_listed_and_can_be_given(save):
    path = save(steps_csv([(iso(0), 5), (iso(60), 6)], "Kada,Žingsniai"))
    assert "only 'Kada', 'Žingsniai'" in refusal(path)
    assert "no column 'Nope'" in refusal(path, columns={"time": "Kada", "steps": "Nope"})
    assert Read(path, columns={"time": "kada", "steps": "2"}).records[0].steps == [5, 6]


def test_acceleration_and_heart_rate_files_are_one_device_after_one_profile(save):
    pulse = save(steps_csv([(iso(0), 70), (iso(5), 72)], "time,hr"), "pulse.csv")
    read = Read(save(walk_csv(10)), pulse, subject="p1", age=50)
    assert read.records[0] == ProfileUpdate(subject="p1", start=START, age=50)
    assert [(record.subject, record.device) for record in read.records[1:]] == [("p1", "wrist")] * 2
    assert read.report.bytes_read == read.report.bytes_total > 0
