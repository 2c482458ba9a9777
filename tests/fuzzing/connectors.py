"""What the phone bridges and Open Wearables post, whole, to be damaged."""

from datetime import UTC, datetime, timedelta

from actistream.connectors.health_auto_export import HealthAutoExport
from actistream.connectors.health_connect import HealthConnect
from actistream.connectors.open_wearables.connector import OpenWearables
from support.bridge_payloads import (
    BY_MINUTE,
    HUB_USER,
    MINUTE,
    android,
    apple,
    apple_time,
    hub_event,
    hub_samples,
    utc,
)

HUB_SUBJECT = "fuzzed-hub"


def link_hub_user(service):
    service.connectors.get(OpenWearables).connect(HUB_SUBJECT, HUB_USER)


def payloads(service, subject, now_s):
    """Each with its source, and a function that takes it. The hub's is past the check of the signature."""
    now = datetime.fromtimestamp(now_s // 60 * 60, UTC)
    start, midnight = now - 30 * MINUTE, now.replace(hour=0, minute=0) - timedelta(days=1)
    steps, pulses = [(start, 90), (start + MINUTE, 20)], [(start + 5 * MINUTE, 70)]
    stage = {
        "value": "Core",
        "startDate": apple_time(midnight),
        "endDate": apple_time(midnight + 200 * MINUTE),
    }
    span = {"start_time": utc(midnight), "end_time": utc(midnight + 200 * MINUTE)}
    night = {
        "session_end_time": span["end_time"],
        "duration_seconds": 12_000,
        "stages": [{"stage": "4", **span}],
    }
    iphone, phone, hub = map(service.connectors.get, (HealthAutoExport, HealthConnect, OpenWearables))

    def to(bridge, headers):
        return bridge.title, lambda body: bridge.receive(subject, body, headers)

    events = [
        hub_event(
            hub_samples([(start, 900), (start + 15 * MINUTE, 0)], provider="garmin")
            + hub_samples(pulses, "heart_rate")
        ),
        hub_event(
            hub_samples([(midnight, 7000)], provider="oura", daily=True)
            + hub_samples(steps, provider="apple")
        ),
        {"type": "sleep.created", "data": {"user_id": HUB_USER, **span}},
    ]
    return [
        (*to(iphone, BY_MINUTE), apple(steps, pulses, sleep=[stage], twelve_hours=True)),
        (*to(iphone, {}), apple([(midnight, 7000)])),
        (*to(phone, {}), android(steps, pulses, sent=now, sleep=[night])),
        (*to(phone, {}), android([(midnight, 7000, midnight + timedelta(days=1))], sent=now)),
        *((hub.title, hub.receive, event) for event in events),
    ]
