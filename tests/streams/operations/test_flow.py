from datetime import UTC, datetime

import pytest

from actistream.operations.flow import note_flow, read_flow, stopped_for_s
from actistream.records import Minutes

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)
NOON_S = NOON.timestamp()


def note(store, minute, accepted=0, **peaks):
    with store.database.write() as connection:
        note_flow(connection, NOON_S + 60 * minute, accepted, peaks)


def flow_at(store, minute):
    with store.database.read() as connection:
        return read_flow(connection, NOON_S + 60 * minute)


def test_gateways_add_up_their_records_and_an_outage_is_not_drawn_as_zero(store):
    note(store, 0, accepted=7, lag=40)
    note(store, 4, accepted=5, lag=10)
    store.reject("accel", None, "bad", b"1", at=NOON.replace(minute=4))
    note(store, 5, lag=0)
    note(store, 6, lag=0)
    note(store, 15, accepted=1, lag=2)

    flow = flow_at(store, 15)
    assert len(flow.slots) == 288
    assert flow.ingest[-5:] == [None, 12, 0, None, 1]
    assert flow.lag[-5:] == [None, 40, 0, None, 2]
    assert flow.refused[-5:] == [None, 1, 0, None, 0]


def test_on_kafka_ingest_includes_other_producers_and_survives_a_topic_made_again(store):
    for minute, taken in ((0, 1000), (5, 1300), (10, 20), (15, 70)):
        note(store, minute, accepted=3, taken=taken)
    assert flow_at(store, 15).ingest[-4:] == [3, 300, 3, 50]


def test_the_history_is_kept_for_a_day_and_does_not_stand_in_a_restores_way(embedded):
    note(embedded, 0, accepted=1)
    note(embedded, 1500, accepted=2)
    assert [row["value"] for row in embedded.rows("service_history")] == [2]
    embedded.run("restore", "-", input=embedded.run("backup", "-").stdout_bytes)
    assert [row["value"] for row in embedded.rows("service_history")] == [2]


@pytest.mark.parametrize(
    ("busy_minutes", "calm_at", "stopped_at"),
    [
        (range(-30, 1, 5), 9, 11),
        (range(-300, 1, 60), 85, 95),
        ([-600, -595, -590, -10, -5, 0], 9, 11),
        ([0], 22 * 60, 24 * 60),
    ],
    ids=["a stream", "hourly syncs", "after an outage", "one upload"],
)
def test_a_stop_is_judged_by_the_days_own_rhythm(embedded, busy_minutes, calm_at, stopped_at):
    def stopped(minute):
        with embedded.database.read() as connection:
            return stopped_for_s(connection, flow_at(embedded, minute), NOON_S + 60 * minute)

    assert stopped(stopped_at) is None
    for minute in busy_minutes:
        note(embedded, minute, accepted=1)
    embedded.process(Minutes(subject="p1", start=NOON.replace(hour=11), steps=[5]), now=NOON)
    assert (stopped(calm_at), stopped(stopped_at)) == (None, 60 * stopped_at)
