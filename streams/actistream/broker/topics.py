"""The topics, by their names without the prefix."""

from contextlib import suppress

from kafka import KafkaAdminClient
from kafka.errors import TopicAlreadyExistsError

from actistream.broker.admin import patiently
from actistream.broker.settings import KafkaSettings
from actistream.errors import UserError
from actistream.records import Accel, DailyTotals, HeartRate, Minutes, ProfileUpdate, Totals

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
# Each stage is a consumer group.
STAGE_TOPICS = {"signal": INPUTS, "behaviour": (EPOCHS, REJECTED)}

MAX_RECORD_BYTES = 8 << 20
# Room for a refused record in base64, and for a subject's state.
MAX_MESSAGE_BYTES = 2 * MAX_RECORD_BYTES

_STATE_CONFIG = {
    # Never "delete": a quiet device's state would go with its segment.
    "cleanup.policy": "compact",
    # Small segments are compacted soon, which keeps recovery short.
    "segment.bytes": 2 * MAX_MESSAGE_BYTES,
    "segment.ms": 600_000,
    "min.cleanable.dirty.ratio": 0.3,
    "max.compaction.lag.ms": 86_400_000,
}


def create_topics(settings: KafkaSettings) -> None:
    """Create the topics that are missing. Several processes may do so at once."""
    counts = patiently(settings, lambda admin: _create_missing(admin, settings))
    if len(set(counts.values())) > 1:
        found = ", ".join(f"{topic} has {count}" for topic, count in counts.items())
        raise UserError(f"the signal stage's topics need the same number of partitions, but {found}")


def partition_counts(admin: KafkaAdminClient, topics: list[str]) -> dict[str, int]:
    """Of those topics that exist."""
    # Asking after a missing topic would make some brokers create it with their own defaults.
    present = sorted(set(topics) & set(admin.list_topics()))
    described = admin.describe_topics(present) if present else []
    return {topic["name"]: len(topic["partitions"]) for topic in described}


def _create_missing(admin: KafkaAdminClient, settings: KafkaSettings) -> dict[str, int]:
    together = [settings.topic(name) for name in (*INPUTS, SIGNAL_STATE)]
    partitions = next(iter(partition_counts(admin, together).values()), settings.partitions)
    names = {settings.topic(name): name for name in (*INPUTS, SIGNAL_STATE, EPOCHS, REJECTED, *RESULTS)}
    for topic in sorted(set(names) - set(admin.list_topics())):
        with suppress(TopicAlreadyExistsError):
            admin.create_topics({topic: _layout(names[topic], partitions, settings)})
    admin.wait_for_topics(list(names), settings.kafka_timeout_s * 1000)
    return partition_counts(admin, together)


def _layout(name: str, partitions: int, settings: KafkaSettings) -> dict[str, object]:
    configs: dict[str, object] = {
        "max.message.bytes": MAX_RECORD_BYTES if name in INPUTS else MAX_MESSAGE_BYTES
    }
    if name == SIGNAL_STATE:
        configs |= _STATE_CONFIG
    return {
        "num_partitions": partitions,
        "replication_factor": settings.replication_factor or -1,
        "configs": {key: str(value) for key, value in configs.items()},
    }
