import csv
import html
import json
import re
from datetime import UTC, date, datetime, timedelta

import msgspec
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from actistream.cli.main import main
from actistream.store import schema
from actistream.store.database import Database
from actistream.store.subjects import update_profile
from validation.cohorts import write_nhanes
from validation.daily_totals import days_of
from validation.datasets import nhanes

# Minutes of the one daily walk at 100 steps a minute: on Friday, and on Saturday.
WALKS = {"a": (10, 20), "b": (20, 30), "c": (30, 40), "d": (60, 70), "e": (70, 80), "f": (80, 90)}
BMI = {"a": 31, "b": 30, "c": 27, "d": 26, "e": 22, "f": 23}
AGE = {"a": 70, "b": 40, "c": 55, "d": 62, "e": 45, "f": 50}
FRIDAY = datetime(2026, 3, 6, tzinfo=UTC)


def cohort(*arguments):
    return CliRunner().invoke(main, ["cohort", *map(str, arguments)], catch_exceptions=False)


def report_of(*arguments):
    result = cohort(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def row(rows, **keys):
    [found] = [row for row in rows if row.items() >= keys.items()]
    return found


def write_table(path, rows):
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for subject, walks in WALKS.items():
        for day, minutes in enumerate(walks):
            steps = np.zeros(1440, int)
            steps[600 : 600 + minutes] = 100
            times = pd.date_range(FRIDAY + timedelta(day), periods=1440, freq="min")
            write_table(folder / f"{subject}-{day}.csv", {"time": times, "steps": steps})
    return folder


def people(low="low", high="high"):
    return [
        {
            "Subject": name,
            "file": f"{name}-*.csv",
            "Arm": low if name < "d" else high,
            "BMI": BMI[name],
            "age": age,
        }
        for name, age in AGE.items()
    ]


@pytest.fixture(scope="module")
def report(folder):
    return report_of(
        write_table(folder / "people.csv", people()), "--by", "arm", "--against", "BMI", "--assume-worn"
    )


def test_groups_get_their_means_variances_and_tests(report):
    low = row(report["groups"], metric="steps", group="low")
    pair = row(report["pairs"], metric="steps")

    # Subject means of 1,500, 2,500 and 3,500, each from days 1,000 apart; the other arm is 5,000 higher.
    assert (low["n"], low["mean"], low["sd"], low["var_days"], low["var_subjects"]) == (
        3,
        2500,
        1000,
        5e5,
        7.5e5,
    )
    apart = 5000**2 / 4 - (7.5e5 + 5e5 / 2) / 6
    assert pair["contrast"] == pytest.approx(apart / (apart + 7.5e5))
    assert (pair["first"], pair["u"], pair["u_p"]) == ("high", 9, pytest.approx(0.1))
    assert row(report["anova"], metric="steps")["f"] == pytest.approx(37.5)


def test_mean_eva_is_in_percent_of_wear_time(report):
    moderate = row(report["eva"], group="low", **{"class": "moderate"})

    assert moderate["10 to <30 min"] == pytest.approx(100 * (10 + 20 + 20) / 6 / 1440)
    assert moderate["30 to <60 min"] == pytest.approx(100 * (30 + 30 + 40) / 6 / 1440)


def test_weekends_are_compared_with_weekdays(report):
    steps = row(report["weekends"], metric="steps")

    assert (steps["weekdays"], steps["weekday_median"], steps["weekend_median"]) == (6, 4500, 5500)
    assert steps["paired_p"] == pytest.approx(2 / 2**6)


def test_bmi_is_regressed_on_each_metric_and_adjusted_for_age(report):
    steps, bmi = [50 * sum(walks) for walks in WALKS.values()], list(BMI.values())
    simple = stats.linregress(steps, bmi)
    adjusted = np.linalg.lstsq(np.column_stack([np.ones(6), steps, list(AGE.values())]), bmi)[0]

    fit = row(report["regression"], metric="steps")

    assert (fit["r"], fit["slope"], fit["p"]) == pytest.approx((simple.rvalue, simple.slope, simple.pvalue))
    assert row(report["adjusted"], metric="steps")["slope"] == pytest.approx(adjusted[1])
    assert row(report["correlations"], first="steps", second="mvpa_minutes")["rho"] == pytest.approx(1)


def test_work_hours_of_weekdays_are_a_stratum(folder):
    table = write_table(folder / "one.csv", people()[:1])

    report = report_of(table, "--assume-worn", "--stratum", "work", "--days", "weekdays")

    assert report["subjects"][0]["mvpa_percent"] == pytest.approx(100 * 10 / 480)
    assert row(report["groups"], metric="steps")["sd"] is None


def test_users_text_stays_text_in_every_output(folder, tmp_path):
    formula, markup = "=1+1", "</script><b>it's[/red]\x1b[2J"
    table = write_table(folder / "odd.csv", people(formula, markup)[1:5])

    result = cohort(table, "--by", "arm", "--csv", tmp_path / "out", "--html", tmp_path / "report.html")

    assert "</script><b>it's[/red] [2J" in result.stdout
    with (tmp_path / "out" / "subjects.csv").open(encoding="utf-8-sig") as written:
        assert {line["group"] for line in csv.DictReader(written)} == {"'=1+1", markup}
    page = (tmp_path / "report.html").read_text().partition("</main>")[0]
    assert "<b>" not in page
    figures = [json.loads(html.unescape(text)) for text in re.findall("data-figure='([^']*)'", page)]
    assert figures[0]["data"][0]["name"].startswith("&lt;/script&gt;&lt;b&gt;")


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("", [], "needs a column named subject"),
        ("subject,file\n", [], "lists no subjects"),
        ("subject,file\na,nowhere.csv", [], "subject 'a': there is no file"),
        ("subject,file\na,", [], "subject 'a' has no file"),
        ("subject,file\na,a-0.csv,1", [], "row 2: there are more cells"),
        ("subject;file\na;a-0.csv", ["--by", "sex"], "--by: there is no column 'sex'"),
        ("subject,file,bmi\na,a-0.csv,tall", ["--against", "bmi"], "bmi must be a number"),
        ("subject,file,sex\na,a-0.csv,F\na,a-1.csv,M", [], "already has another sex"),
        ("subject,file,timezone\na,a-0.csv,Mars", [], "subject 'a': timezone 'Mars' is unknown"),
        ("subject,file,q\na,a-0.csv,1", ["--repeated", "q"], "two or more columns"),
        ("subject,file\na,a-0.csv", ["--stratum", "school"], "no stratum 'school', only work"),
        ("subject,file\na,a-0.csv", ["--min-days", "4"], "1 of 1 days count, 4 needed"),
        ("subject,file\n" + "".join(f"{n},x\n" for n in range(13)), ["--by", "subject"], "use --against"),
        ("subject\na", ["--data-dir", "nowhere"], "there is no store in nowhere"),
    ],
)
def test_bad_input_is_refused_with_its_cause(folder, text, arguments, cause):
    (folder / "bad.csv").write_text(text)

    result = cohort(folder / "bad.csv", *arguments)

    assert result.exit_code == 1
    assert cause in result.stderr


@pytest.mark.parametrize("flag", ["--csv", "--html"])
def test_output_never_overwrites_the_table(folder, flag):
    table = write_table(folder / "subjects.csv", people())
    before = table.read_text()

    result = cohort(table, flag, folder if flag == "--csv" else table)

    assert "overwrite" in result.stderr
    assert table.read_text() == before


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Eight months of six who fall and six who rise. In May those who fall miss ten days."""
    folder = tmp_path_factory.mktemp("store")
    database = Database.in_folder(folder)
    with database.write() as connection:
        for number in range(12):
            subject = f"s{number:02}"
            update_profile(connection, subject, {"age": 40 + number}, 0)
            levels = np.linspace(1, 0.5 if number < 6 else 1.5, 243)
            for day in days_of(date(2025, 1, 1), np.outer(levels, [7000, 40]).tolist()):
                if number >= 6 or not date(2025, 5, 1) <= day.date <= date(2025, 5, 10):
                    body = msgspec.json.encode(day).decode()
                    connection.execute(
                        schema.days.insert(),
                        {"subject": subject, "date": day.date, "body": body, "span": b""},
                    )
    database.close()
    return folder


def test_whole_store_is_grouped_by_trend_and_checked_for_compliance(store, tmp_path):
    report = report_of(
        "--data-dir", store, "--by", "trend", "--against", "age", "--html", tmp_path / "page.html"
    )

    assert [(line["group"], line["n"]) for line in report["groups"][:2]] == [("negative", 6), ("positive", 6)]
    may = row(report["compliance"], month="2025-05")
    assert (may["negative_days"], may["positive_days"], may["h"]) == (21, 31, pytest.approx(11))
    assert row(report["compliance"], month="2025-06")["p"] is None
    assert row(report["trend_months"], trend="positive", month="2025-08")["mean"] == pytest.approx(
        58.8, abs=0.1
    )
    assert row(report["regression"], metric="steps")["n"] == 12
    assert "By PATX label" in (tmp_path / "page.html").read_text()


def test_survey_waves_are_tested_in_each_trend_group(store, tmp_path):
    rows = [
        {
            "subject": f"s{number:02}",
            "q1": 10,
            "q2": 11 if number < 6 else None,
            "q3": 12 if number < 6 else None,
        }
        for number in range(13)
    ]
    table = write_table(tmp_path / "surveys.csv", rows)

    report = report_of(table, "--data-dir", store, "--repeated", "q1,q2,q3", "--repeated", "q1,q3")

    falling = row(report["surveys"], trend="negative", test="friedman")
    assert (falling["change_percent"], falling["statistic"]) == pytest.approx((20, 12))
    assert row(report["surveys"], trend="negative", test="wilcoxon")["p"] == pytest.approx(2 / 2**6)
    unanswered = row(report["surveys"], trend="positive", test="friedman")
    assert (unanswered["n"], unanswered["change_percent"], unanswered["p"]) == (6, 0, None)
    assert report["left_out"] == [{"subject": "s12", "reason": "no data"}]


def test_nhanes_mvpa_by_sex_is_the_minutes_over_freedsons_cut_point(recordings, tmp_path):
    sample = nhanes.people()[:10]

    report = report_of(write_nhanes(sample, tmp_path), "--placement", "hip", "--by", "sex", "--assume-worn")

    for sex in "FM":
        expected = np.mean([(person.counts >= 1952).sum() / 7 for person in sample if person.sex == sex])
        assert row(report["groups"], metric="mvpa_minutes", group=sex)["mean"] == pytest.approx(expected)


def test_the_rhythm_is_taken_from_all_of_a_subjects_days(tmp_path):
    """One walks at ten every day, and the other at another hour on each of four days."""
    for subject, hours in {"steady": (10, 10, 10, 10), "erratic": (8, 11, 14, 17)}.items():
        steps = [60 * (hour == walked) for walked in hours for hour in range(24) for _ in range(60)]
        times = pd.date_range(FRIDAY, periods=len(steps), freq="min")
        write_table(tmp_path / f"{subject}.csv", {"time": times, "steps": steps})
    table = write_table(
        tmp_path / "subjects.csv", [{"subject": s, "file": f"{s}.csv"} for s in ("steady", "erratic")]
    )

    report = report_of(table)

    steady, erratic = (row(report["subjects"], subject=name) for name in ("steady", "erratic"))
    assert (steady["peak_30_cadence"], steady["m10"], steady["interdaily_stability"]) == (60, 6, 1)
    assert steady["astp"] == pytest.approx(1 / 60, abs=5e-5)
    # In units of one walk, the variance is 23/576; that of the 24 usual hours, four of them 1/4, is 5/576.
    assert erratic["interdaily_stability"] == pytest.approx(5 / 23, abs=5e-5)
    assert erratic["intradaily_variability"] == pytest.approx(8 / 95 * 576 / 23, abs=5e-5)
    assert "walking_bouts" not in steady
    assert "M10 and L5 are in steps." in report["notes"]
