"""The short set of faults. `make chaos` runs the long one."""

import pytest

from support.chaos import QUICK, inflict, one_broker
from support.faults import ClusterFaults, EmbeddedFaults
from support.outcomes import AS_LIVE
from support.services import Embedded


@pytest.mark.chaos
def test_workers_that_die_join_leave_and_freeze_on_a_backlog_change_no_result(cluster):
    cluster.settings |= QUICK
    rebalances = ["kill_worker_in_a_burst", "join_worker", "leave_worker", "join_worker"]
    inflict(ClusterFaults(cluster, seed=1), [*rebalances, "freeze_worker_in_a_statement", "freeze_worker"])


@pytest.mark.chaos
def test_outages_of_the_gateway_the_broker_and_the_database_change_no_result(tmp_path):
    with one_broker(tmp_path, seed=2) as faults:
        inflict(faults, ["kill_gateway", "restart_broker", "stop_database"])


@pytest.mark.chaos
def test_kills_and_a_full_disk_lose_nothing_that_the_embedded_service_acknowledged(tmp_path):
    with Embedded(tmp_path, **AS_LIVE) as embedded:
        inflict(EmbeddedFaults(embedded, seed=3), ["kill_service", "fill_disk", "kill_service"])
