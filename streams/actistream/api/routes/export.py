"""Downloads of results."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, groupby
from typing import Annotated, Any, Literal

from litestar import Router, get
from litestar.params import FromQuery, QueryParameter
from litestar.response import Stream
from msgspec import Struct
from sqlalchemy import Connection

from actistream.api.downloads import download, spooled_file
from actistream.api.listings import list_dated, list_minutes
from actistream.api.period import Period
from actistream.api.routes.parameters import From, PanelFilter, SubjectFilter, To, period_of
from actistream.behaviour.resting import usable_low
from actistream.errors import UserError
from actistream.export.fhir import patient_reference, write_fhir, write_fhir_transaction
from actistream.export.open_mhealth import write_open_mhealth
from actistream.export.tables import write_csv, write_parquet
from actistream.profile import HealthRecord, Profile
from actistream.results.alert_view import AlertView
from actistream.results.bout import Bout
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.runners.ingest import Unavailable
from actistream.store.alerts import AlertFilter, list_alerts
from actistream.store.calendar import DATED
from actistream.store.results import read_bouts
from actistream.store.subject_list import subject_ids
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.guard import chosen_reach
from actistream.web.service import Service
from actistream.web.staff_writing import alert_for

Table = Literal["days", "weeks", "trends", "bouts", "alerts", "minutes"]
Format = Literal["csv", "parquet", "fhir", "fhir-transaction", "fhir-batch", "omh"]

_RESULTS: dict[str, type[Struct]] = {
    **{name: kind for name, (_, kind) in DATED.items()},
    "bouts": Bout,
    "alerts": AlertView,
    "minutes": Minute,
}
_FILES = {
    "csv": ("csv", "text/csv; charset=utf-8"),
    "parquet": ("parquet", "application/vnd.apache.parquet"),
    "fhir": ("fhir.json", "application/fhir+json"),
    "fhir-transaction": ("transaction.fhir.json", "application/fhir+json"),
    "fhir-batch": ("batch.fhir.json", "application/fhir+json"),
    "omh": ("omh.json", "application/json"),
}
_MINUTES_PER_READ = 7 * 1440


@get("/export", access="read", sync_to_thread=True)
def export_results(
    request: WebRequest,
    form: Annotated[Format, QueryParameter(name="format")] = "csv",
    table: FromQuery[Table] = "days",
    subject: SubjectFilter = None,
    first: From = None,
    last: To = None,
    panel: PanelFilter = None,
) -> Stream:
    """One table as CSV or Parquet, or the days as FHIR (with the weeks) or Open mHealth.

    `fhir-transaction` and `fhir-batch` are for a server to execute. They leave out subjects with no
    `health_record`, and count them in `X-Subjects-Left-Out`.
    """
    service = service_of(request)
    reach = chosen_reach(request, subject, panel)
    subject = reach.subject
    if form not in ("csv", "parquet") and table != "days":
        raise UserError(f"`table` must be days when `format` is {form}")
    if table == "minutes" and subject is None:
        raise UserError("`subject` is needed for an export of minutes")
    with service.database.read() as connection:
        # Checked here too, so that a bad date is an error even when there is no subject yet.
        period_of(request, connection, subject, first, last)
        chosen = [subject] if subject else subject_ids(connection, reach)
        records = _health_records(connection, chosen) if form.startswith("fhir") else {}
    headers = {}
    if form.startswith("fhir-"):
        linked = _linked(records)
        headers["X-Subjects-Left-Out"] = str(len(chosen) - len(linked))
        chosen = linked

    def rows(name: str) -> Iterator[tuple[str, Any]]:
        for each in chosen:
            with service.database.read() as connection:
                period = period_of(request, connection, each, first, last)
            results = _results(service, name, each, period)
            if name == "alerts":
                results = (alert_for(principal_of(request), alert) for alert in results)
            yield from ((each, result) for result in results)

    target = spooled_file()
    try:
        if form.startswith("fhir"):
            weeks = (week for _, week in rows("weeks"))
            results = chain(_as_observed(service, rows("days")), weeks)
            if form == "fhir":
                write_fhir(results, target, records)
            else:
                write_fhir_transaction(results, target, records, form.removeprefix("fhir-"))
        elif form == "omh":
            created = datetime.fromtimestamp(int(service.clock()), UTC)
            write_open_mhealth(_as_observed(service, rows("days")), created, target)
        else:
            (write_csv if form == "csv" else write_parquet)(_RESULTS[table], rows(table), target)
    except OSError as error:
        raise Unavailable("there is no room for the export") from error
    service.audit_log.record_each(principal_of(request), f"export {table} as {form}", chosen)

    extension, media_type = _FILES[form]
    return download(target, f"actistream-{table}.{extension}", media_type, **headers)


def _health_records(connection: Connection, subjects: list[str]) -> dict[str, HealthRecord]:
    return {subject: (read_profile(connection, subject) or Profile()).health_record for subject in subjects}


def _linked(records: dict[str, HealthRecord]) -> list[str]:
    """Our id is never taken for the server's, where it may be another patient's."""
    linked = [subject for subject, record in records.items() if patient_reference(record)]
    if records and not linked:
        raise UserError(
            "a Bundle for a server needs a `health_record` in the subject's profile: "
            "the server's `patient_id`, or a `number` with its `system`"
        )
    return linked


def _results(service: Service, name: str, subject: str, period: Period) -> Iterator[Any]:
    """No transaction stays open while the caller writes."""
    if name == "minutes":
        following: int | None = period.first_minute
        while following is not None:
            with service.database.read() as connection:
                minutes, following = list_minutes(
                    connection,
                    subject,
                    following,
                    period.last_minute,
                    _MINUTES_PER_READ,
                    service.behaviour_settings,
                )
            yield from minutes
        return
    results: list[Any]
    with service.database.read() as connection:
        if name == "bouts":
            results = read_bouts(connection, subject, period.first_minute, period.last_minute)
        elif name == "alerts":
            chosen = AlertFilter(
                subject=subject, first_minute=period.first_minute, last_minute=period.last_minute
            )
            results = list_alerts(connection, chosen, limit=None)
        else:
            results = list_dated(connection, name, subject, period, settings=service.behaviour_settings)
    yield from results


def _as_observed(service: Service, days: Iterator[tuple[str, Day]]) -> Iterator[Day]:
    """A resting heart rate typed into the profile is no observation, so the day's own takes its place."""
    for subject, own_days in groupby(days, key=lambda row: row[0]):
        with service.database.read() as connection:
            profile = read_profile(connection, subject)
        for _, day in own_days:
            if profile is not None and profile.resting_hr is not None:
                day.heart.resting_bpm = usable_low(day.heart)
            yield day


router = Router("/", route_handlers=[export_results], tags=["results"])
