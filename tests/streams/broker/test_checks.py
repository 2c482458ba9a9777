import time

import pytest
from kafka import KafkaAdminClient
from kafka.errors import PolicyViolationError
from msgspec.structs import replace

from actistream.broker.admin import open_admin
from actistream.broker.checks import check_broker
from actistream.broker.topics import ALL_TOPICS, create_topics, partition_counts, read_configs
from actistream.errors import UserError


def complaints(settings, role=None):
    return {finding.check: finding for finding in check_broker(settings, role) if finding.level != "ok"}


def configs_of(settings, name):
    with open_admin(settings) as admin:
        return read_configs(admin, [settings.topic(name)])[settings.topic(name)]


def test_our_own_topics_pass_and_a_check_creates_none(kafka_settings):
    assert complaints(kafka_settings) == {}
    with open_admin(kafka_settings) as admin:
        assert partition_counts(admin, list(map(kafka_settings.topic, ALL_TOPICS))) == {}
    create_topics(kafka_settings)
    assert complaints(kafka_settings) == {}


def test_each_fault_of_hand_made_topics_is_named_with_its_remedy(kafka_settings):
    layouts = {
        "accel": {"num_partitions": 2, "configs": {"cleanup.policy": "compact"}},
        "minutes": {"num_partitions": 3, "configs": {"retention.ms": "3600000"}},
    }
    with open_admin(kafka_settings) as admin:
        topics = {kafka_settings.topic(name): layout for name, layout in layouts.items()}
        admin.create_topics(topics, wait_for_metadata=True)
    found = {check: (finding.level, finding.remedy) for check, finding in complaints(kafka_settings).items()}
    assert found == {
        "Kafka's partitions": ("warning", "Raise them all with `actistream topics grow 3`."),
        "Kafka's message sizes": ("warning", "Set max.message.bytes=8388608 on each."),
        "Kafka's compaction": ("error", "Set cleanup.policy=delete on each."),
        "Kafka's retention": ("warning", "Raise retention.ms on each."),
    }


def test_a_clock_that_differs_from_kafkas_is_named(kafka_settings, monkeypatch):
    class Ahead:
        time = staticmethod(lambda: time.time() + 600)

    monkeypatch.setattr("actistream.broker.checks.time", Ahead)
    assert complaints(kafka_settings)["Kafka's clock"].fact == "It is 600 s behind this machine's."


def test_topics_are_made_within_the_limits_of_a_managed_service(kafka_settings, monkeypatch):
    """The policy is simulated: Confluent Cloud's two limits, and one setting that may not be changed."""
    create, refused = KafkaAdminClient.create_topics, set()

    def create_by_policy(admin, topics, **options):
        for configs in (layout["configs"] for layout in topics.values()):
            assert int(configs.get("segment.bytes", 1 << 30)) >= 52_428_800
            assert int(configs.get("max.message.bytes", 0)) <= 8_388_608
            if "segment.ms" in configs:
                refused.add("segment.ms")
                raise PolicyViolationError
        return create(admin, topics, **options)

    monkeypatch.setattr(KafkaAdminClient, "create_topics", create_by_policy)
    create_topics(kafka_settings)
    state = configs_of(kafka_settings, "signal-state")
    assert (refused, state["cleanup.policy"], state["segment.bytes"]) == (
        {"segment.ms"},
        "compact",
        "52428800",
    )


def test_the_operator_may_set_the_rest(kafka_settings):
    with pytest.raises(UserError, match=r"no\.such.*ACTISTREAM_TOPIC_CONFIG"):
        create_topics(replace(kafka_settings, topic_config="no.such=1"))
    with pytest.raises(UserError, match="ACTISTREAM_REPLICATION_FACTOR"):
        create_topics(replace(kafka_settings, replication_factor=99))
    create_topics(replace(kafka_settings, topic_config="max.message.bytes=2000000,days:retention.ms=-1"))
    days, accel = configs_of(kafka_settings, "days"), configs_of(kafka_settings, "accel")
    assert (days["retention.ms"], accel["max.message.bytes"]) == ("-1", "2000000")
    assert accel["retention.ms"] != "-1"
