"""TLS and SASL against a real broker, with certificates made for the test."""

import shutil
import subprocess

import pytest
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ResourcePattern,
    ResourceType,
    UserScramCredentialUpsertion,
)
from local.kafka_server import KafkaServer
from local.server import free_port
from msgspec.structs import replace

from actistream.broker.admin import open_admin
from actistream.broker.checks import check_broker
from actistream.broker.producer import BrokerUnavailable, RecordProducer
from actistream.broker.settings import KafkaSettings
from actistream.client import Client
from support.outcomes import AS_LIVE, check_topics, undisturbed, wait_for_outcome
from support.servers import running
from support.services import PATIENCE_S, Cluster, wait_for
from support.wearables import recording

_SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
_PLAIN = 'org.apache.kafka.common.security.plain.PlainLoginModule required user_test="secret"'
_PLAIN += ' user_gateway="secret" user_worker="secret";'


def certificate(folder, name):
    """A self-signed certificate for 127.0.0.1, and a file with both it and its key."""
    public, private = folder / f"{name}.crt", folder / f"{name}.pem"
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", public, "-keyout", private]
    subprocess.run(["openssl", *request, *files], check=True, capture_output=True)
    private.write_text(private.read_text() + public.read_text())
    return str(public), str(private)


@pytest.fixture(scope="module")
def ways_in(tmp_path_factory):
    """Settings for each way of connecting, and some that must fail."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make certificates: apt-get install openssl")
    folder = tmp_path_factory.mktemp("certificates")
    (broker, broker_key), (client, client_key) = certificate(folder, "broker"), certificate(folder, "client")
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:test;User:CN=client",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": broker_key,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": client,
        "listener.name.ssl.ssl.client.auth": "required",
        "listener.name.sasl_ssl.sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": _SCRAM,
        "listener.name.sasl_plaintext.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": _PLAIN,
    }

    def at(protocol, **options):
        return KafkaSettings(f"127.0.0.1:{ports[protocol]}", topic_prefix=protocol, partitions=2, **options)

    login = {"kafka_username": "test", "kafka_password": "secret"}
    mutual = at("SSL", kafka_ca_file=broker, kafka_cert_file=client, kafka_key_file=client_key)
    scram = at("SASL_SSL", kafka_ca_file=broker, **login)
    with running(KafkaServer, listeners=ports, properties=properties) as server:
        with open_admin(KafkaSettings(server.address)) as admin:
            admin.alter_user_scram_credentials(
                [UserScramCredentialUpsertion("test", "SCRAM-SHA-512", "secret")]
            )
        wait_for(RecordProducer(scram).ready, "the user to exist")
        yield {
            "mutual TLS": mutual,
            "SCRAM over TLS": scram,
            "PLAIN": at("SASL_PLAINTEXT", kafka_sasl_mechanism="PLAIN", **login),
            "wrong password": replace(scram, kafka_password="guess"),
            "untrusted broker": replace(scram, kafka_ca_file=client),
            "wrong host name": replace(scram, kafka=f"localhost:{ports['SASL_SSL']}"),
            "no client certificate": at("SSL", kafka_ca_file=broker),
        }


@pytest.mark.parametrize("way", ["mutual TLS", "SCRAM over TLS", "PLAIN"])
def test_records_and_results_flow(ways_in, way, tmp_path, postgres_url):
    records = recording("p1", 45)
    with Cluster(tmp_path, ways_in[way], postgres_url, **AS_LIVE) as cluster:
        worker = cluster.start_worker()
        cluster.send(records)
        expected = undisturbed(records)
        wait_for_outcome(cluster, expected)
        check_topics(cluster, expected)
        assert "secret" not in worker.output()


@pytest.mark.parametrize(
    "way", ["wrong password", "untrusted broker", "wrong host name", "no client certificate"]
)
def test_a_connection_that_must_fail_names_the_settings(ways_in, way):
    with (
        RecordProducer(replace(ways_in[way], kafka_timeout_s=2)) as producer,
        pytest.raises(BrokerUnavailable, match="TLS and SASL"),
    ):
        producer.send(recording("p1", 1))


def test_a_worker_with_a_wrong_password_exits_with_one_line(ways_in, tmp_path, postgres_url):
    with Cluster(tmp_path, ways_in["SCRAM over TLS"], postgres_url) as cluster:
        worker = cluster.start_worker(kafka_password="guess", kafka_timeout_s=2)
        assert worker.process.wait(PATIENCE_S) == 1
        (line,) = worker.output().splitlines()
        assert "TLS and SASL" in line


def test_the_documented_rights_are_enough_and_a_missing_one_is_named(ways_in, tmp_path, postgres_url):
    owner = replace(ways_in["PLAIN"], topic_prefix="least")
    inputs, inner = ["accel", "heart-rate", "minutes"], ["epochs", "rejected", "signal-state"]
    results = ["days", "weeks", "bouts", "trends", "alerts"]

    def grant(user, operation, kind, names):
        patterns = [ResourcePattern(kind, owner.topic(name)) for name in names]
        with open_admin(owner) as admin:
            admin.create_acls(
                [ACL(f"User:{user}", "*", operation, ACLPermissionType.ALLOW, each) for each in patterns]
            )

    def lacking(user):
        findings = check_broker(replace(owner, kafka_username=user), user)
        return " ".join(finding.remedy for finding in findings if finding.level == "error")

    records = recording("p1", 45)
    with Cluster(tmp_path, owner, postgres_url, **AS_LIVE) as cluster:
        assert "Write on the topic least.accel" in lacking("gateway")
        grant("gateway", ACLOperation.WRITE, ResourceType.TOPIC, inputs)
        grant("worker", ACLOperation.WRITE, ResourceType.TOPIC, inputs + inner + results)
        grant("worker", ACLOperation.READ, ResourceType.TOPIC, inputs + inner)
        groups = "To run one, grant Read on the group least.signal; Read on the group least.behaviour."
        wait_for(lambda: lacking("worker") == groups, "the rights", lambda: lacking("worker"))
        grant("worker", ACLOperation.READ, ResourceType.GROUP, ["signal", "behaviour"])
        wait_for(lambda: not lacking("worker") + lacking("gateway"), "the rights")

        cluster.start_worker(kafka_username="worker")
        gateway = cluster.start_server(kafka_username="gateway").wait_until_ready()
        with Client(gateway.url, cluster.key, patience_s=30) as client:
            assert not client.send(records).rejected
        expected = undisturbed(records)
        wait_for_outcome(cluster, expected)
        check_topics(cluster, expected)
        assert '"warning"' not in gateway.output().lower()
