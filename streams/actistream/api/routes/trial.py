"""A trial's estimate and its log."""

from typing import Annotated

from litestar import Router, get
from litestar.params import FromQuery, QueryParameter
from litestar.response import Stream

from actistream.api.downloads import download, spooled_file
from actistream.api.routes.parameters import NurseFilter, PanelFilter, SubjectFilter
from actistream.runners.ingest import Unavailable
from actistream.trials.export import Format, export_log
from actistream.trials.log import CONTEXT, Outcome, read_points
from actistream.trials.report import Report, build_report
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.guard import chosen_reach

Context = Annotated[list[str] | None, QueryParameter(description=f"Any of {', '.join(CONTEXT)}.")]

_MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "parquet": "application/vnd.apache.parquet"}


@get("/trial", access="read", sync_to_thread=True)
def estimate_effect(
    request: WebRequest,
    outcome: FromQuery[Outcome] = "break",
    control: Context = None,
    moderator: Context = None,
    panel: PanelFilter = None,
    nurse: NurseFilter = None,
) -> Report:
    """The effect of sending a nudge, among the patients whom the key may read."""
    reach = chosen_reach(request, None, panel, nurse)
    with service_of(request).database.read() as connection:
        points = read_points(connection, reach, outcome, control or (), moderator or ())
    audit(request, "read trial")
    return build_report(points)


@get("/trial/decisions", access="read", sync_to_thread=True)
def export_decisions(
    request: WebRequest,
    form: Annotated[Format, QueryParameter(name="format")] = "csv",
    subject: SubjectFilter = None,
    panel: PanelFilter = None,
    nurse: NurseFilter = None,
) -> Stream:
    """Every decision point with its outcomes, as CSV or Parquet."""
    service, reach = service_of(request), chosen_reach(request, subject, panel, nurse)
    target = spooled_file()
    try:
        subjects = export_log(service.database, reach, form, target)
    except OSError as error:
        raise Unavailable("there is no room for the export") from error
    service.audit_log.record_each(principal_of(request), f"export decisions as {form}", subjects)
    return download(target, f"actistream-decisions.{form}", _MEDIA_TYPES[form])


router = Router("/", route_handlers=[estimate_effect, export_decisions], tags=["results"])
