"""Real recordings, and a simulated year and a half, through two workers."""

import json
import subprocess
from datetime import date

import pandas as pd
import pytest

from actistream.simulation.life import simulated_life
from support.outcomes import (
    AS_LIVE,
    check_topics,
    published,
    wait_for_outcome,
    without_revision,
)
from support.services import ACTISTREAM, Embedded, environment, fresh_cluster, wait_for
from validation.datasets import mmash, nhanes


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, kafka, postgres_server_url):
    with fresh_cluster(tmp_path_factory.mktemp("cluster"), kafka, postgres_server_url, **AS_LIVE) as cluster:
        cluster.start_worker()
        cluster.start_worker()
        cluster.wait_for_members(2)
        yield cluster


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with Embedded(tmp_path_factory.mktemp("embedded"), **AS_LIVE) as embedded:
        embedded.start_server().wait_until_ready()
        yield embedded


def oxwalk(recordings, path):
    return [recordings / "steps_oxwalk" / "P30_wrist100.csv.gz", "--placement", "wrist"]


def nhanes_week(recordings, path):
    week = pd.read_csv(recordings / "counts_nhanes" / "accelmissing_PA.csv.gz", nrows=7)
    counts = week[nhanes.MINUTE_COLUMNS].to_numpy().ravel()
    time = pd.date_range("2004-03-07", periods=len(counts), freq="min")
    pd.DataFrame({"time": time, "counts": counts}).to_csv(path, index=False)
    return [path, "--placement", "waist", "--timezone", "America/New_York"]


def mmash_day(recordings, path):
    person = mmash.people()[0]
    time = pd.Timestamp("2019-05-06") + pd.to_timedelta(person.minutes.index, "min")
    person.minutes[["steps", "counts", "bpm"]].assign(time=time).to_csv(path, index=False)
    return [path, "--placement", "wrist", "--timezone", "Europe/Rome", "--age", person.age]


def run(*arguments, **settings):
    command = [*ACTISTREAM, *map(str, arguments)]
    finished = subprocess.run(command, env=environment(AS_LIVE | settings), capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.mark.parametrize(
    ("recording", "days", "nudged"), [(oxwalk, 1, False), (nhanes_week, 7, True), (mmash_day, 2, True)]
)
def test_two_workers_the_embedded_service_and_analyze_agree(
    cluster, embedded, recordings, tmp_path, recording, days, nudged
):
    subject = recording.__name__
    arguments = [*recording(recordings, tmp_path / "recording.csv"), "--subject", subject]
    run("replay", *arguments, "--kafka", cluster.kafka.kafka, topic_prefix=cluster.kafka.topic_prefix)
    run("replay", *arguments, "--url", embedded.services[0].url, "--key", embedded.key)
    analysed = json.loads(run("analyze", *arguments, "--json", "--minutes"))
    expected = {
        kind: list(map(without_revision, analysed[kind])) for kind in ("minutes", "days", "bouts", "alerts")
    }

    assert len(expected["days"]) == days
    assert bool(expected["alerts"]) == nudged
    wait_for_outcome(cluster, {subject: expected})
    wait_for_outcome(embedded, {subject: expected})
    check_topics(cluster, {subject: expected})


@pytest.mark.chaos
def test_a_simulated_decline_raises_one_trend_alert_for_each_measure_and_a_stable_life_none(cluster):
    first_day, days = date(2024, 1, 1), 547
    declining = list(simulated_life("declining", first_day, days, halved_from_day=365))
    stable = list(simulated_life("stable", first_day, days, seed=1))
    cluster.send(declining + stable)
    cluster.wait_until_drained()

    def months_judged(subject):
        return {trend["month"] for trend in published(cluster, "trends") if trend["subject"] == subject}

    wait_for(
        lambda: all("2025-06" in months_judged(name) for name in ("declining", "stable")),
        "June's trends",
        cluster.output,
    )
    alerts = {
        alert["id"]: alert for alert in published(cluster, "alerts") if alert["type"] == "trend.negative"
    }
    assert sorted((alert["subject"], alert["evidence"]["measure"]) for alert in alerts.values()) == [
        ("declining", "mvpa"),
        ("declining", "steps"),
    ]
    assert all(alert["time"] > "2025-01-01" for alert in alerts.values())
