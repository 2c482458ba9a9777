"""What every alert rule must keep to. A rule needs a story in `support.alert_stories`."""

from collections import Counter
from datetime import timedelta

import msgspec
import pytest

from actistream.behaviour.alerts.rules import RULES
from actistream.behaviour.settings import BehaviourSettings
from actistream.profile import Profile
from actistream.runners.batch import analyze
from actistream.store.progress import Part, SubjectProgress
from actistream.store.subjects import request_recompute
from support.alert_stories import STORIES
from support.behaviour import Rig
from support.toy_rule import Sprint


@pytest.fixture(scope="module", params=[*RULES, Sprint()], ids=lambda rule: rule.type)
def rule(request):
    before = RULES.copy()
    RULES[:] = [request.param]
    yield request.param
    RULES[:] = before


@pytest.fixture(scope="module")
def story(rule):
    return STORIES[rule.type]()


@pytest.fixture(scope="module")
def expected(rule, story):
    return play(story).alerts(rule.type)


def play(story, deliver=Rig.send):
    rig = Rig(now=(story.syncs[0][0] - timedelta(minutes=5)).isoformat(), profile=story.profile)
    for now, records in story.syncs:
        rig.now = now
        rig.wait(seconds=0)
        deliver(rig, *records)
        rig.wait(seconds=30)
    rig.wait(days=1)
    return rig


def test_each_episode_has_one_alert_however_often_it_is_looked_at(rule, story):
    rig = play(story)
    alerts = rig.alerts(rule.type)
    assert len(alerts) == story.episodes

    with rig.database.write() as connection:
        request_recompute(connection, "p1", rig.now.timestamp())
    for _ in range(3):
        rig.wait(days=1)
    assert rig.alerts(rule.type) == alerts
    assert Counter(alert["id"] for alert in rig.published("alerts")) == {alert.id: 1 for alert in alerts}


def test_analyze_finds_each_episode_too(rule, story):
    records = [record for _, sync in story.syncs for record in sync]
    analysis = analyze(records, msgspec.convert(story.profile or {}, Profile), BehaviourSettings())
    assert [alert.type for alert in analysis.alerts] == [rule.type] * story.episodes


def test_repeats_change_nothing(rule, story, expected):
    sent = []

    def twice_and_with_the_last_again(rig, *records):
        rig.send(*records, *records)
        rig.send(*sent, *records)
        sent[:] = records

    rig = play(story, twice_and_with_the_last_again)
    assert rig.alerts(rule.type) == expected
    assert len(rig.published("alerts")) == len(expected)


def test_the_order_within_a_sync_changes_nothing(rule, story, expected):
    assert play(story, lambda rig, *records: rig.send(*reversed(records))).alerts(rule.type) == expected


def test_the_size_of_batches_changes_nothing(rule, story, expected):
    def one_by_one(rig, *records):
        for record in records:
            rig.send(record)

    assert play(story, one_by_one).alerts(rule.type) == expected


def test_a_new_process_goes_on_from_what_was_saved(rule, story, expected):
    def in_a_new_process(rig, *records):
        rig.restart()
        rig.send(*records)

    assert play(story, in_a_new_process).alerts(rule.type) == expected


def test_every_fact_has_words(rule, expected):
    assert rule.title
    assert {name for alert in expected for name in alert.evidence} <= set(rule.facts)


def test_a_new_subject_gets_a_state_that_survives_the_store(rule):
    progress = SubjectProgress()
    state = progress.state_of(rule.type, rule.state_type)
    assert state == rule.state_type()
    assert SubjectProgress(progress.to_json()).state_of(rule.type, rule.state_type) == state


def test_no_two_owners_share_a_stored_name():
    names = Counter(name for part in Part.__subclasses__() for name in part.__struct_fields__)
    assert max(names.values()) == 1


def test_what_an_absent_rule_stored_is_kept():
    progress = SubjectProgress('{"toy.sprint":{"until":7},"newest_minute":5,"waiting":[4,6]}')
    progress.reach.newest_minute, progress.labelling.waiting = 6, None
    assert msgspec.json.decode(progress.to_json()) == {"toy.sprint": {"until": 7}, "newest_minute": 6}
