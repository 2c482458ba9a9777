"""The topics, by their names without the prefix, and making those that are missing."""

import logging
from collections.abc import Collection
from contextlib import suppress

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import (
    AuthorizationError,
    InvalidConfigurationError,
    InvalidPartitionsError,
    InvalidReplicationFactorError,
    PolicyViolationError,
    TopicAlreadyExistsError,
)

from actistream.broker.admin import patiently
from actistream.broker.settings import KafkaSettings
from actistream.errors import UserError
from actistream.records import Accel, DailyTotals, HeartRate, Minutes, ProfileUpdate, Totals
from actistream.settings import variable

_log = logging.getLogger(__name__)

TOPIC_OF = {
    Accel: "accel",
    HeartRate: "heart-rate",
    Minutes: "minutes",
    Totals: "minutes",
    DailyTotals: "minutes",
    ProfileUpdate: "minutes",
}
INPUTS = ("accel", "heart-rate", "minutes")
EPOCHS, REJECTED, SIGNAL_STATE = "epochs", "rejected", "signal-state"
RESULTS = ("days", "weeks", "bouts", "trends", "alerts")
# A result too, but only with `publish_latest`.
LATEST = "latest"
# One worker has the same partition of each of these.
ALIGNED = (*INPUTS, SIGNAL_STATE)
ALL_TOPICS = (*ALIGNED, EPOCHS, REJECTED, *RESULTS)
# Each stage is a consumer group.
STAGE_TOPICS = {"signal": INPUTS, "behaviour": (EPOCHS, REJECTED)}

# Also the most that Confluent Cloud lets a topic take.
MAX_RECORD_BYTES = 8 << 20
# The most that a worker sends, where a topic allows it: a refused record in base64.
MAX_MESSAGE_BYTES = 2 * MAX_RECORD_BYTES
USUAL_MESSAGE_BYTES = 1 << 20

_STATE_TUNING = {
    # Small segments are compacted soon, which keeps recovery short. Confluent Cloud's least is 50 MiB.
    "segment.bytes": 50 << 20,
    "segment.ms": 600_000,
    "max.compaction.lag.ms": 86_400_000,
}


def create_topics(settings: KafkaSettings) -> None:
    """Create the topics that are missing, and refuse uneven ones. Several processes may do so at once."""
    ensure_topics(settings)
    counts = patiently(settings, lambda admin: _aligned_counts(admin, settings))
    if len(set(counts.values())) > 1:
        raise UserError(describe_uneven(counts))


def ensure_topics(settings: KafkaSettings, needed: Collection[str] = ALL_TOPICS) -> None:
    """Create the topics that are missing. Only for those `needed` is it an error to lack the right."""
    patiently(settings, lambda admin: _create_missing(admin, settings, needed))


def align_partitions(settings: KafkaSettings) -> None:
    """After partitions were added to one of the signal stage's topics, add them to the others."""

    def align(admin: KafkaAdminClient) -> None:
        counts = _aligned_counts(admin, settings)
        most = max(counts.values(), default=0)
        for topic in [topic for topic, count in counts.items() if count < most]:
            try:
                add_partitions(admin, topic, most)
            except (AuthorizationError, PolicyViolationError):
                raise UserError(f"{describe_uneven(counts)}; raise them all to {most}") from None
            _log.warning("raised %s to %d partitions, as another of the stage's topics has", topic, most)

    patiently(settings, align)


def add_partitions(admin: KafkaAdminClient, topic: str, total: int) -> None:
    # The broker's answer when another process was first.
    with suppress(InvalidPartitionsError):
        admin.create_partitions({topic: total})


def describe_uneven(counts: dict[str, int]) -> str:
    found = ", ".join(f"{topic} has {count}" for topic, count in counts.items())
    return f"the signal stage's topics need the same number of partitions, but {found}"


def partition_counts(admin: KafkaAdminClient, topics: list[str]) -> dict[str, int]:
    """Of those topics that exist, and that this user may see."""
    described = admin.describe_topics(sorted(topics)) if topics else []
    return {topic["name"]: len(topic["partitions"]) for topic in described if topic["partitions"]}


def read_configs(admin: KafkaAdminClient, topics: Collection[str]) -> dict[str, dict[str, str]]:
    """Of those topics whose settings this user may read."""
    resources = [ConfigResource("TOPIC", topic) for topic in topics]
    found = admin.describe_configs(resources, config_filter="all").get("topic", {}) if resources else {}
    return {
        topic: {name: config["value"] for name, config in configs.items()}
        for topic, configs in found.items()
        if configs
    }


def _aligned_counts(admin: KafkaAdminClient, settings: KafkaSettings) -> dict[str, int]:
    return partition_counts(admin, [settings.topic(name) for name in ALIGNED])


def _create_missing(admin: KafkaAdminClient, settings: KafkaSettings, needed: Collection[str]) -> None:
    names: tuple[str, ...] = ALL_TOPICS
    if settings.publish_latest and set(RESULTS) <= set(needed):
        names, needed = (*names, LATEST), (*needed, LATEST)
    present = partition_counts(admin, [settings.topic(name) for name in names])
    partitions = max(_aligned_counts(admin, settings).values(), default=settings.partitions)
    for name in [name for name in names if settings.topic(name) not in present]:
        try:
            with suppress(TopicAlreadyExistsError):
                _create(admin, settings, name, partitions)
        except AuthorizationError:
            if name in needed:
                raise UserError(
                    f"this Kafka user can neither see nor create the topic {settings.topic(name)}; "
                    "create it, or grant the rights that `actistream doctor` lists"
                ) from None
    admin.wait_for_topics([settings.topic(name) for name in needed], settings.kafka_timeout_s * 1000)


def _create(admin: KafkaAdminClient, settings: KafkaSettings, name: str, partitions: int) -> None:
    """A managed service refuses a topic for one setting that it dislikes, so each is tried by itself."""
    topic = settings.topic(name)

    def request(configs: dict[str, object], only_ask: bool) -> int:
        layout = {
            "num_partitions": partitions,
            "replication_factor": settings.replication_factor or -1,
            "configs": {key: str(value) for key, value in configs.items()},
        }
        answer = admin.create_topics({topic: layout}, validate_only=only_ask)
        return int(answer["topics"][0].get("replication_factor") or 0)

    # Never "delete": a quiet device's state would go with its segment.
    policy = {"cleanup.policy": "compact"} if name == SIGNAL_STATE else {}
    required: dict[str, object] = {**settings.config_of(name), **policy}
    try:
        wanted: dict[str, object] = {"max.message.bytes": MAX_RECORD_BYTES}
        # Or "all replicas in sync" could mean one. With two replicas, 2 would stop writes at each restart.
        if request(required, only_ask=True) >= 3:
            wanted["min.insync.replicas"] = 2
        if name == SIGNAL_STATE:
            wanted |= _STATE_TUNING
        for key in wanted.keys() - required.keys():
            try:
                request(required | {key: wanted[key]}, only_ask=True)
            except (PolicyViolationError, InvalidConfigurationError):
                _log.warning("Kafka refuses %s=%s, so %s keeps the broker's own", key, wanted.pop(key), topic)
        request(wanted | required, only_ask=False)
    except (PolicyViolationError, InvalidConfigurationError, InvalidReplicationFactorError) as error:
        names = ", ".join(map(variable, ("topic_config", "replication_factor", "partitions")))
        raise UserError(f"Kafka refuses to create {topic} ({_message_of(error)}); check {names}") from None


def _message_of(error: Exception) -> str:
    """kafka-python quotes the whole request and response."""
    _, found, rest = str(error).partition("error_message=")
    return rest.partition(", topic_config_error_code")[0].strip("'\"")[:300] if found else str(error)[:300]
