"""The short set of faults. `make chaos` runs the long one."""

from local.kafka_server import KafkaServer
from local.postgres_server import PostgresServer

from actistream.broker.settings import KafkaSettings
from support.chaos import FREEZES, REBALANCES, ClusterFaults, EmbeddedFaults, inflict
from support.outcomes import AS_LIVE
from support.servers import running
from support.services import Cluster, Embedded


def test_workers_that_die_join_leave_and_freeze_on_a_backlog_change_no_result(cluster):
    inflict(ClusterFaults(cluster, seed=1), [*REBALANCES, *FREEZES])


def test_outages_of_the_gateway_the_broker_and_the_database_change_no_result(tmp_path):
    with (
        running(KafkaServer) as kafka,
        running(PostgresServer) as postgres,
        Cluster(tmp_path, KafkaSettings(kafka.address, partitions=4), postgres.url, **AS_LIVE) as cluster,
    ):
        faults = ClusterFaults(cluster, seed=2, kafka=kafka, postgres=postgres)
        inflict(faults, ["kill_gateway", "restart_broker", "stop_database"])


def test_kills_and_a_full_disk_lose_nothing_that_the_embedded_service_acknowledged(tmp_path):
    with Embedded(tmp_path, **AS_LIVE) as embedded:
        inflict(EmbeddedFaults(embedded, seed=3), ["kill_service", "fill_disk", "kill_service"])
