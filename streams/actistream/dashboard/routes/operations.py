"""How the service itself is doing."""

import statistics
from datetime import datetime
from importlib.metadata import version
from typing import Any

from litestar import get

from actistream.connectors.health import QUIET_S
from actistream.dashboard.flow_figures import flow_charts
from actistream.dashboard.patient_list import read_patients
from actistream.dashboard.routes.administration import webhooks_by_host
from actistream.dashboard.routes.pages import Html, default_zone, signed_in_page
from actistream.operations.flow import read_flow, recent_nudge_delays, stopped_for_s
from actistream.profile import find_zone
from actistream.store.checks import check_store, describe_database, read_disk_use
from actistream.store.connections import links_with_problems, tally_links
from actistream.store.notices import list_notices
from actistream.store.rejections import LOSS_SOURCE, count_rejections, group_rejections
from actistream.store.subject_list import count_silent_devices, with_silent_devices
from actistream.store.subjects import read_devices
from actistream.web.context import WebRequest, audit, service_of

_ROWS = 25
_LOSSES_SHOWN = 3
_LOSS_SHOWN_FOR_S = 7 * 86_400
_RELEASE = version("actistream")


@get("/operations", access="admin", sync_to_thread=True)
def operations_page(request: WebRequest) -> Html:
    service, zone = service_of(request), default_zone(request)
    now_s = service.clock()
    now = datetime.fromtimestamp(now_s, find_zone(zone))
    findings = [finding for finding in check_store(service.database, now_s) if finding.level != "ok"]
    with service.database.read() as connection:
        silent = read_patients(connection, with_silent_devices(connection, _ROWS, now), now_s, zone)
        flow = read_flow(connection, now_s)
        delays_s = [nudge.delay_s for nudge in recent_nudge_delays(connection)]
        losses = group_rejections(connection, _LOSSES_SHOWN, LOSS_SOURCE)
        context: dict[str, Any] = {
            "charts": flow_charts(flow, zone),
            "stopped_for_s": stopped_for_s(connection, flow, now_s),
            "latency_s": statistics.median(delays_s) if delays_s else None,
            "losses": [loss for loss in losses if now_s - loss.latest_at < _LOSS_SHOWN_FOR_S],
            "notices": list_notices(connection, now_s, _ROWS),
            "rejections": group_rejections(connection, _ROWS),
            "rejected_count": count_rejections(connection),
            "silent": [(patient, read_devices(connection, patient.id)) for patient in silent],
            "silent_count": count_silent_devices(connection, now),
            "webhooks": webhooks_by_host(connection),
            "tallies": tally_links(connection, now_s - QUIET_S),
            "troubled": links_with_problems(connection, _ROWS),
            "database": describe_database(connection),
            "disk": read_disk_use(connection),
        }
    audit(request, "read operations")
    return signed_in_page(
        request,
        "operations.html",
        section="operations",
        refresh_seconds=5,
        mode=service.mode,
        health=service.status,
        connectors=service.connectors.by_name,
        findings=findings,
        release=_RELEASE,
        zone=zone,
        now_s=now_s,
        **context,
    )
