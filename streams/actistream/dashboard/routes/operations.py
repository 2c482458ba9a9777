"""How the service itself is doing."""

import statistics
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from litestar import get
from sqlalchemy import Connection

from actistream.alert_types import nudge_types
from actistream.dashboard.patient_list import read_patients
from actistream.dashboard.routes.pages import Html, default_zone, signed_in_page
from actistream.store.alerts import read_last_sent
from actistream.store.rejections import count_rejections, group_rejections
from actistream.store.subject_list import count_silent_devices, with_silent_devices
from actistream.store.subjects import read_devices
from actistream.store.webhooks import list_webhooks
from actistream.web.context import WebRequest, audit, service_of

_ROWS = 25
_RECENT_ALERTS = 200


@get("/operations", access="admin", sync_to_thread=True)
def operations_page(request: WebRequest) -> Html:
    service = service_of(request)
    now_s = service.clock()
    with service.database.read() as connection:
        silent = read_patients(
            connection, with_silent_devices(connection, _ROWS), now_s, default_zone(request)
        )
        context: dict[str, Any] = {
            "latency_s": _nudge_latency_s(connection),
            "rejections": group_rejections(connection, _ROWS),
            "rejected_count": count_rejections(connection),
            "silent": [(patient, read_devices(connection, patient.id)) for patient in silent],
            "silent_count": count_silent_devices(connection),
            # The rest of an endpoint's address often holds its secret.
            "webhooks": [(urlsplit(hook.url).hostname, hook) for hook in list_webhooks(connection)],
        }
    audit(request, "read operations")
    return signed_in_page(
        request,
        "operations.html",
        section="operations",
        refresh_seconds=5,
        mode=service.mode,
        health=service.status,
        now_s=now_s,
        **context,
    )


def _nudge_latency_s(connection: Connection) -> float | None:
    """The median over recent nudges. From the store, since other processes may raise them."""
    nudges, delays = nudge_types(), []
    for alert, raised_at in read_last_sent(connection, _RECENT_ALERTS):
        evidence = alert.evidence
        if alert.type in nudges and "bout_start" in evidence:
            sat_until_s = (
                datetime.fromisoformat(evidence["bout_start"]).timestamp() + 60 * evidence["minutes"]
            )
            delays.append(max(0, raised_at - sat_until_s))
    return statistics.median(delays) if delays else None
