"""Simulated streams as phones send them give the same minutes, days and notices embedded and on Kafka."""

import time

import numpy as np

from actistream.client import Client
from actistream.store.notices import read_notices
from support.outcomes import AS_LIVE, undisturbed, wait_for_outcome
from support.phones import packets, sit_at, stamped, stamped_on_arrival, walk_at
from support.services import Embedded


def streams():
    slow_s, too_slow_s, index = np.arange(0, 150, 0.21), np.arange(0, 150, 0.25), np.arange(130 * 50)
    sit = packets(sit_at, 0, 2400, 10, subject="dropout")
    return [
        *packets(sit_at, 0, 2400, 10, 60, subject="bursts"),
        *sit[:61],
        *sit[65:],
        *stamped(walk_at(slow_s), slow_s, 48, subject="slow"),
        *stamped(walk_at(too_slow_s), too_slow_s, 4, subject="slow", device="slower"),
        *stamped(walk_at(index / 50), index // 5 / 10 + index % 5 / 500, 500, subject="bunched"),
        *stamped_on_arrival(packets(walk_at, 0, 130, subject="crowded")),
        *packets(walk_at, 0, 300, 10, subject="set-back"),
        *packets(sit_at, 0, 200, 10, subject="set-back"),
    ]


def notice_kinds(deployment, subject):
    with deployment.database.read() as connection:
        return [notice.kind for notice in read_notices(connection, subject, time.time())]


def test_a_worker_and_the_embedded_service_agree_with_analyze(cluster, tmp_path):
    records = streams()
    expected = undisturbed(records)
    assert len(expected["bursts"]["alerts"]) == len(expected["dropout"]["alerts"]) == 1
    cluster.start_worker()
    cluster.send(records)
    with Embedded(tmp_path, **AS_LIVE) as embedded:
        embedded.start_server().wait_until_ready()
        with Client(embedded.services[0].url, embedded.key) as client:
            client.send(records)
        for deployment in (embedded, cluster):
            wait_for_outcome(deployment, expected)
            kinds = {subject: notice_kinds(deployment, subject) for subject in expected}
            assert {subject: found for subject, found in kinds.items() if found} == {
                "slow": ["sample_rate"],
                "crowded": ["packet_times"],
                "set-back": ["clock"],
            }
