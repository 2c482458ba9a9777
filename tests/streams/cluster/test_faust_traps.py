"""Workers with a fault built in, of the kinds that Faust's defaults would turn into lost data."""

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource

from actistream.broker.admin import open_admin
from actistream.broker.lag import read_lag, read_progress, read_unsaved
from support import sabotage
from support.outcomes import check_topics, losses, stored, undisturbed, wait_for_outcome
from support.services import PATIENCE_S, wait_for
from support.topics import read_topic
from support.wearables import recording


def test_skipped_messages_are_fetched_again_and_failed_commits_repeated_in_both_stages(cluster):
    worker = cluster.start_worker(program=sabotage.program("skipping")).wait_until_ready()
    records = recording("p1", 50)
    for first in range(0, len(records), 100):
        cluster.send(records[first : first + 100])
    expected = undisturbed(records)
    wait_for_outcome(cluster, expected)
    cluster.wait_until_drained()
    check_topics(cluster, expected)
    for stage in ("signal", "behaviour"):
        assert worker.metric(f'actistream_rewinds_total{{stage="{stage}"}}') > 0


def test_a_state_that_cannot_be_saved_stops_the_worker_and_the_next_one_replays(cluster):
    records = recording("p1", 50)
    cluster.send(records)
    assert cluster.start_worker(program=sabotage.program("refused_state")).process.wait(PATIENCE_S) == 1
    assert read_lag(cluster.kafka)["signal"] + read_unsaved(cluster.kafka) == len(records)
    assert read_topic(cluster.kafka, "epochs")

    cluster.start_worker()
    wait_for_outcome(cluster, undisturbed(records))


@pytest.mark.chaos
def test_the_next_worker_flushes_the_tail_and_goes_on_from_the_saved_state(cluster):
    records = recording("p1", 5)
    cluster.send(records[:15])
    first = cluster.start_worker(program=sabotage.program("never_idle"))
    cluster.wait_until_drained()
    assert first.stop() == 0
    assert len(stored(cluster.database, "p1")["minutes"]) == 2
    assert len(read_topic(cluster.kafka, "signal-state")) == 1

    second = cluster.launch("worker")
    wait_for_outcome(cluster, undisturbed(records[:15]))
    cluster.send(records[15:])
    wait_for_outcome(cluster, undisturbed(records))
    assert second.listening() == set()


@pytest.mark.chaos
def test_topics_whose_start_was_deleted_hold_up_neither_recovery_nor_processing(cluster):
    cluster.send(recording("gone", 2))
    first = cluster.start_worker()
    wait_for_outcome(cluster, undisturbed(recording("gone", 2)))
    assert first.stop() == 0
    cluster.send(recording("expired", 2))
    state = cluster.kafka.topic("signal-state")
    ends = read_progress(cluster.kafka)["signal"].end
    ends |= {
        TopicPartition(state, message.partition): message.offset + 1
        for message in read_topic(cluster.kafka, "signal-state")
    }
    with open_admin(cluster.kafka) as admin:
        admin.alter_configs([ConfigResource("TOPIC", state, {"cleanup.policy": "delete"})])
        wait_for(
            lambda: (
                admin.describe_configs([ConfigResource("TOPIC", state)])["topic"][state]["cleanup.policy"][
                    "value"
                ]
                == "delete"
            ),
            "the new policy",
        )
        admin.delete_records(ends)

    records = recording("expired", 2, minutes_into_walk=20) + recording("new", 2)
    cluster.send(records)
    second = cluster.start_worker()
    wait_for_outcome(cluster, undisturbed(records))
    assert second.metric("actistream_stage_restarts_total") == 0
    (loss,) = wait_for(lambda: losses(cluster.database), "the report")
    assert loss.startswith(f"Kafka deleted 12 messages of {cluster.kafka.topic('accel')}")


@pytest.mark.chaos
def test_a_stage_that_faust_leaves_paused_starts_over(cluster):
    records = recording("p1", 3)
    cluster.send(records)
    worker = cluster.start_worker(program=sabotage.program("paused"), stall_timeout_s=5)
    wait_for_outcome(cluster, undisturbed(records))
    assert worker.metric("actistream_stage_restarts_total") >= 2
