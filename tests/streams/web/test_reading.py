import base64
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest

from support.service import START, eventually, minutes_record, raise_alert


@pytest.fixture(scope="module")
def filled(shared_api):
    """Ten days in Los Angeles from Monday 2 March, through the spring change of clock on the 8th."""
    shared_api.admin.put("/v1/subjects/la", json={"timezone": "America/Los_Angeles", "name": "100% Zoë"})
    record = minutes_record("la", datetime(2026, 3, 2, 8, tzinfo=UTC), count=10 * 1440 - 60)
    record["steps"] = [120 if minute % 360 < 15 else 3 for minute in range(len(record["steps"]))]
    shared_api.send(record)
    for number in range(5):
        raise_alert(shared_api.database, f"a{number}", "la", at=START + timedelta(days=number // 2))
    raise_alert(shared_api.database, "quiet", "la", "sedentary.prolonged", withheld="quiet_hours")
    eventually(lambda: len(shared_api.items("/v1/subjects/la/weeks")) == 2)
    return shared_api


@pytest.mark.parametrize(
    ("path", "limit"),
    [("days", 3), ("weeks", 1), ("bouts", 7), ("minutes", 4321)],
)
def test_small_pages_add_up_to_the_whole_listing(filled, path, limit):
    whole = filled.items(f"/v1/subjects/la/{path}", limit=10_000)
    assert len(whole) > limit
    assert filled.items(f"/v1/subjects/la/{path}", limit=limit) == whole


def test_date_filters_include_both_ends_and_survive_paging(filled):
    days = filled.items("/v1/subjects/la/days", limit=1, **{"from": "2026-03-04", "to": "2026-03-06"})
    assert [day["date"] for day in days] == ["2026-03-04", "2026-03-05", "2026-03-06"]


def test_a_week_or_month_is_listed_if_it_overlaps_the_dates(filled):
    dates = {"from": "2026-03-10", "to": "2026-03-10"}
    assert [week["start"] for week in filled.items("/v1/subjects/la/weeks", **dates)] == ["2026-03-09"]
    assert [trend["month"] for trend in filled.items("/v1/subjects/la/trends", **dates)] == ["2026-03"]


def test_a_date_means_the_subjects_local_day(filled):
    minutes = filled.items("/v1/subjects/la/minutes", **{"from": "2026-03-08", "to": "2026-03-08"})
    assert (len(minutes), minutes[0]["time"]) == (23 * 60, "2026-03-08T08:00:00Z")


def test_a_time_with_an_unescaped_offset_is_understood(filled):
    page = filled.admin.get(
        "/v1/subjects/la/minutes?from=2026-03-03T12:00:00+02:00&to=2026-03-03T10:01Z"
    ).json()
    assert [minute["time"] for minute in page["items"]] == ["2026-03-03T10:00:00Z", "2026-03-03T10:01:00Z"]


def test_paging_minutes_skips_a_gap_of_months(shared_api):
    shared_api.send(minutes_record("gap"), minutes_record("gap", START + timedelta(days=200)))
    first = shared_api.admin.get("/v1/subjects/gap/minutes").json()
    second = shared_api.admin.get(first["next"]).json()
    assert (len(first["items"]), len(second["items"]), second["next"]) == (10, 10, None)


def test_alerts_page_in_either_order_and_withheld_ones_are_listed_apart(filled):
    def names(**parameters):
        return [alert["id"] for alert in filled.items("/v1/alerts", subject="la", limit=1, **parameters)]

    assert names(type="trend.negative") == ["a0", "a1", "a2", "a3", "a4"]
    assert names(type="trend.negative", order="newest") == ["a4", "a3", "a2", "a1", "a0"]
    assert names(**{"from": "2026-03-03", "to": "2026-03-03"}) == ["a2", "a3"]
    assert "quiet" not in names()
    withheld = filled.items("/v1/alerts", subject="la", withheld="true")
    assert {alert["id"]: alert["withheld"] for alert in withheld}["quiet"] == "quiet_hours"


def test_the_first_acknowledgement_stands_and_the_note_can_change(shared_api):
    raise_alert(shared_api.database, "seen", "noted")
    nurse = shared_api.client("care", name="Ward 3")
    assert nurse.post("/v1/alerts/seen/acknowledge", json={"note": "<b>Called</b>"}).status_code == 200
    again = shared_api.admin.post("/v1/alerts/seen/acknowledge").json()
    assert (again["acknowledged_by"], again["note"]) == ("Ward 3", "<b>Called</b>")
    assert nurse.put("/v1/alerts/seen/note", json={"note": None}).json()["note"] is None
    assert shared_api.items("/v1/alerts", subject="noted", acknowledged="false") == []


@pytest.mark.parametrize("subject", ["Zoë O'Brien", "a%20b?c#d", "50%", "..."])
def test_a_profile_keeps_unnamed_fields_and_can_be_sent_back_as_read(shared_api, subject):
    path = f"/v1/subjects/{quote(subject, safe='')}"
    shared_api.admin.put(path, json={"age": 61, "resting_hr": 60, "nudges": {"daily_cap": 3}})
    shared_api.admin.put(path, json={"resting_hr": None, "nudges": {"paused": True}})
    read = shared_api.admin.get(path).json()
    assert (read["id"], read["age"], read["resting_hr"], read["nudges"]["daily_cap"]) == (
        subject,
        61,
        None,
        3,
    )
    assert shared_api.admin.put(path, json=read).json() == read


def test_subjects_are_paged_and_searched_by_plain_text(filled):
    filled.send(minutes_record("100 more"))
    assert [subject["id"] for subject in filled.items("/v1/subjects", search="100%")] == ["la"]
    assert filled.items("/v1/subjects", limit=1) == filled.items("/v1/subjects")


@pytest.mark.parametrize("search", ["žemaitė", "ŽEMAITĖ", "Ona žem", "zemaite"])
def test_a_search_ignores_case_and_accents(shared_api, search):
    shared_api.admin.put("/v1/subjects/lt", json={"name": "Ona Žemaitė"})
    assert [subject["id"] for subject in shared_api.items("/v1/subjects", search=search)] == ["lt"]


def test_an_unknown_subject_has_no_profile_and_no_results(shared_api):
    assert shared_api.admin.get("/v1/subjects/nobody").status_code == 404
    assert shared_api.admin.get("/v1/subjects/nobody/days").json() == {"items": [], "next": None}


@pytest.mark.parametrize(
    ("method", "path", "body", "named"),
    [
        ("GET", "/v1/subjects/la/days?from=3/2/26", None, "`from`"),
        ("GET", "/v1/subjects/la/days?from=2026-03-05&to=2026-03-04", None, "`from` is after `to`"),
        ("GET", "/v1/subjects/la/days?limit=0", None, "`limit`"),
        ("GET", "/v1/subjects/la/bouts?type=nap", None, "`type`"),
        (
            "GET",
            "/v1/alerts?cursor=" + base64.b64encode(b'[99999999999999999999,"a"]').decode(),
            None,
            "`cursor`",
        ),
        ("GET", "/v1/alerts?subject=a%00", None, "NUL"),
        ("PUT", "/v1/subjects/la", '{"age": 400}', "age"),
        ("PUT", "/v1/subjects/la", '{"timezone": "Mars/Olympus"}', "timezone"),
        ("PUT", "/v1/subjects/la", '{"agee": 40}', "agee"),
        ("PUT", "/v1/subjects/la", '{"nudges":' * 5000, "nested"),
        ("PUT", "/v1/subjects/" + "x" * 129, "{}", "`subject`"),
        ("PUT", "/v1/alerts/a0/note", '{"note": "\\u0000"}', "`note`"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_an_error_names_the_field(filled, method, path, body, named):
    response = filled.admin.request(method, path, content=body)
    assert response.status_code == 400
    assert named in response.json()["detail"]


def test_a_profile_too_large_is_told_the_limit(shared_api):
    response = shared_api.admin.put("/v1/subjects/p1", content=" " * 70_000)
    assert (response.status_code, response.json()["detail"]) == (413, "the body is over 65,536 bytes")


def test_probes_need_no_key_and_name_no_subject(filled):
    anybody = filled.client()
    filled.send(minutes_record("a-private-name"))
    filled.service.monitor.refresh()
    assert (anybody.head("/healthz").status_code, anybody.get("/readyz").status_code) == (200, 200)
    metrics = anybody.get("/metrics").text
    assert 'actistream_lag_records{queue="embedded"} 0' in metrics
    assert "a-private-name" not in metrics
