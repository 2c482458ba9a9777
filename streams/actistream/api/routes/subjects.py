"""Subjects and their profiles."""

from typing import Annotated, Any

from litestar import Router, get, put
from litestar.exceptions import NotFoundException
from litestar.params import QueryParameter, RawBody

from actistream.access.patients import admit
from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import NurseFilter, PanelFilter, SubjectPath
from actistream.profile import Profile
from actistream.store import subject_list
from actistream.store.subject_list import Subject
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.guard import chosen_reach
from actistream.web.paging import PAGE_SIZE, Cursor, CursorText, Limit, Page, page_of, read_cursor
from actistream.web.profile_versions import require_unchanged


@get("/", access="read", sync_to_thread=True)
def list_subjects(
    request: WebRequest,
    search: Annotated[
        str | None, QueryParameter(max_length=200, description="Part of an id or name.")
    ] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
    panel: PanelFilter = None,
    nurse: NurseFilter = None,
) -> Page[Subject]:
    """Subjects in order of id."""
    after = read_cursor(cursor, CursorText)
    reach = chosen_reach(request, None, panel, nurse)
    with service_of(request).database.read() as connection:
        subjects = subject_list.list_subjects(connection, None, search, after, limit + 1, reach)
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


@put("/{subject:str}", access="care", sync_to_thread=True, takes=Profile, admits=True)
def change_subject(
    request: WebRequest,
    subject: SubjectPath,
    body: RawBody,
    panel: Annotated[str | None, QueryParameter(description="A panel to join, by id or name.")] = None,
) -> Subject:
    """Create the subject or change its profile. Fields left out stay; null clears one.

    A body with the `version` that was read is refused if the profile has changed since.
    """
    service = service_of(request)
    changes = decode_json(body, dict[str, Any])
    # So that what GET returned can be edited and sent back.
    changes.pop("latest", None)
    version = changes.pop("version", None)
    if changes.get("id") == subject:
        del changes["id"]
    with service.database.write() as connection:
        admit(connection, principal_of(request), [subject], panel)
        require_unchanged(request, connection, subject, version)
        update_profile(connection, subject, changes, service.clock())
        [changed] = subject_list.list_subjects(connection, only=subject)
    audit(request, "change profile", subject)
    return changed


router = Router("/subjects", route_handlers=[list_subjects, read_subject, change_subject], tags=["subjects"])
