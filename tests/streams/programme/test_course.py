"""Expected values are worked out by hand from the steps that each test sends."""

from datetime import UTC, date, datetime, timedelta

import pytest

from support.pages import figures_of, text_of
from support.programme import worn_day

MONDAY = date(2026, 3, 2)
OPERATION = MONDAY + timedelta(days=7)


@pytest.fixture(scope="module")
def recovering(shared_api):
    """A week at 6,000 steps, an operation, a week at 1,200, a gap, part of a day, and a week at 2,400."""
    steps = [6000] * 7 + [600] + [1200] * 7 + [None, None] + [2400] * 7
    days = [worn_day("hip", MONDAY + timedelta(days=n), count) for n, count in enumerate(steps) if count]
    shared_api.send(*days, worn_day("hip", MONDAY + timedelta(days=16), 240, hours=2))
    shared_api.admin.put("/v1/subjects/hip", json={"resting_hr": 50, "programme": {"step_goal": 3000}})
    event = {"date": str(OPERATION), "label": "<b>Hip</b>"}
    shared_api.admin.post("/v1/subjects/hip/milestones", json=event).raise_for_status()
    return shared_api


def test_a_week_is_the_mean_of_its_whole_days_and_a_gap_is_no_zero(recovering):
    weeks = recovering.admin.get("/v1/subjects/hip/course?by=week").json()["points"]
    days = {day["first"]: day for day in recovering.admin.get("/v1/subjects/hip/course").json()["points"]}

    assert [(week["days_with_data"], week["days_counted"], week["means"]["steps"]) for week in weeks] == [
        (7, 7, 6000),
        (7, 7, round((600 + 6 * 1200) / 7, 1)),
        (6, 5, (1200 + 4 * 2400) / 5),
        (3, 3, 2400),
    ]
    assert "2026-03-17" not in days
    assert (days["2026-03-18"]["days_counted"], days["2026-03-18"]["means"]["steps"]) == (0, 240)
    assert days["2026-03-02"]["means"]["resting_bpm"] == 70


def test_the_days_around_an_event_leave_out_the_day_itself(recovering):
    result = recovering.admin.get(f"/v1/subjects/hip/comparison?around={OPERATION}&days=7").json()

    assert [result[part]["means"]["steps"] for part in ("before", "after", "latest")] == [6000, 1200, 2400]
    changes = ("after_change_percent", "latest_change_percent", "latest_from_after_percent")
    assert [result[name]["steps"] for name in changes] == [-80, -60, 100]


def test_two_days_on_one_side_give_no_change(recovering):
    result = recovering.admin.get("/v1/subjects/hip/comparison?around=2026-03-04&days=3").json()

    assert (result["before"]["days_counted"], result["after_change_percent"]["steps"]) == (2, None)


def test_the_page_opens_on_the_course_with_its_goal_and_event_and_old_addresses_open_a_day(recovering):
    page = recovering.admin.get("/patients/hip?days=7")

    chart = figures_of(page)[0]
    assert chart["data"][0]["y"][:9] == [6000] * 7 + [600, 1200]
    assert chart["data"][0]["customdata"][0] == "date=2026-03-02"
    assert [shape["x0"] for shape in chart["layout"]["shapes"]] == [str(OPERATION), 0]
    assert chart["layout"]["shapes"][1]["y0"] == 3000
    assert "Hip" not in str(chart)
    assert "<b>Hip" not in page.text
    assert "from 1,200 to 2,400 a day ( +100% )" in text_of(page)
    assert "Monday 2 March 2026" in text_of(recovering.admin.get("/patients/hip?date=2026-03-02"))


def test_a_report_on_an_earlier_period_says_nothing_of_later_days(recovering):
    report = recovering.admin.get("/patients/hip/report?from=2026-03-02&to=2026-03-12")

    assert "2,400" not in text_of(report)
    assert "Before 23 Feb to 8 Mar 2026" in text_of(report)
    assert "<button" not in report.text


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("range=all&by=week", 200),
        ("from=1971-01-01&to=2199-12-31", 200),
        ("to=1971-01-01", 200),
        ("event=gone&days=x", 200),
        ("from=2026-03-09&to=2026-03-02", 400),
        ("from=0026-03-02", 400),
        ("range=ever", 400),
        ("by=hour", 400),
    ],
)
def test_any_range_is_drawn_or_refused_with_a_reason(recovering, query, status):
    for page in ("course", "report"):
        assert recovering.admin.get(f"/patients/hip/{page}?{query}").status_code == status


def test_an_event_is_added_once_and_removed_only_through_its_own_patient(recovering):
    recovering.admin.put("/v1/subjects/other", json={})
    path, event = "/v1/subjects/other/milestones", {"date": "2026-05-01", "label": "Fall"}

    first, again = (recovering.admin.post(path, json=event).json() for _ in range(2))

    assert recovering.items(path) == [first] == [again]
    assert recovering.admin.delete(f"/v1/subjects/hip/milestones/{first['id']}").status_code == 404
    assert recovering.admin.delete(f"{path}/{first['id']}").status_code == 204
    for wrong in ({"label": " "}, {"label": "a\nb"}, {"date": "0026-05-01"}):
        assert recovering.admin.post(path, json=event | wrong).status_code == 400
    assert recovering.items(path) == []


def test_monitoring_days_run_from_enrolment_to_discharge_with_uploads_apart(shared_api):
    def day(number, **options):
        return worn_day("rpm", MONDAY + timedelta(days=number), 3000, **options)

    uploaded = {"device": "file", "source": {"origin": "file"}}
    shared_api.send(day(-1), day(0), day(1, hours=2), day(29), day(5) | uploaded, day(30), day(40))
    dates = {"enrolled_on": str(MONDAY), "discharged_on": str(MONDAY + timedelta(days=40))}
    shared_api.admin.put("/v1/subjects/rpm", json={"name": "=1+1", "programme": dates})

    periods = shared_api.items("/v1/monitoring-days", subject="rpm")
    table = shared_api.admin.get("/v1/monitoring-days?subject=rpm&format=csv&from=2026-04-01").text

    assert [(each["last"], *each["automatic"].values(), *each["uploaded"].values()) for each in periods] == [
        ("2026-03-31", 3, 2, 1, 1),
        ("2026-04-10", 1, 1, 0, 0),
    ]
    assert [line[:17] for line in table.splitlines()[1:]] == ['"rpm","\'=1+1",2,"']
    assert "billable" not in (table + shared_api.admin.get("/patients/rpm/programme").text).lower()

    shared_api.admin.put("/v1/subjects/rpm", json={"simulated": True})
    first = shared_api.items("/v1/monitoring-days", subject="rpm")[0]
    assert (first["automatic"]["days_with_data"], first["simulated"]["days_with_data"]) == (0, 4)


def test_a_patient_who_is_yet_to_start_has_no_period(shared_api):
    tomorrow = datetime.now(UTC).date() + timedelta(days=2)
    shared_api.admin.put("/v1/subjects/soon", json={"programme": {"enrolled_on": str(tomorrow)}})

    assert shared_api.items("/v1/monitoring-days", subject="soon") == []
