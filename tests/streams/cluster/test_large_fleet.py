"""The live path in a worker. The minutes are simulated, and dated tomorrow so that their day cannot end."""

from datetime import UTC, datetime, timedelta

from actistream.records import Minutes
from actistream.store.subjects import read_subject_row
from support.outcomes import published
from support.services import wait_for


def test_each_minutes_totals_reach_their_topic_while_the_day_waits_for_its_refresh(cluster):
    start = datetime.now(UTC).replace(hour=9, minute=0, second=0, microsecond=0) + timedelta(days=1)
    worker = cluster.start_worker(large_fleet=1, publish_latest=True, max_clock_skew_s=3 * 86_400)

    def steps():
        with cluster.database.read() as connection:
            row = read_subject_row(connection, "p1")
        return row and row.glance.steps

    for minute in range(4):
        cluster.send([Minutes(subject="p1", start=start + timedelta(minutes=minute), steps=[100])])
        wait_for(lambda minute=minute: steps() == 100 * (minute + 1), "the minute", cluster.output)
    cluster.wait_until_drained()

    assert [message["steps"] for message in published(cluster, "latest")] == [100, 200, 300, 400]
    assert worker.metric("actistream_epochs_live_total") == 3
    assert len(published(cluster, "days")) <= 2
