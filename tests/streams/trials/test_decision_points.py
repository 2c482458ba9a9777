"""The trial in the behaviour stage, on simulated minutes."""

import json
from datetime import timedelta

import msgspec
import pytest
from sqlalchemy import event

from actistream.behaviour.settings import BehaviourSettings
from actistream.errors import UserError
from actistream.settings import load
from actistream.store import schema
from support.behaviour import MINUTE, Rig, at, minutes, sitting, walking
from support.trials import KEY, START, desk_days, documented_draw, log_of, trial

UTC = {"timezone": "UTC"}


def start_of_a_sit(sent):
    """One whose first limit draws a nudge, or none, at a probability of a half."""
    starts = (at("2026-03-02T10:00") + number * MINUTE for number in range(60))
    return next(start for start in starts if (documented_draw("p1", start + 30 * MINUTE) < 0.5) == sent)


def after_a_sit(sent, **profile):
    rig, start = Rig(START.isoformat(), UTC | profile, trial=trial()), start_of_a_sit(sent)
    rig.now = start + 30 * MINUTE
    rig.send(walking(start - 5 * MINUTE, 5), sitting(start, 30))
    return rig, start + 30 * MINUTE


def send_now(rig, *records):
    rig.now = records[-1].start + max(records[-1].lengths) * MINUTE
    rig.send(*records)


def test_without_a_trial_its_tables_are_never_asked_and_no_state_is_kept():
    rig, statements = Rig(profile=UTC), []
    event.listen(rig.database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    send_now(rig, sitting("2026-03-02T10:00", 30))
    assert len(rig.alerts()) == 1
    assert statements
    assert not [statement for statement in statements if "decision_" in statement]
    assert "trial" not in rig.rows(schema.subjects)[0].progress


@pytest.mark.parametrize("sent", [True, False])
def test_the_keyed_draw_decides_and_is_logged_with_its_context(sent):
    rig, reached = after_a_sit(sent)
    [point] = log_of(rig.database)
    assert (point.time, point.available, point.probability, point.sent) == (reached, True, 0.5, sent)
    assert point.draw == documented_draw("p1", reached)
    assert (point.day, point.weekend, point.sat_minutes, point.steps_before) == (0, False, 30, 500)
    assert [(alert.id, alert.message) for alert in rig.alerts()] == [(point.alert_id, point.message)] * sent
    assert len(rig.published("alerts")) == sent
    assert rig.withheld() == ["not_drawn"] * (not sent)


@pytest.mark.parametrize("sent", [True, False])
@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([0] * 4 + [100] * 2 + [0] * 24, (True, 200)),
        ([0] * 10 + [100] + [0] * 19, (False, 100)),
        ([0] * 9 + [100] + [0] * 19, (True, None)),
        ([100] * 9, (None, None)),
    ],
)
def test_both_arms_have_the_same_outcome(sent, steps, expected):
    rig, reached = after_a_sit(sent)
    send_now(rig, minutes(reached, steps=steps, bpm=[72] * len(steps)))
    point = log_of(rig.database)[0]
    assert (point.outcome, point.steps) == expected


@pytest.mark.parametrize("sent", [True, False])
def test_a_device_that_is_taken_off_gives_no_outcome_even_after_a_few_steps(sent):
    rig, reached = after_a_sit(sent)
    off = minutes(reached + 2 * MINUTE, steps=[0] * 60, contact=[False] * 60)
    send_now(rig, walking(reached, 2), off)
    point = log_of(rig.database)[0]
    assert (point.outcome, point.steps) == (None, None)


def test_late_data_fills_in_the_outcome_and_leaves_the_point_as_it_was():
    rig, reached = after_a_sit(False)
    send_now(rig, walking(reached + 5 * MINUTE, 40))
    before = log_of(rig.database)[0]
    rig.now += timedelta(days=2)
    rig.restart()
    rig.send(sitting(reached, 5))
    assert before.outcome is None
    assert log_of(rig.database)[0] == msgspec.structs.replace(before, outcome=True, steps=2500)


@pytest.mark.parametrize("sent", [True, False])
def test_a_sit_whose_start_moves_is_not_drawn_again(sent):
    rig, start = Rig(profile=UTC, trial=trial(), cooldown_minutes=0), start_of_a_sit(sent)
    send_now(rig, sitting(start, 30))
    for earlier in range(1, 9):
        rig.send(sitting(start - earlier * MINUTE, 1))
        rig.restart()
        send_now(rig, sitting(start + (29 + earlier) * MINUTE, 1))
    assert [point.sent for point in log_of(rig.database)] == [sent]
    assert len(rig.alerts()) == sent


def test_a_reconsidered_sit_adds_a_point_and_gets_the_draw_that_it_would_have_had():
    start = at("2026-03-02T10:00")
    rig = Rig("2026-03-02T10:50", UTC, trial=trial())
    rig.send(sitting(start, 32))
    [late] = log_of(rig.database)
    rig.send(sitting(start + 32 * MINUTE, 18))
    first, second = log_of(rig.database)
    assert (late.available, late.reason, late.probability, late.draw) == (False, "old_data", None, None)
    assert first == late
    assert (second.available, second.draw) == (True, documented_draw("p1", start + 30 * MINUTE))


@pytest.mark.parametrize(
    ("profile", "reason"),
    [
        ({"nudges": {"paused": True}}, "paused"),
        ({"nudges": {"daily_cap": 0}}, "daily_cap"),
        ({"nudges": {"quiet_start": "09:00", "quiet_end": "12:00"}}, "quiet_hours"),
        ({"programme": {"discharged_on": "2026-03-01"}}, "discharged"),
        ({"alerts": {"off": ["sedentary.prolonged"]}}, "turned_off"),
    ],
)
def test_availability_is_decided_before_the_draw(profile, reason):
    rig, _ = after_a_sit(True, **profile)
    [point] = log_of(rig.database)
    assert (point.available, point.reason, point.draw, point.sent) == (False, reason, None, False)
    assert rig.withheld() == [reason]


@pytest.mark.parametrize(
    ("default", "own", "is_in"), [("in", "out", False), ("out", None, False), ("out", "in", True)]
)
def test_someone_out_of_the_trial_gets_the_fixed_rule(default, own, is_in):
    rig = Rig(profile=UTC | {"nudges": {"trial": own}}, trial=trial(trial_default=default))
    send_now(rig, sitting(start_of_a_sit(False), 30))
    assert (len(log_of(rig.database)), len(rig.alerts())) == (is_in, not is_in)


@pytest.mark.parametrize("policy", ["budget", "adaptive"])
def test_an_upload_repeats_a_stream_with_restarts_lost_commits_and_repeats(policy):
    records = desk_days(3)
    stream, upload = (Rig(profile=UTC, trial=trial(policy), as_live=True) for _ in range(2))
    upload.send(*records)
    for number, record in enumerate(records):
        if number % 5 == 0:
            with pytest.raises(KeyboardInterrupt), stream.database.write() as connection:
                stream.stage.process(connection, [record])
                raise KeyboardInterrupt
            stream.restart()
        stream.send(record, records[number // 2])
    log = log_of(stream.database)
    assert log == log_of(upload.database)
    assert len({point.probability for point in log}) > 10
    assert all(0.1 <= point.probability <= 0.9 for point in log if point.available)
    assert {point.outcome for point in log if point.available} >= {True, False}


def test_the_adaptive_policy_saves_what_it_learned_as_plain_numbers():
    rig = Rig(profile=UTC, trial=trial("adaptive"), as_live=True)
    rig.send(*desk_days(2))
    learned = json.loads(rig.rows(schema.subjects)[0].progress)["trial"]["allocation"]["responsiveness"]
    yesterday = [point for point in log_of(rig.database) if point.day == 0 and point.outcome is not None]
    assert sum(map(sum, learned["points"])) == len(yesterday) > 5
    assert sum(map(sum, learned["breaks"])) == sum(point.outcome for point in yesterday)


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"NUDGE_POLICY": "budget"}, "TRIAL_KEY"),
        ({"NUDGE_POLICY": "budget", "TRIAL_KEY": "short"}, "TRIAL_KEY"),
        ({"TRIAL_MAX_PROBABILITY": "1"}, "TRIAL_MAX_PROBABILITY"),
        ({"TRIAL_MIN_PROBABILITY": "0.95"}, "TRIAL_MIN_PROBABILITY"),
        ({"NUDGE_POLICY": "randomised", "TRIAL_KEY": KEY, "TRIAL_PROBABILITY": "0.95"}, "TRIAL_PROBABILITY"),
    ],
)
def test_a_trial_that_is_set_up_wrongly_does_not_start(monkeypatch, variables, named):
    for name, value in variables.items():
        monkeypatch.setenv(f"ACTISTREAM_{name}", value)
    with pytest.raises(UserError, match=named):
        load(BehaviourSettings)


def test_the_key_is_not_shown_with_the_settings():
    assert KEY not in repr(BehaviourSettings(trial=trial()))
