"""Importing a roster, after a preview."""

from litestar import get, post
from litestar.datastructures import UploadFile
from litestar.di import NamedDependency

from actistream.dashboard.forms import Field, plain_problem, typed_text
from actistream.dashboard.routes.pages import Form, Html, default_zone, panel_field, signed_in_page
from actistream.errors import UserError
from actistream.profile import Profile
from actistream.programme.morning import local_now
from actistream.programme.roster import COLUMNS, DateOrder, read_roster
from actistream.programme.roster_import import RosterOutcome, import_roster
from actistream.programme.sheets import MAX_BYTES
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.staff_writing import require_staff

_FORM_BYTES = 65_536
_ORDERS: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy"}
_DATE_ORDER = Field(
    "date_order",
    "Date order",
    "select",
    "How to read 01/02/2026.",
    {"": "As the file shows", "dmy": "Day first", "mdy": "Month first"},
)


@get("/roster", access="care", sync_to_thread=True)
def roster_page(request: WebRequest) -> Html:
    require_staff(request)
    return _page(request, {}, None, None)


@post(
    "/roster",
    access="care",
    sync_to_thread=True,
    status_code=200,
    request_max_body_size=MAX_BYTES + _FORM_BYTES,
)
def send_roster(request: WebRequest, form: NamedDependency[Form]) -> Html:
    """The button of a preview sends its `digest`, and only that imports."""
    require_staff(request)
    service, importer = service_of(request), principal_of(request)
    typed = {name: typed_text(form, name) for name in ("panel", "date_order", "digest")}
    file = form.get("files")
    try:
        if not isinstance(file, UploadFile) or not file.filename:
            raise UserError("choose a file")
        today = local_now(Profile(), service.clock(), default_zone(request)).date()
        roster = read_roster(file.file.read(), today, _ORDERS.get(typed["date_order"]))
    except UserError as error:
        return _page(request, typed, None, plain_problem(error))
    with service.database.write() as connection:
        outcome = import_roster(
            connection,
            roster,
            importer,
            service.clock(),
            panel=typed["panel"] or None,
            digest=typed["digest"],
        )
    named = outcome.known_subjects()
    service.audit_log.record_each(importer, "import roster" if outcome.imported else "preview roster", named)
    return _page(request, typed, outcome, None)


def _page(
    request: WebRequest, values: dict[str, str], outcome: RosterOutcome | None, problem: str | None
) -> Html:
    return signed_in_page(
        request,
        "roster.html",
        fields=[*panel_field(request), _DATE_ORDER],
        values=values,
        outcome=outcome,
        problem=problem,
        columns=[column.label for column in COLUMNS.values()],
        max_bytes=MAX_BYTES,
        plain_problem=plain_problem,
    )
