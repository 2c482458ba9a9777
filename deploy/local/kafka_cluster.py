"""Three Kafka brokers, which are also their own quorum."""

import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from local.kafka_server import KafkaServer, new_cluster_id
from local.server import free_port

_NODES = (1, 2, 3)


class KafkaCluster:
    """A topic has three replicas unless it asks otherwise. `brokers` are by node id."""

    def __init__(self, folder: Path) -> None:
        controllers = {node: free_port() for node in _NODES}
        shared = {
            "controller.quorum.voters": ",".join(
                f"{node}@127.0.0.1:{port}" for node, port in controllers.items()
            ),
            "default.replication.factor": "3",
            "offsets.topic.replication.factor": "3",
        }
        cluster_id = new_cluster_id()
        self.brokers = {
            node: KafkaServer(
                folder / str(node),
                properties=shared | {"node.id": str(node)},
                controller_port=port,
                cluster_id=cluster_id,
            )
            for node, port in controllers.items()
        }
        self.address = ",".join(broker.address for broker in self.brokers.values())

    def __enter__(self) -> Self:
        # None answers until a majority runs.
        try:
            with ThreadPoolExecutor(len(_NODES)) as threads:
                list(threads.map(KafkaServer.start, self.brokers.values()))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        # The last would wait in vain for a quorum to let it go.
        for broker in self.brokers.values():
            broker.stop(signal.SIGKILL)
