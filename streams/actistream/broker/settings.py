"""Where Kafka is, and how to talk to it."""

import re
import ssl
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from actistream.errors import UserError
from actistream.settings import variable

_ADDRESS = re.compile(r"([\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")
_TOPIC_SETTING = re.compile(r"(?:(?P<topic>[a-z-]+):)?(?P<key>[\w.]+)=(?P<value>\S+)")


class KafkaSettings(Struct, frozen=True):
    """TLS is on with `kafka_tls` or any of its files, and SASL with `kafka_username`."""

    kafka: str
    topic_prefix: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,199}\Z")] = "actistream"
    partitions: Annotated[int, Meta(ge=1, le=10_000)] = 12
    replication_factor: Annotated[int, Meta(ge=1)] | None = None
    kafka_timeout_s: Annotated[float, Meta(ge=1)] = 15
    kafka_tls: bool = False
    kafka_ca_file: str | None = None
    kafka_cert_file: str | None = None
    kafka_key_file: str | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: str | None = None
    topic_config: str | None = None
    publish_latest: bool = False

    def __post_init__(self) -> None:
        for server in self.servers:
            match = _ADDRESS.fullmatch(server)
            if not match or not 0 < int(match[2]) < 65536:
                raise UserError(f"--kafka ({variable('kafka')}) must be HOST:PORT, not {server!r}")
        for given, needed in (
            ("kafka_username", "kafka_password"),
            ("kafka_password", "kafka_username"),
            ("kafka_key_file", "kafka_cert_file"),
        ):
            if getattr(self, given) and not getattr(self, needed):
                raise UserError(f"{variable(given)} needs {variable(needed)}")
        self.tls_context()
        self.config_of("")

    def __repr__(self) -> str:
        return f"KafkaSettings(kafka={self.kafka!r}, topic_prefix={self.topic_prefix!r})"

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.kafka.split(",")]

    def topic(self, name: str) -> str:
        """The full name of one of our topics or consumer groups."""
        return f"{self.topic_prefix}.{name}"

    def config_of(self, name: str) -> dict[str, str]:
        """What `topic_config` sets on a new topic: `key=value` on all, and `topic:key=value` on one.

        >>> given = "retention.ms=5000, days:retention.ms=9000"
        >>> KafkaSettings("broker:9092", topic_config=given).config_of("days")
        {'retention.ms': '9000'}
        """
        general, own = {}, {}
        for item in filter(None, map(str.strip, (self.topic_config or "").split(","))):
            if not (match := _TOPIC_SETTING.fullmatch(item)):
                raise UserError(
                    f"{variable('topic_config')} takes KEY=VALUE or TOPIC:KEY=VALUE, not {item!r}"
                )
            if match["topic"] is None:
                general[match["key"]] = match["value"]
            elif match["topic"] == name:
                own[match["key"]] = match["value"]
        return general | own

    def tls_context(self) -> ssl.SSLContext | None:
        """Always checks the broker's certificate and name."""
        if not (self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file):
            return None
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
        except OSError as error:
            raise UserError(f"{variable('kafka_ca_file')} cannot be used: {error.strerror}") from None
        if self.kafka_cert_file:
            try:
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file, password="")
            except OSError as error:
                names = f"{variable('kafka_cert_file')} and {variable('kafka_key_file')}"
                raise UserError(f"{names} cannot be used: {error.strerror}") from None
        return context

    def client_options(self) -> dict[str, Any]:
        """Arguments that the clients of kafka-python and of aiokafka all take."""
        context = self.tls_context()
        options: dict[str, Any] = {
            "bootstrap_servers": self.servers,
            "client_id": "actistream",
            "request_timeout_ms": round(self.kafka_timeout_s * 1000),
            "security_protocol": "SSL" if context else "PLAINTEXT",
            "ssl_context": context,
        }
        if self.kafka_username:
            options |= {
                "security_protocol": f"SASL_{options['security_protocol']}",
                "sasl_mechanism": self.kafka_sasl_mechanism,
                "sasl_plain_username": self.kafka_username,
                "sasl_plain_password": self.kafka_password,
            }
        return options
