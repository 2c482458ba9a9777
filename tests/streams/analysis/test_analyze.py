import csv
import io
import json
import subprocess
import sys
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import actistream
from actistream.analysis.options import Options, Request
from actistream.cli.analyze import command
from actistream.cli.main import main
from actistream.errors import UserError
from support.service import running_service

TABLES = ("days", "weeks", "bouts", "trends", "alerts", "minutes")
STEPS = [0] * 35 + [110] * 12
TIMES = pd.date_range("2026-03-02T09:00", periods=len(STEPS), freq="min")


@pytest.fixture
def frame():
    return pd.DataFrame({"time": TIMES, "steps": STEPS})


@pytest.fixture
def file(frame, tmp_path):
    frame.to_csv(tmp_path / "steps.csv", index=False)
    return tmp_path / "steps.csv"


def run_command(*arguments):
    return CliRunner().invoke(main, ["analyze", *map(str, arguments)], catch_exceptions=False)


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_a_dataframe_of_oxwalk_gives_the_commands_results(recordings):
    path = recordings / "steps_oxwalk" / "P30_wrist100.csv.gz"
    printed = json.loads(run_command(path, "--json", "--minutes").stdout)
    assert printed["days"][0]["steps"] == pytest.approx(2778, rel=0.05)
    for frame in (pd.read_csv(path), pd.read_csv(path, parse_dates=["time"], index_col="time")):
        results = actistream.analyze(frame)
        assert results.days["steps"].tolist() == [day["steps"] for day in printed["days"]]
        assert results.minutes["steps"].tolist() == [minute["steps"] for minute in printed["minutes"]]
        assert json.loads(results.to_json(minutes=True)) == printed


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York"])
@pytest.mark.parametrize("as_index", [False, True])
def test_times_are_a_column_or_the_index_at_any_resolution(unit, zone, as_index):
    times = TIMES.as_unit(unit)
    if zone:
        times = times.tz_localize("Asia/Tokyo").tz_convert(zone)
    frame = pd.DataFrame({"steps": STEPS}, times) if as_index else pd.DataFrame({"at": times, "steps": STEPS})
    before = frame.copy()
    minutes = actistream.analyze(frame, timezone="Asia/Tokyo").minutes
    assert minutes["time"].tolist() == list(pd.date_range("2026-03-02T00:00Z", periods=47, freq="min"))
    assert minutes["steps"].tolist() == STEPS
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame.astype(str),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype("category"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.iloc[::-1],
        lambda frame: frame.assign(time=TIMES.as_unit("us").asi8),
        lambda frame: frame.assign(steps=[*STEPS[:-1], "110"]),
        lambda frame: frame.assign(date=TIMES.date, time=TIMES.time),
        lambda frame: frame.assign(subject="p1").set_index(["subject", "time"]),
        lambda frame: frame.set_index("time").to_period("min"),
        lambda frame: frame.astype(str).set_index("time").rename_axis(None),
        lambda frame: frame.set_index(TIMES)[["steps"]].assign(minute=TIMES.minute),
        lambda frame: frame.set_index(TIMES)[["steps"]].assign(date=TIMES.normalize()),
        lambda frame: frame.set_index(TIMES.normalize()),
        lambda frame: frame.set_index("time")["steps"],
        lambda frame: frame.set_index(TIMES.as_unit("s").asi8)[["steps"]],
        lambda frame: frame.set_index(TIMES.as_unit("ms").asi8 / 1000)[["steps"]],
    ],
)
def test_the_frames_shape_and_types_change_nothing(frame, reshape):
    minutes = actistream.analyze(reshape(frame)).minutes
    assert minutes["time"].tolist() == list(TIMES.tz_localize("UTC"))
    assert minutes["steps"].tolist() == STEPS


def test_durations_count_from_the_start(frame):
    elapsed = frame.set_index((TIMES - TIMES[0]).as_unit("s"))[["steps"]]
    assert actistream.analyze(elapsed, start=TIMES[0]).to_json() == actistream.analyze(frame).to_json()


@pytest.mark.parametrize("columns", ["time,steps", ["time", "steps"], {"time": 0, "steps": 1}])
def test_labels_that_are_numbers_are_not_taken_for_places(columns):
    frame = pd.DataFrame({0: TIMES, 1: STEPS, 2: 7})
    assert actistream.analyze(frame, columns=columns).minutes["steps"].tolist() == STEPS


def test_a_bare_offset_is_said_to_name_no_zone(frame):
    results = actistream.analyze(frame.assign(time=TIMES.tz_localize("+13:00")))
    assert results.days["date"].tolist() == [pd.Timestamp("2026-03-01")]
    assert "days are in UTC, since +13:00 names no zone (--timezone)" in results.assumed


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "dateutil/Pacific/Auckland"])
def test_days_are_in_the_zone_that_the_frame_names(frame, zone):
    frame["time"] = TIMES.tz_localize(zone)
    days = actistream.analyze(frame).days
    assert (days["date"].tolist(), days["timezone"].tolist()) == (
        [TIMES[0].normalize()],
        ["Pacific/Auckland"],
    )


def test_the_zones_variable_applies_as_it_does_to_the_command(file, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_TIMEZONE", "Asia/Tokyo")
    assert actistream.analyze(file).to_json() == run_command(file, "--json").stdout.strip()


def test_a_path_or_several_are_read_as_one_persons(file, tmp_path):
    pd.DataFrame({"time": TIMES, "bpm": 70}).to_csv(tmp_path / "pulse.csv", index=False)
    assert actistream.analyze(str(file)).days["steps"].tolist() == [1320]
    for source in ([file, str(tmp_path / "pulse.csv")], tmp_path.glob("*.csv"), tmp_path):
        assert actistream.analyze(source).alerts["type"].tolist() == ["sedentary.prolonged"]


def test_tables_have_the_exports_columns_even_when_empty(frame, tmp_path):
    results = actistream.analyze(frame)
    assert results.alerts.empty
    with running_service(tmp_path) as api:
        for name in TABLES:
            export = api.admin.get("/v1/export", params={"table": name, "subject": "p1"}).content
            assert list(getattr(results, name)) == next(csv.reader([export.decode("utf-8-sig")]))


def test_types_do_not_depend_on_the_rows(frame):
    without, worn = actistream.analyze(frame), actistream.analyze(frame, assume_worn=True)
    assert without.alerts.dtypes.equals(worn.alerts.dtypes)
    assert isinstance(worn.alerts["evidence"][0], dict)
    assert worn.alerts["time"].tolist() == [pd.Timestamp("2026-03-02T09:30Z")]
    types = worn.days.dtypes[
        ["subject", "date", "valid", "steps", "aggregation_value", "heart_target_minutes"]
    ]
    assert list(map(str, types)) == ["string", "datetime64[us]", "boolean", "Int64", "float64", "Int64"]
    assert worn.days["heart_target_minutes"].isna().all()


def test_every_option_of_the_command_is_one_of_the_function():
    flags = {flag[2:].replace("-", "_") for option in command.params[1:] for flag in option.opts}
    assert flags - {"json"} == set(Options.__annotations__) - {"rate_hz", "epoch_s", "alerts"}


@pytest.mark.parametrize(
    ("name", "values", "field", "expected"),
    [
        ("placement", ["Hip", "lower-back"], "placement", "waist"),
        ("timezone", [ZoneInfo("Asia/Tokyo")], "timezone", "Asia/Tokyo"),
        ("timezone", [timezone(timedelta(hours=2))], "timezone", "Etc/GMT-2"),
        ("age", ["67", np.int64(67), np.float32(67)], "age", 67),
        ("person", [7, np.int64(7), 7.0, "7"], "person", "7"),
        ("rate", [50, "50"], "rate_hz", 50),
        ("epoch", [30, timedelta(seconds=30), pd.Timedelta("30s"), np.timedelta64(30, "s")], "epoch_s", 30),
        (
            "start",
            ["2026-03-02", date(2026, 3, 2), pd.Timestamp("2026-03-02"), np.datetime64("2026-03-02", "ns")],
            "start",
            datetime.fromisoformat("2026-03-02"),
        ),
        (
            "columns",
            ["time=1,bpm=3", "time,-,bpm", {"Time": 1, "bpm": "3"}, ["time", None, "bpm"]],
            "columns",
            {"time": "1", "bpm": "3"},
        ),
        ("where", ["visit=2", {"visit": 2}, {"visit": np.float64(2)}], "where", {"visit": "2"}),
        ("decimal", [",", "comma"], "decimal", "comma"),
    ],
)
def test_options_are_python_values_or_the_commands_text(name, values, field, expected):
    for value in values:
        assert getattr(Request.of({name: value}).reading, field) == expected


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"time_zone": "UTC"}, TypeError, "no option 'time_zone'; did you mean 'timezone'"),
        ({"zzz": None}, TypeError, "it has subject, "),
        ({"json": True}, TypeError, "to_json"),
        ({"rate": 50, "rate_hz": 50}, TypeError, "not both"),
        ({"age": 500}, UserError, "age"),
        ({"placement": "ear"}, UserError, "one of wrist"),
        ({"cut_points": "mine"}, UserError, "cut_points.*freedson"),
        ({"start": 5}, UserError, "start"),
        ({"start": pd.NaT}, UserError, "start"),
        ({"where": "left"}, UserError, "COLUMN=VALUE"),
        ({"columns": {"steps": "paces"}}, UserError, "the DataFrame: it has no column 'paces'"),
    ],
)
def test_a_bad_option_is_named(frame, options, error, cause):
    with pytest.raises(error, match=cause):
        actistream.analyze(frame, **options)


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        (pd.DataFrame(), UserError, "no rows"),
        (pd.DataFrame({"time": TIMES, "weight": 70}), UserError, "no columns x, y and z"),
        (pd.DataFrame({"steps": STEPS}), UserError, "no time column"),
        (pd.DataFrame({"time": TIMES, "steps": [[1]] * 47}), UserError, "numbers are needed"),
        ([], UserError, "empty"),
        ("no-such-file.csv", UserError, "no-such-file.csv"),
        ([pd.DataFrame()], TypeError, "list of DataFrame"),
        ({"steps": STEPS}, TypeError, "not a dict"),
        (io.StringIO("time,steps"), TypeError, "not a StringIO"),
    ],
)
def test_a_bad_source_is_refused_with_its_cause(source, error, cause):
    with pytest.raises(error, match=cause):
        actistream.analyze(source)


def test_what_was_assumed_or_left_out_is_beside_the_results_and_not_printed(frame, file, capsys):
    results = actistream.analyze(frame.assign(steps=[*STEPS[:-1], "many"]))
    assert "'many' is not a number" in results.warnings[0]
    assert "placement is wrist (--placement)" in results.assumed
    assert results.warnings[0] in repr(results)
    (file.parent / "empty.csv").touch()
    assert actistream.analyze(file.parent).warnings == [f"{file.parent / 'empty.csv'}: not read: it is empty"]
    assert capsys.readouterr() == ("", "")


def test_the_page_is_returned_or_written(frame, tmp_path):
    results = actistream.analyze(frame, subject="<b>Ona")
    page = results.to_html()
    assert "1,320" in page and "&lt;b&gt;Ona" in page and "<b>Ona" not in page
    results.to_html(tmp_path / "page.html")
    assert "1,320" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(UserError, match="cannot write"):
        results.to_html(tmp_path)


def test_the_command_writes_csv_in_which_text_stays_text(file, tmp_path):
    folder = tmp_path / "new" / "tables"
    run_command(file, "--csv", folder, "--subject", "=1+1", "--device", "@watch")
    assert {path.stem for path in folder.iterdir()} == set(TABLES) - {"minutes"}
    run_command(file, "--csv", folder, "--subject", "=1+1", "--device", "@watch", "--minutes")
    [day] = read_csv((folder / "days.csv").read_text(encoding="utf-8"))
    assert (day["subject"], day["date"], day["steps"]) == ("'=1+1", "2026-03-02", "1320")
    minutes = read_csv((folder / "minutes.csv").read_text(encoding="utf-8"))
    assert [(int(row["steps"]), row["device"]) for row in minutes] == [(steps, "'@watch") for steps in STEPS]


def test_csv_is_never_written_over_or_among_the_inputs(file):
    named_like_a_table = file.rename(file.with_name("minutes.csv"))
    assert "overwrite the input" in run_command(named_like_a_table, "--csv", file.parent).stderr
    assert "read as data" in run_command(file.parent, "--csv", file.parent / "out").stderr
    assert list(file.parent.iterdir()) == [named_like_a_table]


@pytest.mark.parametrize("module", ["actistream", "actistream.client"])
def test_importing_loads_nothing_heavy(module):
    code = f"import sys, {module}; assert 'analyze' in dir(actistream); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    heavy = {"pandas", "numba", "sqlalchemy", "litestar"} | ({"numpy"} if module == "actistream" else set())
    assert not heavy & set(loaded.split())
