"""The connectors behind a gateway, with Kafka and PostgreSQL."""

from datetime import UTC, datetime, timedelta

from actistream.intake import decode_record
from support.bridge_payloads import HUB_SECRET, android, apple, hub_event, hub_samples
from support.connected import Patient
from support.service import running_service
from support.topics import read_topic

NINE = datetime(2026, 3, 2, 9, tzinfo=UTC)


def test_what_each_source_sends_goes_to_kafka_as_ordinary_records(kafka_settings, postgres_url, monkeypatch):
    monkeypatch.setenv("ACTISTREAM_OPEN_WEARABLES_SECRET", HUB_SECRET)
    half = NINE + timedelta(seconds=30)
    with running_service(postgres_url, kafka_settings) as api:
        patient = Patient(api)
        patient.set_profile(timezone="UTC")
        patient.link().raise_for_status()
        assert Patient(api).link().status_code == 400
        patient.iphone(apple([(NINE, 11)]))
        patient.android(android([(NINE, 20, half)]))
        patient.android(android([(half, 2, half + timedelta(seconds=30))]))
        patient.hub(hub_event(hub_samples([(NINE, 33)])))

        records = [decode_record(message.value) for message in read_topic(kafka_settings, "minutes")]
        assert [(record.device, record.steps, record.source.delay_s) for record in records] == [
            ("apple-health watch", [11], 3600),
            ("health-connect watch", [20], 900),
            ("health-connect watch", [22], 900),
            ("suunto", [33], 3600),
        ]
        assert "HC Webhook" in api.admin.get("/operations").raise_for_status().text
        patient.set_profile(programme={"discharged_on": "2026-03-03"})
        api.service.connectors.tidy()
        assert [each["state"] for each in api.items(f"{patient.path}/connections")] == ["ended"] * 3
