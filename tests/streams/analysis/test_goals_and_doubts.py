import pandas as pd
import pytest
from click.testing import CliRunner

import actistream
from actistream.analysis.options import Request
from actistream.cli.main import main
from actistream.errors import UserError
from actistream.profile import AlertThresholds, Programme


def test_goals_and_thresholds_reach_the_profile_in_either_spelling():
    for alerts in (["step_floor=2000", "off=wear.low"], {"step_floor": 2000, "off": ["wear.low"]}):
        profile = Request.of({"step_goal": 6000, "weekly_mvpa_goal": 90, "alerts": alerts}).profile
        assert profile.programme == Programme(step_goal=6000, weekly_mvpa_goal=90)
        assert profile.alerts == AlertThresholds(off=("wear.low",), step_floor=2000)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("floor=1", "step_floor"),
        ("step_floor", "NAME=VALUE"),
        ("low_days=99", "<= 28"),
        ("off=x", "wear.low"),
    ],
)
def test_a_wrong_threshold_is_refused_with_its_cause(given, words):
    with pytest.raises(UserError, match=f"--alert.*{words}"):
        Request.of({"alerts": [given]})


def test_a_doubt_about_the_results_is_a_warning_of_the_function_and_of_the_command(tmp_path):
    path = tmp_path / "records.jsonl"
    path.write_text('{"type": "daily", "subject": "p1", "date": "2026-03-02", "steps": [250000]}\n')
    results = actistream.analyze(path)
    [warning] = results.warnings
    assert "250,000" in warning
    assert pd.isna(results.days.mvpa_minutes[0])
    assert "daily total" in results.days.reasons[0]["mvpa"]
    printed = CliRunner().invoke(main, ["analyze", str(path)]).output
    assert warning in printed
    assert "No Sitting, MVPA, Aggr.: A daily total" in printed
