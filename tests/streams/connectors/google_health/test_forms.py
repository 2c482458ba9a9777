"""Google's forms, the stand-in's own check, and the pace of requests."""

import json
from bisect import bisect_left

import jsonschema_rs
import pytest

from actistream.connectors.google_health.failures import Failed
from actistream.connectors.google_health.pace import Pace
from actistream.connectors.google_health.progress import Want, add_want
from actistream.connectors.google_health.reads import read_minutes
from support.google_health import discovery
from support.google_health.accounts import interval

ROLL_UP = "/v4/users/me/dataTypes/steps/dataPoints:rollUp"


def answering(answer):
    return lambda *_, **__: json.dumps(answer).encode()


def test_a_zero_may_be_left_out_and_an_impossible_value_is_unknown():
    values = [{"steps": {}}, {"steps": {"countSum": "12"}}, {}, {"steps": {"countSum": "5000"}}]
    points = [interval(minute, minute + 1) | value for minute, value in enumerate(values)]
    assert read_minutes(answering({"rollupDataPoints": points}), "steps", range(60)) == {0: 0, 1: 12}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"rollupDataPoints": [interval(0, 15) | {"steps": {"countSum": "900"}}]}, "longer totals"),
        ({"nextPageToken": "again"}, "do not come to an end"),
        ({"rollupDataPoints": [interval(0, 1) | {"steps": {"countSum": "many"}}]}, "not in the form"),
    ],
)
def test_an_answer_that_cannot_be_right_gives_no_minutes(answer, cause):
    with pytest.raises(Failed, match=cause):
        read_minutes(answering(answer), "steps", range(60))


def test_a_sleep_without_stages_is_sleep_throughout_and_restless_is_not():
    restless = interval(10, 12) | {"type": "RESTLESS"}
    sleeps = [{"interval": interval(1, 3)}, {"interval": interval(10, 12), "stages": [restless]}]
    answer = answering({"dataPoints": [{"sleep": sleep} for sleep in sleeps]})
    assert read_minutes(answer, "sleep", range(11)) == {1: True, 2: True, 10: False}


def test_no_minute_holds_more_requests_than_the_limit():
    pace, times = Pace(150), [0.0]
    for number in range(1000):
        now_s = times[-1] + (100 if number % 400 == 0 else 0)
        times.append(now_s + pace.wait_s(now_s))
    assert 140 < max(bisect_left(times, start + 60) - index for index, start in enumerate(times)) <= 150


def test_many_hints_stay_a_short_list_that_covers_them_all():
    wants, minutes = [], range(0, 200_000, 200)
    for minute in minutes:
        add_want(wants, Want(minute, minute + 1))
    assert len(wants) <= 40
    assert all(any(want.start <= minute < want.stop for want in wants) for minute in minutes)


def test_the_discovery_document_refuses_what_it_does_not_describe():
    method, good = discovery.find_method("POST", ROLL_UP), {"range": interval(0, 1), "windowSize": "60s"}
    discovery.check_request(method, {}, good)
    for bad in (good | {"windowSize": "1m"}, good | {"window": "60s"}, {"windowSize": "60s"}):
        with pytest.raises(jsonschema_rs.ValidationError):
            discovery.check_request(method, {}, bad)
    with pytest.raises(jsonschema_rs.ValidationError):
        discovery.check_answer(method, {"rollupDataPoints": [{"steps": {"countSum": 1}}]})
    with pytest.raises(AssertionError):
        discovery.check_request(method, {"filter": "x"}, good)
    with pytest.raises(AssertionError):
        discovery.find_method("GET", ROLL_UP)
