"""The patient list, and one patient's day and week."""

import datetime as dt
from typing import Any

from litestar import get
from litestar.params import FromPath, FromQuery

from actistream.dashboard import patient_view
from actistream.dashboard.inbox import list_entries
from actistream.dashboard.patient_list import list_patients
from actistream.dashboard.routes.course import show_course
from actistream.dashboard.routes.pages import (
    Html,
    default_zone,
    find_patient,
    patient_groups,
    reach_of_group,
    signed_in_page,
)
from actistream.errors import UserError
from actistream.store.calendar import has_days, read_neighbours
from actistream.store.notices import read_notices
from actistream.store.ranking import FEWEST_DAYS_WORN, WORSE_PERCENT, Order, Show
from actistream.store.subjects import read_devices
from actistream.web.context import WebRequest, audit, principal_of, service_of

_MAX_SEARCH_LENGTH = 200


@get("/", access="read", sync_to_thread=True)
def patients_page(
    request: WebRequest,
    search: FromQuery[str] = "",
    order: FromQuery[Order] = "attention",
    page: FromQuery[int] = 1,
    show: FromQuery[Show] = "all",
    whose: FromQuery[str] = "",
) -> Html:
    service, viewer = service_of(request), principal_of(request)
    search = search.strip()[:_MAX_SEARCH_LENGTH]
    with service.database.read() as connection:
        patients, needing_attention = list_patients(
            connection,
            service.clock(),
            default_zone(request),
            search=search,
            order=order,
            page=page,
            show=show,
            reach=reach_of_group(viewer, whose),
        )
        groups = patient_groups(connection, viewer)
    audit(request, "read patient list")
    return signed_in_page(
        request,
        "patients.html",
        refresh_seconds=5,
        page=patients,
        needing_attention=needing_attention,
        search=search,
        order=order,
        show=show,
        whose=whose,
        groups=groups,
        worse_percent=WORSE_PERCENT,
        fewest_days_worn=FEWEST_DAYS_WORN,
        service_zone=service.behaviour_settings.timezone,
        delay=service.ingest.problem() if service.mode == "embedded" else None,
    )


@get("/patients/{subject:str}", access="read", sync_to_thread=True)
def patient_page(request: WebRequest, subject: FromPath[str]) -> Html:
    """The course, or with a `date` that day. A single day makes no course, and is shown itself."""
    service = service_of(request)
    if "date" not in request.query_params:
        with service.database.read() as connection:
            is_one_day = has_days(connection, subject) and not has_days(connection, subject, 2)
        if not is_one_day:
            return show_course(request, subject)
    now_s = service.clock()
    chosen = _chosen_date(request.query_params.get("date"))
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
        newest = read_neighbours(connection, subject, dt.date.max).earlier
        date = chosen or newest or patient.status.now.date()
        context: dict[str, Any] = {
            "day": patient_view.read_day_view(connection, subject, date, service.behaviour_settings, now_s),
            "week": patient_view.read_week_view(connection, subject, date, patient.status.now.date()),
            "neighbours": read_neighbours(connection, subject, date),
            "open_alerts": list_entries(
                connection, now_s, default_zone(request), subject=subject, viewer=principal_of(request)
            ),
            "notices": read_notices(connection, subject, now_s),
            "devices": read_devices(connection, subject),
        }
    audit(request, "read patient", subject)
    return signed_in_page(
        request,
        "patient.html",
        refresh_seconds=10,
        patient=patient,
        date=date,
        newest=newest,
        now_s=now_s,
        **context,
    )


def _chosen_date(text: str | None) -> dt.date | None:
    try:
        return dt.date.fromisoformat(text) if text and text != "latest" else None
    except ValueError:
        raise UserError("the date must be written as 2026-03-02") from None
