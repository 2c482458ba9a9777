"""One worker behind PgBouncer, on topics that have Kafka's own limits and are changed under it."""

import uuid
from datetime import timedelta

import msgspec
import pytest
from kafka.admin import ConfigResource
from local.pgbouncer_server import PgBouncerServer
from local.postgres_server import fresh_database
from sqlalchemy import select

from actistream.broker.admin import open_admin, patiently
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import ALIGNED, ALL_TOPICS, SIGNAL_STATE, partition_counts, read_configs
from actistream.operations.topics import home_of
from actistream.records import Accel, Minutes
from actistream.store import schema
from support.outcomes import AS_LIVE, check_topics, losses, stored, undisturbed, wait_for_outcome
from support.servers import running
from support.services import Cluster, frozen, wait_for
from support.topics import read_topic, write_topic
from support.wearables import LONG_AGO, recording, seconds_of_sitting


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, kafka, postgres_server_url):
    settings = KafkaSettings(kafka, topic_prefix=f"test-{uuid.uuid4().hex[:8]}", partitions=2)
    with open_admin(settings) as admin:
        for name in ALL_TOPICS:
            configs = {"cleanup.policy": "compact"} if name == SIGNAL_STATE else {}
            admin.create_topics({settings.topic(name): {"num_partitions": 2, "configs": configs}})
    with (
        fresh_database(postgres_server_url) as url,
        running(PgBouncerServer, database_url=url) as pooler,
        Cluster(tmp_path_factory.mktemp("cluster"), settings, pooler.url, **AS_LIVE) as cluster,
    ):
        cluster.start_worker().wait_until_ready()
        yield cluster


def expect(cluster, records):
    expected = undisturbed(records)
    wait_for_outcome(cluster, expected)
    assert cluster.services[0].process.poll() is None
    return expected


def as_lists(subject, minutes, **fields):
    """Packets joined into one record in its bulkiest form."""
    samples = [sample.tolist() for record in recording(subject, minutes) for sample in record.samples_g()]
    x, y, z = map(list, zip(*samples, strict=True))
    return Accel(subject=subject, placement="waist", start=LONG_AGO, rate_hz=25, x=x, y=y, z=z, **fields)


def test_the_worker_says_at_start_which_topics_are_small(cluster):
    assert "Set max.message.bytes=8388608" in cluster.services[0].log.read_text()


def test_a_bad_record_that_outgrows_the_rejected_topic_is_kept_in_part_and_stops_nothing(cluster):
    bad, good = msgspec.msgpack.encode(as_lists("bulky", 21, unit="mg")), recording("bulky", 45)
    assert 800_000 < len(bad) < 1_000_000
    write_topic(cluster.kafka, cluster.kafka.topic("accel"), [(b"bulky", bad, None)])
    cluster.send(good)
    check_topics(cluster, expect(cluster, good))
    cluster.wait_until_drained()
    with cluster.database.read() as connection:
        (row,) = connection.execute(select(schema.rejected).where(schema.rejected.c.subject == "bulky"))
    assert "`unit`" in row.reason
    assert row.reason.endswith(f"(only the first {len(row.payload):,} of {len(bad):,} bytes are kept)")
    assert bad.startswith(row.payload)


def test_a_valid_record_that_is_larger_than_its_topic_is_split(cluster):
    record = as_lists("long", 50)
    assert len(msgspec.msgpack.encode(record)) > 2_000_000
    cluster.send([record])
    expect(cluster, [record])


def test_an_epoch_or_a_state_that_is_larger_than_its_topic_stops_nothing(cluster):
    topics = [cluster.kafka.topic(name) for name in ("epochs", SIGNAL_STATE)]

    def limit(size):
        with open_admin(cluster.kafka) as admin:
            admin.alter_configs(
                [ConfigResource("TOPIC", name, {"max.message.bytes": size}) for name in topics]
            )
            wait_for(
                lambda: (
                    {each["max.message.bytes"] for each in read_configs(admin, topics).values()} == {size}
                ),
                "the new limit",
            )

    records = [Minutes(subject="wide", start=LONG_AGO, steps=[40.0] * 600), *recording("deep", 2)]
    limit("2000")
    cluster.send(records)
    expect(cluster, records)
    wait_for(lambda: cluster.services[0].metric("actistream_oversize_total"), "a checkpoint", cluster.output)
    limit("1048588")


def test_a_neighbour_is_nudged_while_a_backlog_waits_and_both_get_their_results(cluster):
    neighbour = next(
        name for name in map("n{}".format, range(9)) if home_of(name.encode(), 2) == home_of(b"heavy", 2)
    )
    backlog, live = seconds_of_sitting("heavy", 4 * 3600), recording(neighbour, 33, minutes_into_walk=9)
    with frozen(cluster.services[0]):
        cluster.send(backlog + live)
    expect(cluster, backlog + live)
    order = [message.key.decode() for message in read_topic(cluster.kafka, "epochs")]
    assert order[order.index(neighbour) :].count("heavy") > 120


def test_a_month_of_minutes_in_one_record_goes_on_in_pieces(cluster):
    record = Minutes(subject="history", start=LONG_AGO - timedelta(days=40), steps=[30, 0, 0] * 480 * 30)
    cluster.send([record])
    expect(cluster, [record])
    assert sum(message.key == b"history" for message in read_topic(cluster.kafka, "epochs")) == 3


def test_a_topic_that_is_deleted_is_made_again_and_read_from_its_start(cluster):
    records = recording("again", 6)
    cluster.send(records[:24])
    cluster.wait_until_drained()
    with open_admin(cluster.kafka) as admin:
        admin.delete_topics([cluster.kafka.topic("accel")])
    wait_for(lambda: losses(cluster.database), "the report", cluster.output)
    cluster.send(records[24:])
    expect(cluster, records)
    words = "deleted and made again. Of the messages known to be lost, 0 had not been processed."
    assert all(loss.endswith(words) for loss in losses(cluster.database))


def test_partitions_added_to_one_topic_under_a_worker_are_added_to_the_rest_and_no_minute_is_lost(cluster):
    subject = next(name for name in map("m{}".format, range(99)) if home_of(name.encode(), 5) == 4)
    records, topics = recording(subject, 10), list(map(cluster.kafka.topic, ALIGNED))
    cluster.send(records[:27])
    cluster.wait_until_drained()
    with open_admin(cluster.kafka) as admin:
        admin.create_partitions({topics[0]: 5})
        wait_for(lambda: partition_counts(admin, topics)[topics[0]] == 5, "the partitions")
    cluster.send(records[27:])

    def active_seconds():
        return [minute["active_seconds"] for minute in stored(cluster.database, subject)["minutes"]]

    wait_for(
        lambda: len(active_seconds()) == 10 and min(active_seconds()) >= 55, "ten minutes", active_seconds
    )
    assert set(patiently(cluster.kafka, lambda admin: partition_counts(admin, topics)).values()) == {5}
