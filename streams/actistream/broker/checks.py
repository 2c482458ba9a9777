"""What `actistream doctor`, a gateway and a worker check of Kafka. Nothing is written."""

import time
from collections.abc import Iterator
from typing import Any, Literal

from kafka import KafkaAdminClient
from kafka.errors import (
    AuthorizationError,
    IncompatibleBrokerVersion,
    TopicAuthorizationFailedError,
    UnsupportedVersionError,
)

from actistream.broker.admin import BrokerUnavailable, NotAllowed, patiently
from actistream.broker.lag import read_progress
from actistream.broker.settings import KafkaSettings
from actistream.broker.topics import (
    ALIGNED,
    ALL_TOPICS,
    EPOCHS,
    INPUTS,
    MAX_RECORD_BYTES,
    REJECTED,
    RESULTS,
    SIGNAL_STATE,
    STAGE_TOPICS,
    describe_uneven,
    read_configs,
)
from actistream.findings import Finding

Role = Literal["gateway", "worker"]

_RIGHTS: dict[Role, dict[str, set[str]]] = {
    "gateway": {name: {"WRITE"} for name in INPUTS},
    "worker": {name: {"WRITE"} if name in RESULTS else {"READ", "WRITE"} for name in ALL_TOPICS},
}
_MOST_SKEW_S = 30
_LEAST_RETENTION_MS = 86_400_000


def check_broker(settings: KafkaSettings, role: Role | None = None) -> list[Finding]:
    """For one role, or for both. Only what would lose data or stop that role is an error."""
    try:
        findings = patiently(settings, lambda admin: list(_Checks(admin, settings, role).run()))
        return findings if role else findings + list(_check_commits(settings))
    except BrokerUnavailable as error:
        fact, _, remedy = str(error).rpartition("; ")
        # A service rides out an outage, so it may start during one.
        return [
            Finding("warning" if role else "error", "Kafka", f"{fact}.", f"{remedy[0].upper()}{remedy[1:]}.")
        ]


def _check_commits(settings: KafkaSettings) -> Iterator[Finding]:
    try:
        stages = read_progress(settings)
    except NotAllowed:
        return
    for topic, number in (partition for progress in stages.values() for partition in progress.overrun):
        yield Finding(
            "warning",
            "Kafka's logs",
            f"{topic} partition {number} is shorter than what has been processed: Kafka has lost its tail.",
            "Start a worker, which reads on from the cut, and have devices send their latest data again.",
        )


class _Checks:
    def __init__(self, admin: KafkaAdminClient, settings: KafkaSettings, role: Role | None) -> None:
        self._admin, self._settings, self._role = admin, settings, role
        names = {settings.topic(name): name for name in _RIGHTS[role or "worker"]}
        self._described = {names[topic["name"]]: topic for topic in admin.describe_topics(list(names))}
        self._present = {name: topic for name, topic in self._described.items() if topic["partitions"]}
        configs = read_configs(admin, [topic["name"] for topic in self._present.values()])
        self._configs = {names[topic]: values for topic, values in configs.items()}

    def run(self) -> Iterator[Finding]:
        yield from self._rights()
        yield from self._existence()
        if self._present:
            yield from self._partitions()
            yield from self._replicas()
        if self._configs:
            yield from self._sizes()
            yield from self._cleanup()
        yield from self._clock()

    def _rights(self) -> Iterator[Finding]:
        roles = [self._role] if self._role else list(_RIGHTS)
        lacking = {role: self._lacking_rights(role) for role in roles}
        for role, rights in lacking.items():
            if not rights:
                yield Finding("ok", "Kafka's rights", f"This user has the rights of a {role}.")
                continue
            is_needed = self._role or all(lacking.values())
            yield Finding(
                "error" if is_needed else "warning",
                "Kafka's rights",
                f"This user lacks rights that a {role} needs.",
                f"To run one, grant {'; '.join(rights)}.",
            )

    def _lacking_rights(self, role: Role) -> list[str]:
        lacking = []
        for name, needed in _RIGHTS[role].items():
            topic = self._described[name]
            is_hidden = topic["error_code"] == TopicAuthorizationFailedError.errno
            # A service that has no access lists of Kafka's own names no operation.
            granted = set() if is_hidden else set(topic.get("authorized_operations") or needed)
            if missing := needed - granted:
                lacking.append(f"{' and '.join(sorted(missing)).title()} on the topic {topic['name']}")
        for group in map(self._settings.topic, STAGE_TOPICS if role == "worker" else ()):
            if not self._may_join(group):
                lacking.append(f"Read on the group {group}")
        return lacking

    def _may_join(self, group: str) -> bool:
        try:
            described = self._admin.describe_groups([group], include_authorized_operations=True)[group]
        except AuthorizationError:
            return False
        if "Authorization" in (described["error"] or ""):
            return False
        # Of a group that does not exist yet, Kafka only tells whether it may be described.
        return "READ" in (described.get("authorized_operations") or ["READ"])

    def _existence(self) -> Iterator[Finding]:
        missing = {
            name: topic
            for name, topic in self._described.items()
            if name not in self._present and topic["error_code"] != TopicAuthorizationFailedError.errno
        }
        if missing:
            yield Finding(
                "ok", "Kafka's topics", f"The first worker or gateway creates {self._list(missing)}."
            )
        if hidden := self._present.keys() - self._configs.keys() if self._role != "gateway" else None:
            yield Finding(
                "warning",
                "Kafka's topics",
                f"The sizes, compaction and replicas in sync of {self._list(hidden)} cannot be checked.",
                "Grant DescribeConfigs on them.",
            )

    def _partitions(self) -> Iterator[Finding]:
        aligned = [topic for name, topic in self._present.items() if name in ALIGNED]
        counts = {topic["name"]: len(topic["partitions"]) for topic in aligned}
        if len(set(counts.values())) > 1:
            fact = describe_uneven(counts)
            remedy = f"Raise them all with `actistream topics grow {max(counts.values())}`."
            yield Finding("warning", "Kafka's partitions", f"T{fact[1:]}.", remedy)
        elif counts:
            yield Finding(
                "ok", "Kafka's partitions", f"The inputs have {max(counts.values())} partitions each."
            )

    def _replicas(self) -> Iterator[Finding]:
        check, findings = "Kafka's replicas", []
        copies = {name: _fewest(topic, "replica_nodes") for name, topic in self._present.items()}
        needed = {name: int(configs.get("min.insync.replicas", 1)) for name, configs in self._configs.items()}
        brokers = len(self._admin.describe_cluster()["brokers"])
        if few := [name for name, count in copies.items() if count < min(3, brokers)]:
            fact = (
                f"There are {brokers} brokers, but fewer than {min(3, brokers)} copies of {self._list(few)}."
            )
            remedy = "Add replicas with kafka-reassign-partitions.sh, and set ACTISTREAM_REPLICATION_FACTOR."
            findings.append(Finding("warning", check, fact, remedy))
        if lax := [name for name, count in needed.items() if count < 2 and copies[name] >= 3]:
            fact = f"A record may be acknowledged with only one copy on {self._list(lax)}."
            findings.append(Finding("warning", check, fact, "Set min.insync.replicas=2 on each."))
        if strict := [name for name, count in needed.items() if 1 < copies[name] <= count]:
            fact = f"Writes to {self._list(strict)} stop whenever one broker is down."
            findings.append(Finding("warning", check, fact, "Use 3 replicas with min.insync.replicas=2."))
        if behind := [
            name for name, topic in self._present.items() if _fewest(topic, "isr_nodes") < copies[name]
        ]:
            fact = f"Some replicas of {self._list(behind)} are not in sync."
            findings.append(Finding("warning", check, fact, "Start the brokers that are down."))
        unclean = self._where("unclean.leader.election.enable", "true")
        if unclean := [name for name in unclean if copies[name] > 1]:
            fact = (
                f"A replica that lacks acknowledged records may become the leader of {self._list(unclean)}."
            )
            findings.append(Finding("warning", check, fact, "Set unclean.leader.election.enable=false."))
        fewest = min(copies.values())
        fact = (
            f"Each message has {fewest} copies."
            if fewest > 1
            else "There is one broker, so a power cut can lose its newest records."
        )
        yield from findings or [Finding("ok", check, fact)]

    def _sizes(self) -> Iterator[Finding]:
        limits = {
            name: int(configs.get("max.message.bytes", MAX_RECORD_BYTES))
            for name, configs in self._configs.items()
        }
        small = {
            name: limit for name, limit in limits.items() if name not in RESULTS and limit < MAX_RECORD_BYTES
        }
        small |= {name: limit for name, limit in limits.items() if limit < 1_000_000}
        if not small:
            yield Finding("ok", "Kafka's message sizes", "The topics take the largest record.")
            return
        yield Finding(
            "warning",
            "Kafka's message sizes",
            f"Messages are limited to as little as {min(small.values()):,} bytes on {self._list(small)}. "
            "Larger records are split, larger refused ones cut short, and a larger state is not saved.",
            f"Set max.message.bytes={MAX_RECORD_BYTES} on each.",
        )

    def _cleanup(self) -> Iterator[Finding]:
        check, findings = "Kafka's compaction", []
        policies = {name: configs.get("cleanup.policy", "") for name, configs in self._configs.items()}
        queues = [name for name in (*INPUTS, EPOCHS, REJECTED) if name in policies]
        if compacted := [name for name in queues if "compact" in policies[name]]:
            fact = f"Compaction of {self._list(compacted)} would delete all but each subject's last message."
            findings.append(Finding("error", check, fact, "Set cleanup.policy=delete on each."))
        if results := [name for name in RESULTS if "compact" in policies.get(name, "")]:
            fact = (
                f"Compaction of {self._list(results)} leaves a slow reader only each subject's last result."
            )
            findings.append(Finding("warning", check, fact, "Set cleanup.policy=delete on each."))
        if policies.get(SIGNAL_STATE, "compact") != "compact":
            fact = f"{self._list([SIGNAL_STATE])} deletes by age, which drops the state of a quiet device."
            findings.append(Finding("warning", check, fact, "Set cleanup.policy=compact on it."))
        retention = {name: int(self._configs[name].get("retention.ms", -1)) for name in queues}
        if brief := [name for name, kept_ms in retention.items() if 0 <= kept_ms < _LEAST_RETENTION_MS]:
            fact = f"An outage of the workers of less than a day loses messages of {self._list(brief)}."
            findings.append(Finding("warning", "Kafka's retention", fact, "Raise retention.ms on each."))
        yield from findings or [Finding("ok", check, "No message is deleted before its time.")]

    def _clock(self) -> Iterator[Finding]:
        """The quorum's leader stamps its own row with the present, the only time that Kafka tells."""
        check, asked_at = "Kafka's clock", time.time()
        try:
            quorum = self._admin.describe_metadata_quorum()["topics"][0]["partitions"][0]
        except (AuthorizationError, IncompatibleBrokerVersion, UnsupportedVersionError):
            quorum = {"current_voters": []}
        stamps = [voter.get("last_fetch_timestamp") or -1 for voter in quorum["current_voters"]]
        if max(stamps, default=-1) < 0:
            yield Finding("ok", check, "It is not checked: that takes KRaft, and Describe on the cluster.")
            return
        kafka_s = max(stamps) / 1000
        skew_s = kafka_s - min(max(kafka_s, asked_at), time.time())
        if abs(skew_s) <= _MOST_SKEW_S:
            yield Finding("ok", check, f"It is within {_MOST_SKEW_S} s of this machine's.")
        else:
            fact = f"It is {abs(skew_s):,.0f} s {'ahead of' if skew_s > 0 else 'behind'} this machine's."
            yield Finding("warning", check, fact, "Run NTP on both: Kafka refuses and deletes by the time.")

    def _where(self, key: str, value: str) -> list[str]:
        return [name for name, configs in self._configs.items() if configs.get(key) == value]

    def _list(self, names: Any) -> str:
        return ", ".join(self._settings.topic(name) for name in ALL_TOPICS if name in names)


def _fewest(topic: dict[str, Any], replicas: str) -> int:
    return min(len(partition[replicas]) for partition in topic["partitions"])
