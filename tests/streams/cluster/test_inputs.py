"""One worker with its default settings, and what producers send it."""

import asyncio
import base64
import io
import json
import zlib
from contextlib import closing
from datetime import UTC, datetime, timedelta

import fastavro
import httpx
import msgspec
import pytest
from aiokafka import AIOKafkaProducer
from kafka import KafkaProducer
from sqlalchemy import select

from actistream.broker.admin import open_admin
from actistream.broker.lag import read_unsaved
from actistream.broker.producer import RecordProducer
from actistream.client import Client
from actistream.readers.formats.radar import TOPICS
from actistream.records import Accel, Minutes
from actistream.store import schema
from support import sabotage
from support.outcomes import published, stored, undisturbed, wait_for_outcome
from support.services import fresh_cluster, wait_for
from support.topics import read_topic, write_topic
from support.wearables import LONG_AGO, pulse_with, recording

encode = msgspec.json.encode


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, kafka, postgres_server_url):
    with fresh_cluster(tmp_path_factory.mktemp("cluster"), kafka, postgres_server_url) as cluster:
        with open_admin(cluster.kafka) as admin:
            admin.create_topics(
                {TOPICS[0]: {"num_partitions": 3}}, raise_errors=False, wait_for_metadata=True
            )
        cluster.start_worker("--radar", program=sabotage.program("poisonable")).wait_until_ready()
        yield cluster


def wait_until_saved(cluster):
    cluster.wait_until_drained()
    wait_for(lambda: not read_unsaved(cluster.kafka), "a checkpoint", cluster.output)


def expect(cluster, records, kinds=("minutes", "days", "bouts")):
    """Old data raises no nudge here."""
    outcomes = undisturbed(records)
    wait_for_outcome(
        cluster, {subject: {kind: outcome[kind] for kind in kinds} for subject, outcome in outcomes.items()}
    )


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_producer_may_compress(cluster, codec):
    record = Minutes(subject=f"packed-with-{codec}", start=LONG_AGO, steps=[100] * 60)

    async def send():
        async with AIOKafkaProducer(**cluster.kafka.client_options(), compression_type=codec) as producer:
            await producer.send_and_wait(
                cluster.kafka.topic("minutes"), encode(record), record.subject.encode()
            )

    asyncio.run(send())
    expect(cluster, [record])


def rejected_rows(cluster, subject):
    with cluster.database.read() as connection:
        return connection.execute(select(schema.rejected).where(schema.rejected.c.subject == subject)).all()


def test_thirty_minutes_of_sitting_up_to_now_give_one_alert_on_the_topic_and_from_the_api(cluster):
    gateway = cluster.start_server().wait_until_ready()
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    records = recording("sitter", 33, start=now - timedelta(minutes=33), minutes_into_walk=9)
    with Client(gateway.url, cluster.key) as client:
        client.send(records)
        wait_for(lambda: published(cluster, "alerts"), "the alert", cluster.output)
        client.send(records)
    cluster.wait_until_drained()

    (alert,) = published(cluster, "alerts")
    assert (alert["subject"], alert["type"]) == ("sitter", "sedentary.prolonged")
    headers = {"Authorization": f"Bearer {cluster.key}"}
    listed = httpx.get(f"{gateway.url}/v1/alerts", headers=headers, timeout=60, trust_env=False).json()
    assert [item["id"] for item in listed["items"]] == [alert["id"]]


def test_bad_records_are_kept_with_their_reason_and_harm_no_good_one(cluster):
    good = recording("mixed", 5)
    replace = msgspec.structs.replace
    bad = {
        b"{not json": "JSON is malformed",
        b"": "empty",
        encode(replace(good[0], start=datetime(2100, 1, 1, tzinfo=UTC))): "in the future",
        encode(replace(good[0], unit="g")): "check `unit`",
        encode(replace(good[12], scale=1.5)): "failed with ZeroDivisionError",
    }
    values = [*map(encode, good[:12]), *bad, *map(encode, good[12:])]
    write_topic(cluster.kafka, cluster.kafka.topic("accel"), [(b"mixed", value, None) for value in values])
    expect(cluster, good)
    cluster.wait_until_drained()

    messages = [json.loads(message.value) for message in read_topic(cluster.kafka, "rejected")]
    on_topic = {
        base64.b64decode(body["payload"]): body["reason"] for body in messages if body["subject"] == "mixed"
    }
    assert {row.payload: row.reason for row in rejected_rows(cluster, "mixed")} == on_topic
    assert on_topic.keys() == bad.keys()
    assert all(words in on_topic[payload] for payload, words in bad.items())


def test_what_is_not_an_epoch_or_does_not_fit_the_store_is_rejected_too(cluster):
    huge = {"type": "pulse", "subject": "odd", "device": "d", "minute": 2**50, "first_second": 0}
    values = [b"\xc1", msgspec.msgpack.encode(huge | {"length": 1, "readings": 1, "bpm_sum": 70})]
    good = Minutes(subject="odd", start=LONG_AGO, steps=[5, 6])
    messages = [(b"odd", value, None) for value in (*values, msgspec.msgpack.encode(good))]
    write_topic(cluster.kafka, cluster.kafka.topic("epochs"), messages)
    expect(cluster, [good])
    cluster.wait_until_drained()
    sources = [json.loads(message.value)["source"] for message in read_topic(cluster.kafka, "rejected")]
    assert sources.count("epochs") == 2


def test_records_under_a_wrong_key_reach_their_own_subject(cluster):
    owner, other = recording("owner", 5), recording("other", 5, minutes_into_walk=10)
    messages = [
        (b"owner", encode(record), None) for pair in zip(owner, other, strict=True) for record in pair
    ]
    write_topic(cluster.kafka, cluster.kafka.topic("accel"), messages)
    expect(cluster, owner + other)


def test_records_with_no_key_scattered_over_the_partitions_lose_no_minute(cluster):
    records = recording("keyless", 10)
    messages = [(None, encode(record), index % 4) for index, record in enumerate(records)]
    write_topic(cluster.kafka, cluster.kafka.topic("accel"), messages)

    def active_seconds():
        return [minute["active_seconds"] for minute in stored(cluster.database, "keyless")["minutes"]]

    wait_for(
        lambda: len(active_seconds()) == 10 and min(active_seconds()) >= 55,
        "ten minutes of walking",
        active_seconds,
    )


def test_another_partitioner_and_a_subject_on_two_partitions_change_nothing(cluster):
    accel = recording("crc", 8)
    pulses = list(map(pulse_with, accel))
    home = zlib.crc32(b"crc") % 4
    for name, records, partition in (("accel", accel, home), ("heart-rate", pulses, (home + 1) % 4)):
        write_topic(
            cluster.kafka,
            cluster.kafka.topic(name),
            [(b"crc", encode(record), partition) for record in records],
        )
    expect(cluster, accel + pulses)
    wait_until_saved(cluster)
    assert (
        len(
            {
                message.partition
                for message in read_topic(cluster.kafka, "signal-state")
                if message.key == b"crc"
            }
        )
        == 2
    )


def test_the_holes_that_transactions_leave_are_not_taken_for_losses(cluster):
    records = recording("transacted", 2)
    options = cluster.kafka.client_options() | {"transactional_id": cluster.kafka.topic("producer")}
    with closing(KafkaProducer(**options)) as producer:
        producer.init_transactions()
        for record in records:
            producer.begin_transaction()
            producer.send(cluster.kafka.topic("accel"), encode(record), b"transacted")
            producer.commit_transaction()
    expect(cluster, records)
    cluster.wait_until_drained()


def test_minutes_a_week_late_revise_their_day(cluster):
    week = [
        Minutes(subject="syncer", start=LONG_AGO + timedelta(days=day), steps=[day + 30] * 90)
        for day in range(8)
    ]
    late = Minutes(subject="syncer", start=LONG_AGO + timedelta(hours=3), steps=[100] * 20)
    cluster.send(week)
    expect(cluster, week)
    cluster.send([late])
    expect(cluster, [*week, late])
    revisions = [
        day for day in published(cluster, "days") if (day["subject"], day["date"]) == ("syncer", "2025-03-03")
    ]
    assert revisions[-1]["steps"] == 30 * 90 + 100 * 20
    assert revisions[-1]["revision"] > revisions[0]["revision"]


def test_a_raw_backlog_after_live_data_fills_the_gap(cluster):
    records = recording("backlog", 40)
    arrival = records[:30] + records[180:]
    cluster.send(arrival)
    expect(cluster, arrival)
    cluster.send(records[30:180])
    expect(cluster, arrival + records[30:180])
    found, in_order = stored(cluster.database, "backlog"), undisturbed(records)["backlog"]
    assert [minute["steps"] for minute in found["minutes"]] == [
        minute["steps"] for minute in in_order["minutes"]
    ]
    assert found["bouts"] == in_order["bouts"]


def test_erasure_leaves_a_tombstone_on_every_partition_that_held_state(cluster):
    def last_states():
        messages = read_topic(cluster.kafka, "signal-state")
        return {message.partition: message.value for message in messages if message.key == b"erased"}

    first, second = recording("erased", 1 / 3)
    write_topic(
        cluster.kafka,
        cluster.kafka.topic("accel"),
        [(b"erased", encode(first), 0), (b"erased", encode(second), 3)],
    )
    wait_until_saved(cluster)
    assert all(last_states()[partition] for partition in (0, 3))
    with RecordProducer(cluster.kafka) as producer:
        producer.erase_signal_state("erased")
    cluster.wait_until_drained()
    assert last_states() == {0: None, 3: None}


def test_radar_base_samples_give_what_the_same_samples_give_as_records(cluster):
    def avro(**fields):
        kinds = [{"name": name, "type": kind} for name, (kind, _) in fields.items()]
        stream = io.BytesIO()
        values = {name: value for name, (_, value) in fields.items()}
        fastavro.schemaless_writer(stream, {"type": "record", "name": "R", "fields": kinds}, values)
        return b"\0\0\0\0\7" + stream.getvalue()

    subject = cluster.kafka.topic("radar-user")
    key = avro(projectId=(["null", "string"], "study"), userId=("string", subject), sourceId=("string", "1"))
    samples = [sample.tolist() for record in recording(subject, 2) for sample in record.samples_g()]
    messages = [(key, b"junk", None)]
    for index, (x, y, z) in enumerate(samples):
        time = ("double", LONG_AGO.timestamp() + index / 25)
        messages.append(
            (key, avro(time=time, timeReceived=time, x=("float", x), y=("float", y), z=("float", z)), None)
        )
    write_topic(cluster.kafka, TOPICS[0], messages)

    x, y, z = map(list, zip(*samples, strict=True))
    offsets_ms = [40.0 * index for index in range(len(samples))]
    whole = Accel(
        subject=subject,
        device="phone-1",
        placement="pocket",
        start=LONG_AGO,
        offsets_ms=offsets_ms,
        x=x,
        y=y,
        z=z,
    )
    expect(cluster, [whole])
    assert TOPICS[0] in {row.source for row in rejected_rows(cluster, None)}


def test_the_only_port_is_the_metrics_port_on_loopback_and_no_file_is_written(cluster):
    worker = cluster.services[0]
    assert worker.listening() == {f"0100007F:{worker.port:04X}"}
    assert [worker.status_of(path) for path in ("/healthz", "/readyz", "/table/")] == [200, 200, 404]
    metrics = httpx.get(f"{worker.url}/metrics", timeout=60, trust_env=False).text
    assert 'actistream_lag_records{queue="signal"}' in metrics
    assert "actistream_outbox_age_seconds" in metrics
    assert {path.suffix for path in cluster.folder.iterdir()} == {".log"}
    assert all(json.loads(line)["level"] for line in worker.log.read_text().splitlines())
