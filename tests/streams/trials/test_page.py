"""The trial's page and routes, on a made-up log."""

import io

import pandas as pd
import pytest

from support.service import eventually, make_panel, running_service, sitting_record
from support.trials import KEY, log_made_up_points

HEART, HIP = [f"heart-{number}" for number in range(8)], ["hip-0", "hip-1"]


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ACTISTREAM_NUDGE_POLICY", "randomised")
        patch.setenv("ACTISTREAM_TRIAL_KEY", KEY)
        with running_service(tmp_path_factory.mktemp("clinic")) as api:
            patch.undo()
            api.rows = log_made_up_points(api.database, HEART)
            log_made_up_points(api.database, HIP, effect=0)
            api.heart, api.hip = (
                make_panel(api.database, "Heart", HEART),
                make_panel(api.database, "Hip", HIP),
            )
            yield api


def subjects_in_log(client, **query):
    answer = client.get("/v1/trial/decisions", params=query).raise_for_status()
    return set(pd.read_csv(io.BytesIO(answer.content)).subject)


def test_the_page_words_and_plots_the_effect_in_the_viewers_panel(clinic):
    means = pd.DataFrame(clinic.rows).groupby(1)[2].mean()
    effect = means[True] - means[False]
    nurse = clinic.staff("Heart nurse", {clinic.heart: "viewer"})
    assert nurse.get("/v1/trial").json()["effect"] == pytest.approx(effect)
    for page in (nurse.get("/trial").text, clinic.admin.get("/trial", params={"whose": clinic.heart}).text):
        assert "Nudges made a break more likely" in page
        assert f"by {100 * effect:+.1f} percentage points" in page
        assert "data-figure" in page
        assert "Simulated patients are included (8)" in page
    assert "Nudges raised steps" in nurse.get("/trial?outcome=steps").text
    assert subjects_in_log(nurse) == set(HEART)


def test_a_small_panel_is_told_that_there_is_too_little_data_and_learns_nothing_of_the_other(clinic):
    nurse = clinic.staff("Hip nurse", {clinic.hip: "member"})
    for query in ({}, {"whose": clinic.heart}, {"whose": "mine"}):
        page = nurse.get("/trial", params=query).text
        assert "Too little data to estimate an effect" in page
        assert "data-figure" not in page
    assert nurse.get("/v1/trial").json()["people"] == 2
    assert nurse.get("/v1/trial", params={"panel": clinic.heart}).json()["unavailable"] == 0
    assert subjects_in_log(nurse) == set(HIP)
    assert subjects_in_log(nurse, panel=clinic.heart) == set()
    assert nurse.get("/v1/trial/decisions", params={"subject": HEART[0]}).status_code == 403
    assert subjects_in_log(clinic.client("read", "hip-0")) == {"hip-0"}


def test_the_route_takes_controls_and_moderators_and_refuses_unknown_ones(clinic):
    report = clinic.admin.get("/v1/trial?control=hour&control=steps_before&moderator=day").json()
    assert [term["name"] for term in report["controls"]] == ["intercept", "hour", "steps_before"]
    assert [term["name"] for term in report["moderators"]] == ["intercept", "day"]
    for path in ("/v1/trial?control=draw", "/v1/trial?outcome=mood", "/trial?outcome=mood"):
        assert clinic.admin.get(path).is_client_error


def test_the_embedded_service_logs_a_live_sit_and_shows_staff_the_trial(clinic):
    clinic.send(sitting_record("live", 31))
    eventually(lambda: subjects_in_log(clinic.admin, subject="live"))
    assert 'href="/trial"' in clinic.admin.get("/").text
    assert "Trial of nudges" in clinic.admin.get("/patients/live/profile").text


def test_without_a_trial_the_page_says_so_and_is_not_in_the_menu(api):
    assert 'href="/trial"' not in api.admin.get("/").text
    assert "No trial is running" in api.admin.get("/trial").text
