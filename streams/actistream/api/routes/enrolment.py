"""Rosters, and the days of monitoring that follow an enrolment."""

import io
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from litestar import Response, Router, get, post
from litestar.params import FromQuery, QueryParameter, RawBody

from actistream.api.routes.parameters import From, SubjectFilter, To, period_of
from actistream.errors import UserError
from actistream.export.tables import write_csv
from actistream.profile import Profile
from actistream.programme.monitoring import MonitoringPeriod, monitoring_periods
from actistream.programme.morning import local_now
from actistream.programme.roster import DateOrder, read_roster
from actistream.programme.roster_import import RosterOutcome, import_roster
from actistream.programme.sheets import MAX_BYTES
from actistream.store.results import read_days
from actistream.store.subject_list import subject_ids
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.guard import chosen_reach
from actistream.web.paging import Page
from actistream.web.staff_writing import require_staff


@post("/roster", access="care", sync_to_thread=True, status_code=200, request_max_body_size=MAX_BYTES)
def send_roster(
    request: WebRequest,
    body: RawBody,
    preview: Annotated[
        bool, QueryParameter(description="Say what would change, and change nothing.")
    ] = False,
    panel: Annotated[str | None, QueryParameter(description="For rows that name no panel.")] = None,
    date_order: FromQuery[DateOrder | None] = None,
) -> RosterOutcome:
    """The body is a CSV file or an .xlsx workbook. If any row has a problem, none is imported."""
    require_staff(request)
    service, importer = service_of(request), principal_of(request)
    today = local_now(Profile(), service.clock(), service.behaviour_settings.timezone or "UTC").date()
    roster = read_roster(body, today, date_order)
    with service.database.write() as connection:
        outcome = import_roster(connection, roster, importer, service.clock(), panel=panel, preview=preview)
    if not preview and not outcome.imported:
        row = next(row for row in outcome.rows if row.problems)
        column, problem = next(iter(row.problems.items()))
        raise UserError(
            f"nothing was imported: row {row.row}, {column}: {problem}; `preview` lists every problem"
        )
    named = outcome.known_subjects()
    service.audit_log.record_each(importer, "preview roster" if preview else "import roster", named)
    return outcome


@get("/monitoring-days", access="read", sync_to_thread=True)
def list_monitoring_days(
    request: WebRequest,
    form: Annotated[Literal["json", "csv"], QueryParameter(name="format")] = "json",
    subject: SubjectFilter = None,
    panel: Annotated[str | None, QueryParameter(description="Only this panel's patients.")] = None,
    nurse: Annotated[str | None, QueryParameter(description="Only this member of staff's patients.")] = None,
    first: From = None,
    last: To = None,
) -> Response[Page[MonitoringPeriod]]:
    """Days with data, and valid days, in each patient's 30-day periods that end between `from` and `to`."""
    service, reach = service_of(request), chosen_reach(request, subject, panel, nurse)
    with service.database.read() as connection:
        ending = period_of(request, connection, None, first, last)
        subjects = subject_ids(connection, reach)
    periods = [
        period
        for period in _periods(request, subjects)
        if ending.first_date <= period.last <= ending.last_date
    ]
    service.audit_log.record_each(principal_of(request), "export monitoring days", subjects)
    return _as_csv(periods) if form == "csv" else Response(Page(periods, None))


def _periods(request: WebRequest, subjects: list[str]) -> Iterator[MonitoringPeriod]:
    service = service_of(request)
    for subject in subjects:
        with service.database.read() as connection:
            profile, days = read_profile(connection, subject), read_days(connection, subject)
        if profile is not None:
            now = local_now(profile, service.clock(), service.behaviour_settings.timezone or "UTC")
            yield from monitoring_periods(subject, profile, days, now.date())


def _as_csv(periods: list[MonitoringPeriod]) -> Response[Any]:
    table = io.BytesIO()
    write_csv(MonitoringPeriod, ((period.subject, period) for period in periods), table)
    headers = {"Content-Disposition": 'attachment; filename="actistream-monitoring-days.csv"'}
    return Response(table.getvalue(), media_type="text/csv", headers=headers)


router = Router("/", route_handlers=[send_roster, list_monitoring_days], tags=["programme"])
