"""The real commands as child processes."""

import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import httpx
import pytest
from local.postgres_server import fresh_database
from local.server import free_port

from actistream.access.keys import create_key
from actistream.broker.admin import BrokerUnavailable, open_admin
from actistream.broker.lag import read_lag
from actistream.broker.producer import RecordProducer
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import STAGE_TOPICS, create_topics
from actistream.store.database import Database

# Only a failing test waits this long, so it can allow for a machine that is busy with other work.
PATIENCE_S = int(os.environ.get("ACTISTREAM_TEST_PATIENCE_S", 300))
ACTISTREAM = (sys.executable, "-m", "actistream")


def wait_for(condition, what, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}\n{explain()}"
        time.sleep(0.25)
    return result


def environment(settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ACTISTREAM_")}
    return inherited | {f"ACTISTREAM_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def frozen(*services):
    for service in services:
        service.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for service in services:
            service.process.send_signal(signal.SIGCONT)


class Service:
    """A long-running command, with its output in a file. `port` is where it answers /readyz, if anywhere."""

    def __init__(self, command, settings, log, port=None):
        self._command, self._settings, self.log, self.port = command, settings, log, port
        self.url = f"http://127.0.0.1:{port}"
        self.start()

    def start(self):
        with self.log.open("ab") as output:
            self.process = subprocess.Popen(
                self._command,
                env=environment(self._settings),
                stdout=output,
                stderr=output,
                cwd=self.log.parent,
            )

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE_S)

    def status_of(self, path):
        assert self.process.poll() is None, f"it exited with {self.process.returncode}:\n{self.output()}"
        try:
            return httpx.get(self.url + path, timeout=30, trust_env=False).status_code
        except httpx.TransportError:
            return None

    def wait_until_ready(self):
        wait_for(lambda: self.status_of("/readyz") == 200, "/readyz", self.output)
        return self

    def metric(self, name):
        """The sum over its labels."""
        lines = httpx.get(f"{self.url}/metrics", timeout=PATIENCE_S, trust_env=False).text.splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith((f"{name} ", f"{name}{{")))

    def listening(self):
        """Its listening sockets as Linux writes them: 0100007F:1F40 is 127.0.0.1:8000."""
        process, sockets = Path(f"/proc/{self.process.pid}"), set()
        if not process.exists():
            pytest.skip("needs Linux's /proc")
        for descriptor in (process / "fd").iterdir():
            with suppress(FileNotFoundError):
                sockets.add(str(descriptor.readlink()))
        rows = [line.split() for table in process.glob("net/tcp*") for line in table.read_text().splitlines()]
        return {row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets}

    def output(self):
        return self.log.read_text()[-20_000:]


class Deployment:
    """Services around one store. Whatever still runs at the end is killed."""

    def __init__(self, folder, database, settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.database, self.settings = folder, database, settings
        self.services = []
        self._numbers = count(1)
        with database.write() as connection:
            self.key = create_key(connection, "admin", time.time()).secret

    def launch(self, name, *arguments, port=None, program=ACTISTREAM, **settings):
        log = self.folder / f"{name}-{next(self._numbers)}.log"
        self.services.append(Service([*program, name, *arguments], self.settings | settings, log, port))
        return self.services[-1]

    def run(self, *arguments, status=0):
        """A command that ends by itself. Returns its output."""
        command = [*ACTISTREAM, *map(str, arguments)]
        finished = subprocess.run(command, env=environment(self.settings), capture_output=True, text=True)
        assert finished.returncode == status, finished.stdout + finished.stderr
        return finished.stdout + finished.stderr

    def start_server(self, **settings):
        port = free_port()
        return self.launch("serve", "--port", str(port), port=port, **settings)

    def output(self):
        return "\n".join(f"== {service.log.name}\n{service.output()[-3000:]}" for service in self.services)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for service in self.services:
            service.stop(signal.SIGKILL)
        self.database.close()


class Embedded(Deployment):
    def __init__(self, folder, **settings):
        super().__init__(
            folder, Database.in_folder(folder / "data"), {"data_dir": folder / "data"} | settings
        )


class Cluster(Deployment):
    def __init__(self, folder, kafka_settings, database_url, **settings):
        self.kafka = kafka_settings
        given = {name: getattr(kafka_settings, name) for name in kafka_settings.__struct_fields__}
        given = {name: value for name, value in given.items() if value is not None}
        create_topics(kafka_settings)
        # Only the services may end a frozen one's transactions.
        database = Database(database_url, watch=False)
        super().__init__(folder, database, given | {"database": database_url} | settings)

    def start_worker(self, *arguments, **options):
        port = free_port()
        return self.launch("worker", "--metrics-port", str(port), *arguments, port=port, **options)

    def send(self, records):
        with RecordProducer(self.kafka) as producer:
            producer.send(records)

    def empty_store(self):
        with self.database.write() as connection:
            connection.exec_driver_sql("DROP SCHEMA public CASCADE")
            connection.exec_driver_sql("CREATE SCHEMA public")
        self.database.close()
        self.database = Database(self.settings["database"], watch=False)

    def wait_for_members(self, members):
        """Until both stages' groups have settled with that many workers."""

        def settled():
            try:
                with open_admin(self.kafka) as admin:
                    groups = admin.describe_groups([self.kafka.topic(stage) for stage in STAGE_TOPICS])
            except BrokerUnavailable:
                return False
            return all(
                group["group_state"] in ("Stable", "Empty") and len(group["members"]) == members
                for group in groups.values()
            )

        wait_for(settled, f"{members} members", self.output)

    def wait_until_drained(self):
        def is_drained():
            with suppress(BrokerUnavailable):
                return not any(read_lag(self.kafka).values())

        wait_for(is_drained, "the lag to reach 0", self.output)


@contextmanager
def fresh_cluster(folder, kafka, postgres_server_url, **settings):
    """A cluster with topics and a database of its own on shared servers, and no process yet."""
    kafka_settings = KafkaSettings(kafka, topic_prefix=f"test-{uuid.uuid4().hex[:8]}", partitions=4)
    with (
        fresh_database(postgres_server_url) as url,
        Cluster(folder, kafka_settings, url, **settings) as cluster,
    ):
        yield cluster
