"""`actistream trial`, on tables and on the store."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from actistream.cli.trial import command
from actistream.errors import UserError
from support.trials import log_made_up_points


def run(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


@pytest.fixture
def table():
    """Simulated: a nudge adds 100 at home and 300 at work."""
    random, rows = np.random.default_rng(1), 480
    available, place = random.random(rows) < 0.8, random.choice(["home", "work"], rows)
    sent = available & (random.random(rows) < 0.6)
    outcome = 1000 + sent * np.where(place == "work", 300, 100) + random.normal(0, 40, rows)
    columns = {
        "subject": [f"Zoë {row % 12}" for row in range(rows)],
        "available": available.astype(int),
        "probability": np.where(available, 0.6, np.nan),
        "sent": sent.astype(int),
        "outcome": np.where(random.random(rows) < 0.1, np.nan, outcome.round(2)),
        "place": place,
    }
    return pd.DataFrame(columns)


def difference_of_means(table):
    means = table[table.available == 1].groupby("sent").outcome.mean()
    return means[1] - means[0]


def saved(table, folder):
    table.to_csv(folder / "trial.csv", index=False)
    return folder / "trial.csv"


def test_the_published_figures_of_the_heartsteps_mimic_are_reproduced(recordings):
    """From the test and the vignette of the R package MRTAnalysis 0.3.1."""
    table = recordings / "trial_mimic_heartsteps" / "mimicHeartSteps.csv.gz"
    names = "--subject userid --available avail --probability rand_prob --sent intervention"
    options = [*names.split(), "--outcome", "logstep_30min", "--control", "logstep_pre30min", "--json"]
    report = run(table, *options)
    coefficients = [*(term["estimate"] for term in report["controls"]), report["effect"]]
    assert coefficients == pytest.approx([2.0115176, 0.3395683, 0.1574444], abs=5e-8)
    report = run(table, *options, "--reference", 0.5)
    assert report["se"] == pytest.approx(0.0622, abs=5e-5)
    assert report["interval"] == pytest.approx([0.031, 0.284], abs=5e-4)
    assert (report["people"], report["degrees_of_freedom"]) == (37, 34)


WAYS_TO_SAVE = {
    "pandas": lambda table: table.to_csv().encode(),
    "gzip": lambda table: gzip.compress(table.to_csv(index=False).encode()),
    "Excel": lambda table: (table.to_csv(index=False, lineterminator="\r\n") + ",,,\r\n").encode("utf-8-sig"),
    "German Excel": lambda table: ("sep=;\n" + table.to_csv(sep=";", decimal=",")).encode("cp1252"),
    "Unicode text": lambda table: table.to_csv(sep="\t", index=False).encode("utf-16"),
    "old Mac": lambda table: table.to_csv(index=False, lineterminator="\r").encode(),
    "R": lambda table: table.astype({"sent": bool}).to_csv(sep=" ", na_rep="NA", index_label=False).encode(),
    "by hand": lambda table: (
        table.replace({"available": {1: "Yes", 0: "no"}, "probability": {0.6: "60%"}})
        .rename(columns=str.title)
        .sample(frac=1, random_state=1)
        .to_csv(index=False)
        .replace(",", ", ")
        .encode()
    ),
    "thousands": lambda table: ("# Our trial\n\n" + table.to_csv(float_format="{:,.2f}".format)).encode(),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_table_is_read_however_it_was_saved(table, tmp_path, way):
    (tmp_path / "trial.csv").write_bytes(WAYS_TO_SAVE[way](table))
    report = run(tmp_path / "trial.csv", "--json")
    assert report["effect"] == pytest.approx(difference_of_means(table))
    assert report["interval"][0] < report["effect"] < report["interval"][1]
    assert (report["people"], report["unavailable"]) == (12, (table.available == 0).sum())
    missing = table[table.available == 1].outcome.isna().sum()
    assert report["sent"]["missing"] + report["not_sent"]["missing"] == missing


def test_a_moderator_gives_each_groups_effect_and_leaves_the_average_alone(table, tmp_path):
    report = run(saved(table, tmp_path), "--moderator", "place", "--json")
    home, work = (difference_of_means(table[table.place == place]) for place in ("home", "work"))
    terms = {term["name"]: term["estimate"] for term in report["moderators"]}
    assert terms == pytest.approx({"intercept": home, "place=work": work - home})
    assert report["effect"] == pytest.approx(difference_of_means(table))
    words = run(tmp_path / "trial.csv", "--moderator", "place", "--control", "place")
    assert words.startswith("Nudges raised outcome.")
    assert words.count("place=work") == 2


def test_a_number_stands_for_a_column_that_would_be_constant(table, tmp_path):
    path = saved(table[table.available == 1][["subject", "sent", "outcome"]], tmp_path)
    report = run(path, "--available", 1, "--probability", 0.6, "--json")
    assert report["effect"] == pytest.approx(difference_of_means(table))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("probability", 1, "line 2: probability is '1', but must be above 0 and below 1"),
        ("probability", None, "line 2: probability is ''"),
        ("sent", 2, "line 2: sent is '2'"),
        ("available", "maybe", "line 2: available is 'maybe'"),
        ("outcome", "-Inf", "line 2: outcome is '-Inf', but must be a finite number"),
        ("subject", "", "line 2: subject is ''"),
    ],
)
def test_a_bad_cell_is_named(table, tmp_path, column, value, message):
    table = table[table.available == 1].astype(object)
    table.loc[table.index[0], column] = value
    with pytest.raises(UserError, match=message):
        run(saved(table, tmp_path))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "needs a line of column names"),
        (b"id,avail\n1,1\n", "no column 'available'; give --available one of 'id', 'avail'"),
        (b"available,available\n1,1\n", "2 columns named"),
        (b"subject,available\n1,1\n1,1,0,6\n", "line 3: 4 cells under 2 names"),
        (gzip.compress(b"subject\n1\n")[:-6], "damaged or cut short"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not a CSV file"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    (tmp_path / "trial.csv").write_bytes(content)
    with pytest.raises(UserError, match=message):
        run(tmp_path / "trial.csv")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda table: table[table.subject < "Zoë 2"], "at least 5 people, not 4"),
        (lambda table: table.assign(available=0), "at least 5 people, not 0"),
        (lambda table: table.assign(sent=1), "and 0"),
        (lambda table: table.assign(outcome=1), "the same at every point"),
        (lambda table: table.assign(place="home"), "constant"),
    ],
)
def test_too_little_data_gives_null_and_a_reason(table, tmp_path, change, reason):
    report = run(saved(change(table), tmp_path), "--control", "place", "--json")
    assert (report["effect"], report["se"], report["interval"]) == (None, None, None)
    assert reason in report["reason"]
    assert "Too little data" in run(tmp_path / "trial.csv", "--control", "place")


def test_the_store_and_its_exported_log_give_the_same_estimate(store, tmp_path):
    assert run(*store.options, "--json")["effect"] is None
    rows = log_made_up_points(store.database, ["=1+1", *(f"p{number}" for number in range(7))])
    made = pd.DataFrame(rows, columns=["subject", "sent", "outcome", "steps"]).astype({"sent": int})
    made["available"] = 1
    assert run(*store.options, "--json")["effect"] == pytest.approx(difference_of_means(made))
    in_steps = difference_of_means(made.assign(outcome=np.log(made.steps + 0.5)))
    assert run(*store.options, "--outcome", "steps", "--json")["effect"] == pytest.approx(in_steps)

    options = ["--control", "hour,steps_before", "--moderator", "day"]
    words = run(*store.options, *options, "--export", tmp_path / "log.csv.gz")
    assert words == run(tmp_path / "log.csv.gz", *options)
    assert "Nudges made a break more likely" in words
    assert "Simulated patients are included (8)" in words
    assert "'=1+1" in set(pd.read_csv(tmp_path / "log.csv.gz").subject)
    run(*store.options, "--export", tmp_path / "log.parquet")
    assert len(pd.read_parquet(tmp_path / "log.parquet")) == 8 * 40
    with pytest.raises(UserError, match="exists"):
        run(*store.options, "--export", tmp_path / "log.parquet")
    with pytest.raises(UserError, match="no context named 'draw'"):
        run(*store.options, "--control", "draw")
