"""Kafka and PostgreSQL for a benchmark: those that the tests are told to use, or its own."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from local.kafka_server import KafkaServer
from local.postgres_server import PostgresServer

from support.servers import running
from support.services import Cluster, fresh_cluster


@contextmanager
def deployed(**settings: object) -> Iterator[Cluster]:
    """With four partitions, and no process of ours yet."""
    with ExitStack() as stack:
        kafka = os.environ.get("ACTISTREAM_TEST_KAFKA") or stack.enter_context(running(KafkaServer)).address
        url = os.environ.get("ACTISTREAM_TEST_DATABASE") or stack.enter_context(running(PostgresServer)).url
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        yield stack.enter_context(fresh_cluster(folder, kafka, url, **settings))
