import socket

import pytest
from sqlalchemy import create_engine, make_url

from actistream.broker.settings import KafkaSettings
from actistream.intake import decode_record
from support.service import eventually, minutes_record, running_service
from support.topics import read_topic


def test_acknowledged_records_are_on_their_topic_and_one_too_large_is_refused_alone(
    kafka_settings, postgres_url
):
    huge = minutes_record("p2") | {"bpm": [70.5] * 10, "device": "d"}
    with running_service(postgres_url, kafka_settings) as api, pytest.MonkeyPatch.context() as patch:
        api.send(minutes_record("p1"))
        patch.setattr("actistream.broker.producer.MAX_RECORD_BYTES", 1024 + 200)
        answer = api.admin.post("/v1/records", json=[minutes_record("p3"), huge, minutes_record("p4")]).json()

        assert [refusal["index"] for refusal in answer["rejected"]] == [1]
        messages = read_topic(kafka_settings, "minutes")
        assert sorted((message.key, decode_record(message.value).subject) for message in messages) == [
            (b"p1", "p1"),
            (b"p3", "p3"),
            (b"p4", "p4"),
        ]
        assert api.admin.get("/readyz").status_code == 200
        api.service.monitor.refresh()
        assert 'actistream_lag_records{queue="signal"} 3' in api.admin.get("/metrics").text


@pytest.fixture
def without_broker():
    """Settings that name a port of ours where nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield KafkaSettings(kafka=f"127.0.0.1:{reserved.getsockname()[1]}", kafka_timeout_s=1)


def test_outages_of_broker_and_database_give_503_and_the_gateway_lives_on(
    without_broker, postgres_url, postgres_server_url
):
    name = make_url(postgres_url).database
    server = create_engine(
        make_url(postgres_server_url).set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"
    )
    with running_service(postgres_url, without_broker) as api, server.connect() as control:
        refused = api.admin.post("/v1/records", json=minutes_record())
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "2")
        ready = api.admin.get("/readyz")
        assert (ready.status_code, ready.json()["status"]) == (200, "read-only")
        assert "Kafka" in ready.json()["detail"]
        assert api.admin.get("/v1/alerts").status_code == 200

        control.exec_driver_sql(f'ALTER DATABASE "{name}" ALLOW_CONNECTIONS false')
        control.exec_driver_sql(
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        assert api.admin.get("/v1/alerts").status_code == 503
        assert api.admin.get("/readyz").status_code == 503
        assert api.admin.get("/healthz").status_code == 200

        control.exec_driver_sql(f'ALTER DATABASE "{name}" ALLOW_CONNECTIONS true')
        eventually(lambda: api.admin.get("/v1/alerts").status_code == 200)
    server.dispose()
