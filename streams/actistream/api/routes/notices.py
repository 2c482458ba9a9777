"""Doubts about a subject's data."""

from litestar import Router, get

from actistream.api.routes.parameters import SubjectPath
from actistream.results.notice import DataNotice
from actistream.store.notices import read_notices
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.paging import Page


@get("/notices", access="read", sync_to_thread=True)
def list_notices(request: WebRequest, subject: SubjectPath) -> Page[DataNotice]:
    """What has looked wrong in the data in the last 14 days, newest first, each with what settles it."""
    service = service_of(request)
    with service.database.read() as connection:
        notices = read_notices(connection, subject, service.clock())
    audit(request, "read notices", subject)
    return Page(notices, None)


router = Router("/subjects/{subject:str}", route_handlers=[list_notices], tags=["results"])
