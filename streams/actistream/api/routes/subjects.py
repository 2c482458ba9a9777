"""Subjects and their profiles."""

from typing import Annotated, Any

from litestar import Router, get, put
from litestar.exceptions import NotFoundException
from litestar.params import QueryParameter, RawBody

from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import SubjectPath
from actistream.profile import Profile
from actistream.store import subject_list
from actistream.store.subject_list import Subject
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.paging import PAGE_SIZE, Cursor, CursorText, Limit, Page, page_of, read_cursor


@get("/", access="read", sync_to_thread=True)
def list_subjects(
    request: WebRequest,
    search: Annotated[
        str | None, QueryParameter(max_length=200, description="Part of an id or name.")
    ] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
) -> Page[Subject]:
    """Subjects in order of id."""
    after = read_cursor(cursor, CursorText)
    only = principal_of(request).subject
    with service_of(request).database.read() as connection:
        subjects = subject_list.list_subjects(connection, only, search, after, limit + 1)
    audit(request, "read subjects")
    return page_of(request, subjects, limit, lambda subject: subject.id)


@get("/{subject:str}", access="read", sync_to_thread=True)
def read_subject(request: WebRequest, subject: SubjectPath) -> Subject:
    """The profile, and the subject at a glance."""
    with service_of(request).database.read() as connection:
        found = subject_list.read_subject(connection, subject)
    if found is None:
        raise NotFoundException("there is no such subject")
    audit(request, "read profile", subject)
    return found


@put("/{subject:str}", access="care", sync_to_thread=True, takes=Profile)
def change_subject(request: WebRequest, subject: SubjectPath, body: RawBody) -> Subject:
    """Create the subject or change its profile. Fields left out stay; null clears one."""
    service = service_of(request)
    changes = decode_json(body, dict[str, Any])
    # So that what GET returned can be edited and sent back.
    changes.pop("latest", None)
    if changes.get("id") == subject:
        del changes["id"]
    with service.database.write() as connection:
        update_profile(connection, subject, changes, service.clock())
        [changed] = subject_list.list_subjects(connection, only=subject)
    audit(request, "change profile", subject)
    return changed


router = Router("/subjects", route_handlers=[list_subjects, read_subject, change_subject], tags=["subjects"])
