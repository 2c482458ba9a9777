"""A one-node Apache Kafka, run from its Maven artifacts."""

import base64
import hashlib
import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from local.server import NotInstalled, Server, free_port

_POM = Path(__file__).parent.parent / "kafka" / "pom.xml"
# Tests restart the broker often and send it little, so start-up matters more than peak speed.
QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


def kafka_jars() -> Path:
    """The folder of Kafka's jars in the user's cache, fetched on first use."""
    if not shutil.which("java"):
        raise NotInstalled("Kafka needs Java 17 or newer: apt-get install default-jre-headless maven")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "actistream"
    jars = cache / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"
    if jars.is_dir():
        return jars
    if not shutil.which("mvn"):
        raise NotInstalled("Kafka is fetched with Maven: apt-get install maven")
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        fetched = Path(scratch) / "jars"
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={fetched}"]
        maven = subprocess.run(["mvn", "-B", "-q", "-f", str(_POM), *goal], capture_output=True, text=True)
        if maven.returncode:
            raise RuntimeError(f"Maven could not fetch Kafka:\n{maven.stdout[-2000:]}")
        if not jars.is_dir():
            fetched.rename(jars)
    return jars


def new_cluster_id() -> str:
    # One that began with "-" would be taken for an option.
    return base64.urlsafe_b64encode(b"a" + uuid.uuid4().bytes[1:]).decode().rstrip("=")


class KafkaServer(Server):
    """`listeners` adds ports by security protocol, such as {"SSL": 9093}; `properties` override the rest."""

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        *,
        listeners: Mapping[str, int] | None = None,
        properties: Mapping[str, str] | None = None,
        java_options: tuple[str, ...] = QUICK_START,
        host: str = "127.0.0.1",
        controller_port: int | None = None,
        cluster_id: str | None = None,
    ) -> None:
        super().__init__(folder, port)
        self.address = f"{host}:{self.port}"
        self._host, self._cluster_id = host, cluster_id or new_cluster_id()
        self._java = ["java", "-Xmx1g", *java_options, "-cp", f"{kafka_jars()}/*"]
        ports = {"PLAINTEXT": self.port, **(listeners or {})}
        advertised = ",".join(f"{protocol}://{host}:{port}" for protocol, port in ports.items())
        controller = f"127.0.0.1:{controller_port or free_port()}"
        self._properties = {
            "process.roles": "broker,controller",
            "node.id": "1",
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{advertised},CONTROLLER://{controller}",
            "advertised.listeners": advertised,
            "listener.security.protocol.map": ",".join(
                ["CONTROLLER:PLAINTEXT", *(f"{name}:{name}" for name in ports)]
            ),
            "log.dirs": "data",
            "offsets.topic.replication.factor": "1",
            "offsets.topic.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.num.partitions": "1",
            "transaction.state.log.min.isr": "1",
            "group.initial.rebalance.delay.ms": "0",
            "auto.create.topics.enable": "false",
            **(properties or {}),
        }

    def start(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = self.folder / "server.properties"
        settings.write_text("".join(f"{name}={value}\n" for name, value in self._properties.items()))
        if not (self.folder / "data" / "meta.properties").exists():
            arguments = ["format", f"--cluster-id={self._cluster_id}", "-c", str(settings)]
            command = [*self._java, "kafka.tools.StorageTool", *arguments]
            formatted = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
            if formatted.returncode:
                raise RuntimeError(f"Kafka could not format its folder:\n{formatted.stderr[-2000:]}")
        self._launch([*self._java, "kafka.Kafka", str(settings)], self._answers)

    def _answers(self) -> bool:
        try:
            socket.create_connection((self._host, self.port), timeout=1).close()
            KafkaAdminClient(bootstrap_servers=self.address, bootstrap_timeout_ms=5000).close()
        except (OSError, KafkaError):
            return False
        return True
