import time

from actistream.client import Client
from actistream.store.notices import list_notices
from actistream.store.results import read_days
from support.services import wait_for


def test_totals_daily_totals_and_their_erasure_pass_through_kafka(cluster):
    cluster.start_worker().wait_until_ready()
    gateway = cluster.start_server().wait_until_ready()
    hours = {"type": "totals", "start": "2026-03-02T08:00:00Z", "interval_s": 3600, "steps": [900, None, 400]}
    records = [
        hours | {"source": {"absent": "zero", "origin": "file"}},
        {"type": "daily", "date": "2026-03-03", "steps": [7000, 250_000]},
        {"type": "daily", "date": "2026-03-03", "steps": [None], "replace": True},
    ]
    with Client(gateway.url, cluster.key) as client:
        assert client.send([record | {"subject": "p1"} for record in records]).rejected == []

    def stored():
        with cluster.database.read() as connection:
            days = [(day.date.day, day.steps, day.basis.origins) for day in read_days(connection, "p1")]
            return days, [notice.kind for notice in list_notices(connection, time.time(), 10)]

    expected = [(2, 1300, ["file"]), (4, 250_000, ["automatic"])], ["impossible_total"]
    wait_for(lambda: stored() == expected, "the days and the notice", cluster.output)
