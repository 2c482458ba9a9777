"""Restores, and the commands that change topics."""

import time
from datetime import UTC, datetime

import pytest
from sqlalchemy import delete

from actistream.errors import UserError
from actistream.operations.backup import restore_backup, write_backup
from actistream.operations.topics import grow_topics, home_of
from actistream.store import schema
from actistream.store.erasure import delete_subject
from support.outcomes import check_topics, stored, undisturbed, wait_for_outcome
from support.wearables import recording


def restore(cluster, path):
    cluster.empty_store()
    with path.open("rb") as backup:
        restore_backup(cluster.database, backup)


def steps(outcome):
    return [day["steps"] for day in outcome["days"]]


@pytest.mark.parametrize("knows_its_offsets", [True, False])
@pytest.mark.chaos
def test_a_restored_store_gets_what_came_after_its_backup(cluster, knows_its_offsets):
    """From Kafka by itself, or, after a backup of 0.2.0, from the samples being sent again."""
    records, path = recording("p1", 50), cluster.folder / "backup.gz"
    expected = undisturbed(records)
    worker = cluster.start_worker()
    cluster.send(records[:24])
    wait_for_outcome(cluster, undisturbed(records[:24]))
    with path.open("wb") as backup:
        write_backup(cluster.database, backup, time.time())
    cluster.send(records[24:])
    wait_for_outcome(cluster, expected)
    cluster.wait_until_drained()
    assert worker.stop() == 0

    restore(cluster, path)
    assert steps(stored(cluster.database, "p1")) < steps(expected["p1"])
    if not knows_its_offsets:
        with cluster.database.write() as connection:
            connection.execute(delete(schema.counters).where(schema.counters.c.name.startswith("kafka/")))
    worker = cluster.start_worker().wait_until_ready()
    if not knows_its_offsets:
        cluster.send(records)
    wait_for_outcome(cluster, expected)
    check_topics(cluster, expected)
    assert ("sent again count" in worker.output()) != knows_its_offsets


@pytest.mark.chaos
def test_growing_moves_the_states_and_rereading_brings_back_what_the_store_lost(cluster):
    moving = next(name for name in map("p{}".format, range(99)) if home_of(name.encode(), 7) > 3)
    records = recording(moving, 8)
    cluster.send(records[:21])
    with pytest.raises(UserError, match="21 records are waiting"):
        grow_topics(cluster.kafka, 7)
    worker = cluster.start_worker()
    cluster.wait_until_drained()
    with pytest.raises(UserError, match="stop the workers first"):
        grow_topics(cluster.kafka, 7)
    assert worker.stop() == 0

    assert "7 partitions, and 1 subjects' states moved" in cluster.run("topics", "grow", 7)
    assert grow_topics(cluster.kafka, 7) == (0, 0)
    with pytest.raises(UserError, match="cannot take partitions away"):
        grow_topics(cluster.kafka, 6)
    cluster.send(records[21:])
    worker.start()
    wait_for_outcome(cluster, undisturbed(records))

    began, other = datetime.now(UTC).isoformat(), recording("other", 3)
    cluster.send(other)
    wait_for_outcome(cluster, undisturbed(other))
    cluster.wait_until_drained()
    assert worker.stop() == 0
    with cluster.database.write() as connection:
        delete_subject(connection, "other", lambda _: False)
    assert "reads 18 records again" in cluster.run("topics", "reread", "--since", began)
    worker.start()
    wait_for_outcome(cluster, undisturbed(other))
