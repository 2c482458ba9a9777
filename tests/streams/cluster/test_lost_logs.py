"""A broker that loses power. `make chaos` cuts each log in turn, under running workers."""

import signal

import pytest
from kafka import TopicPartition
from local.kafka_server import KafkaServer

from actistream.broker.admin import patiently
from actistream.broker.checks import check_broker
from actistream.broker.commit_notes import CommitNote
from actistream.broker.lag import read_lag
from actistream.broker.settings import KafkaSettings
from support.outcomes import AS_LIVE, losses, undisturbed, wait_for_outcome
from support.power_cut import cut_log
from support.servers import running
from support.services import Cluster, wait_for
from support.topics import end_of, read_topic
from support.wearables import recording


def state_end_noted(kafka, accel):
    group = kafka.topic("signal")
    commit = patiently(kafka, lambda admin: admin.list_group_offsets({group: [accel]}))[group][accel]
    return CommitNote.decode(commit.metadata).ends[1].offset


@pytest.mark.chaos
def test_records_that_reuse_the_offsets_of_a_lost_tail_are_all_stored_and_the_loss_is_reported(
    tmp_path, postgres_url
):
    records = recording("p1", 9)
    with (
        running(KafkaServer) as broker,
        Cluster(tmp_path, KafkaSettings(broker.address, partitions=1), postgres_url, **AS_LIVE) as cluster,
    ):
        accel, epochs, state = (
            TopicPartition(cluster.kafka.topic(name), 0) for name in ("accel", "epochs", "signal-state")
        )
        worker = cluster.start_worker(session_timeout_s=60)
        for first in (0, 10, 20):
            cluster.send(records[first : first + 10])
            wait_for_outcome(cluster, undisturbed(records[: first + 10]))
        cluster.wait_until_drained()
        assert end_of(cluster.kafka, accel) == 30
        # A loss is reported only of what the worker has seen in the log, and notes in its commit.
        wait_for(lambda: state_end_noted(cluster.kafka, accel), "a checkpoint", cluster.output)

        # The log grows past the worker's offset before the worker can see it shrink.
        worker.process.send_signal(signal.SIGSTOP)
        broker.stop(signal.SIGKILL)
        assert [cut_log(broker, *log) for log in ((*accel, 10), (*epochs, 0), (*state, 0))] == [10, 0, 0]
        broker.start()
        assert read_lag(cluster.kafka)["signal"] == 20
        assert any("accel partition 0 is shorter" in finding.fact for finding in check_broker(cluster.kafka))
        cluster.send(records[30:])
        assert end_of(cluster.kafka, accel) == 34
        worker.process.send_signal(signal.SIGCONT)

        wait_for_outcome(cluster, undisturbed(records))
        wait_for(lambda: len(losses(cluster.database)) == 3, "a report on each log", cluster.output)
        assert (
            "Kafka lost the tail of actistream.accel partition 0: 20 or more messages from offset 10. "
            "Of the messages known to be lost, 0 had not been processed."
        ) in losses(cluster.database)
        assert worker.metric("actistream_log_loss_timestamp_seconds") > 0
        assert "Kafka lost the tail of actistream.signal-state" in worker.output()
        assert read_topic(cluster.kafka, "signal-state")[-1].value
        broker.stop(signal.SIGKILL)
