"""Reading results. A subject needs no registration, so one that is unknown has empty listings."""

from datetime import date
from typing import Annotated, Any

from litestar import Router, get
from litestar.params import QueryParameter

from actistream.api import listings
from actistream.api.routes.parameters import From, SubjectPath, To, period_of
from actistream.clock import minute_of
from actistream.results.bout import Bout, BoutType
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.store.results import read_bouts
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.paging import (
    PAGE_SIZE,
    Cursor,
    CursorMinute,
    Limit,
    Page,
    next_path,
    page_of,
    read_cursor,
)


@get("/days", sync_to_thread=True)
def list_days(
    request: WebRequest,
    subject: SubjectPath,
    first: From = None,
    last: To = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[Day]:
    """Local days, oldest first."""
    return _dated(request, "days", subject, first, last, limit, cursor)


@get("/weeks", sync_to_thread=True)
def list_weeks(
    request: WebRequest,
    subject: SubjectPath,
    first: From = None,
    last: To = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[Week]:
    """Weeks from Monday to Sunday, oldest first."""
    return _dated(request, "weeks", subject, first, last, limit, cursor)


@get("/trends", sync_to_thread=True)
def list_trends(
    request: WebRequest,
    subject: SubjectPath,
    first: From = None,
    last: To = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[Trend]:
    """The trend as of each month, oldest first."""
    return _dated(request, "trends", subject, first, last, limit, cursor)


@get("/bouts", sync_to_thread=True)
def list_bouts(
    request: WebRequest,
    subject: SubjectPath,
    kind: Annotated[BoutType | None, QueryParameter(name="type")] = None,
    first: From = None,
    last: To = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[Bout]:
    """Bouts of sitting and of exercise, oldest first."""
    after = read_cursor(cursor, tuple[CursorMinute, BoutType])
    with service_of(request).database.read() as connection:
        period = period_of(request, connection, subject, first, last)
        bouts = read_bouts(
            connection, subject, period.first_minute, period.last_minute, kind, after, limit + 1
        )
    audit(request, "read bouts", subject)
    return page_of(request, bouts, limit, lambda bout: (minute_of(bout.start), bout.type))


@get("/minutes", sync_to_thread=True)
def list_minutes(
    request: WebRequest,
    subject: SubjectPath,
    first: From = None,
    last: To = None,
    limit: Limit = 1500,
    cursor: Cursor = None,
) -> Page[Minute]:
    """The minutes that have data. A page spans `limit` minutes, so one with gaps is shorter."""
    service = service_of(request)
    with service.database.read() as connection:
        period = period_of(request, connection, subject, first, last)
        start = max(period.first_minute, read_cursor(cursor, CursorMinute) or 0)
        minutes, following = listings.list_minutes(
            connection, subject, start, period.last_minute, limit, service.behaviour_settings
        )
    audit(request, "read minutes", subject)
    return Page(minutes, None if following is None else next_path(request, following))


def _dated(
    request: WebRequest,
    name: str,
    subject: str,
    first: str | None,
    last: str | None,
    limit: int,
    cursor: str | None,
) -> Page[Any]:
    after, service = read_cursor(cursor, date), service_of(request)
    with service.database.read() as connection:
        period = period_of(request, connection, subject, first, last)
        results = listings.list_dated(
            connection, name, subject, period, after, limit + 1, service.behaviour_settings
        )
    audit(request, f"read {name}", subject)
    return page_of(request, results, limit, listings.date_of)


router = Router(
    "/subjects/{subject:str}",
    route_handlers=[list_days, list_weeks, list_trends, list_bouts, list_minutes],
    opt={"access": "read"},
    tags=["results"],
)
