from datetime import timedelta

import pytest

from actistream.epochs import encode_epoch
from actistream.records import Minutes
from support.operating import days_ago, walk

START = days_ago(3).replace(hour=9, minute=0)


def steps(subject="p1", start=START):
    return Minutes(subject=subject, start=start, steps=[100] * 10)


def test_records_that_are_now_acceptable_are_processed_and_the_rest_kept(embedded):
    refused_at = days_ago(2)
    embedded.reject("http", "p1", "too many samples", steps())
    embedded.reject("http", "p2", "too many samples", walk("p2", START))
    embedded.reject("epochs", "p3", "the stage failed", encode_epoch(steps("p3")))
    embedded.reject("http", "p1", "an old reason", b'{"type": "minutes", "subject": "p1"}', at=refused_at)
    embedded.reject("epochs", "p1", "not an epoch", b"\xc1", at=refused_at)

    result = embedded.run("resend", status=1)

    assert "3 taken, 2 refused again" in result.stdout
    assert [day["steps"] for day in embedded.results("days")] == [1000, pytest.approx(220, abs=15), 1000]
    assert {(row["reason"], row["rejected_at"]) for row in embedded.rows("rejected")} == {
        ("the record lacks the required field `start`", refused_at.timestamp()),
        ("not an epoch", refused_at.timestamp()),
    }


def test_a_limit_holds_until_it_is_raised(embedded):
    embedded.reject("http", "p1", "too many samples", steps())

    assert "(at most 5)" in embedded.run("resend", status=1, env={"ACTISTREAM_MAX_SAMPLES": "5"}).stdout
    assert embedded.rows("days") == []
    embedded.run("resend")
    assert embedded.rows("rejected") == []


def test_the_device_limit_counts_the_devices_in_the_stored_state(embedded):
    for device in ("a", "b"):
        embedded.reject("http", "p1", "?", Minutes(subject="p1", device=device, start=START, steps=[1]))

    result = embedded.run("resend", status=1, env={"ACTISTREAM_MAX_DEVICES": "1"})

    assert "1 taken, 1 refused again" in result.stdout


def test_a_record_that_the_behaviour_stage_refuses_is_kept_once(embedded):
    embedded.live_through("p1", 6)
    embedded.run("prune", "--keep-minutes-days", 3, "--yes")
    embedded.reject("http", "p1", "?", steps(start=START - timedelta(days=30)))

    embedded.run("resend", status=1)

    [row] = embedded.rows("rejected")
    assert row["source"] == "http"
    assert "older than the retention period" in row["reason"]


@pytest.mark.parametrize("choice", [("--subject", "p2"), ("--source", "minutes"), ("--reason", "100%")])
def test_only_the_chosen_records_are_resent(embedded, choice):
    embedded.reject("http", "p1", "100 too many", steps("p1"))
    embedded.reject("minutes", "p2", "100% wrong", steps("p2"))

    embedded.run("resend", *choice)

    assert [row["subject"] for row in embedded.rows("rejected")] == ["p1"]
    assert [day["subject"] for day in embedded.results("days")] == ["p2"]


def test_a_record_filed_under_one_subject_cannot_write_to_another(embedded):
    embedded.reject("http", "p1", "?", steps("p2"))

    embedded.run("resend", status=1)

    assert embedded.rows("subjects") == []
