"""The morning list, a patient's course and dated events, and notes."""

import datetime as dt
from typing import Annotated

from litestar import Router, delete, get, post
from litestar.exceptions import NotFoundException
from litestar.params import FromPath, FromQuery, QueryParameter, RawBody
from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection

from actistream.api.bodies import decode_json
from actistream.api.routes.alerts import NewNote
from actistream.api.routes.parameters import From, SubjectPath, To, period_of
from actistream.behaviour.present import read_present_days
from actistream.errors import UserError
from actistream.profile import Programme
from actistream.programme.course import COMPARED_DAYS, Comparison, Course, Step, chart_course, read_comparison
from actistream.programme.morning import Briefing, rank_patients, read_briefings
from actistream.results.milestone import Milestone
from actistream.results.note import WrittenNote
from actistream.store import milestones, notes
from actistream.store.ranking import ListChoices, Order, Show
from actistream.store.subject_list import lock_if_present, read_listed
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.guard import chosen_reach
from actistream.web.paging import (
    PAGE_SIZE,
    Cursor,
    CursorMinute,
    CursorSerial,
    Limit,
    Page,
    next_path,
    page_of,
    read_cursor,
)
from actistream.web.staff_writing import author_of, require_staff


class MorningRow(Briefing, kw_only=True):
    subject: str
    name: str | None
    simulated: bool
    programme: Programme


class MorningList(Struct):
    """`counts` has the number of patients for each value of `show`."""

    items: list[MorningRow]
    next: str | None
    counts: dict[Show, int]


class NewMilestone(Struct, forbid_unknown_fields=True):
    date: dt.date
    label: str


@get("/morning-list", access="read", sync_to_thread=True)
def read_morning_list(
    request: WebRequest,
    show: FromQuery[Show] = "all",
    order: FromQuery[Order] = "attention",
    search: Annotated[str, QueryParameter(max_length=200, description="Parts of an id or name.")] = "",
    panel: Annotated[str | None, QueryParameter(description="Only this panel's patients.")] = None,
    nurse: Annotated[str | None, QueryParameter(description="Only this member of staff's patients.")] = None,
    limit: Annotated[int, QueryParameter(ge=1, le=500, description="The most items on a page.")] = 50,
    cursor: Cursor = None,
) -> MorningList:
    """Patients with their open alerts, their problems that go on, and their last two weeks."""
    service, offset = service_of(request), read_cursor(cursor, CursorMinute) or 0
    now_s, zone = service.clock(), service.behaviour_settings.timezone or "UTC"
    choices = ListChoices(chosen_reach(request, None, panel, nurse), search.strip(), show, order)
    with service.database.read() as connection:
        ranked = rank_patients(connection, choices, now_s, zone, offset, limit)
        rows = read_listed(connection, ranked.ids)
        briefings = read_briefings(connection, rows.values(), now_s, zone)
    items = [
        MorningRow(
            subject=row.id,
            name=row.profile.name,
            simulated=row.profile.simulated,
            programme=row.profile.programme,
            **asdict(briefings[row.id]),
        )
        for row in (rows[subject] for subject in ranked.ids if subject in rows)
    ]
    audit(request, "read patient list")
    more = offset + limit < ranked.counts[show]
    return MorningList(items, next_path(request, offset + limit) if more else None, ranked.counts)


@get("/subjects/{subject:str}/course", access="read", sync_to_thread=True)
def read_course(
    request: WebRequest,
    subject: SubjectPath,
    by: FromQuery[Step] = "day",
    first: From = None,
    last: To = None,
) -> Course:
    """Steps, MVPA, sitting, wear and resting pulse, for each day or week that has data."""
    service = service_of(request)
    with service.database.read() as connection:
        period = period_of(request, connection, subject, first, last)
        days = read_present_days(
            connection, subject, service.behaviour_settings, period.first_date, period.last_date
        )
    audit(request, "read course", subject)
    start = days[0].date if days and not first else period.first_date
    return chart_course(days, start, days[-1].date if days and not last else period.last_date, by)


@get("/subjects/{subject:str}/comparison", access="read", sync_to_thread=True)
def compare_around_date(
    request: WebRequest,
    subject: SubjectPath,
    around: Annotated[dt.date, QueryParameter(description="A local date, such as an operation's.")],
    days: Annotated[int, QueryParameter(ge=3, le=365, description="On each side.")] = COMPARED_DAYS,
) -> Comparison:
    """Daily means before a date, after it, and lately."""
    if not 1970 < around.year < 2200:
        raise UserError(f"`around` is in the year {around.year}; give all four digits of the year")
    with service_of(request).database.read() as connection:
        comparison = read_comparison(connection, subject, around, days)
    audit(request, "read course", subject)
    return comparison


@get("/subjects/{subject:str}/milestones", access="read", sync_to_thread=True)
def list_milestones(request: WebRequest, subject: SubjectPath) -> Page[Milestone]:
    """Dated events, such as an operation, in order of date. Not for a key bound to a subject."""
    require_staff(request)
    with service_of(request).database.read() as connection:
        found = milestones.list_milestones(connection, subject)
    audit(request, "read events", subject)
    return Page(found, None)


@post("/subjects/{subject:str}/milestones", access="care", sync_to_thread=True, takes=NewMilestone)
def add_milestone(request: WebRequest, subject: SubjectPath, body: RawBody) -> Milestone:
    """Add a dated event. The same label on the same date is the same event."""
    require_staff(request)
    new = decode_json(body, NewMilestone)
    with service_of(request).database.write() as connection:
        _require_subject(connection, subject)
        added = milestones.add_milestone(connection, subject, new.date, new.label, author_of(request))
    audit(request, "add event", subject)
    return added


@delete("/subjects/{subject:str}/milestones/{milestone_id:str}", access="care", sync_to_thread=True)
def remove_milestone(request: WebRequest, subject: SubjectPath, milestone_id: FromPath[str]) -> None:
    """Remove a dated event."""
    require_staff(request)
    with service_of(request).database.write() as connection:
        if not milestones.remove_milestone(connection, subject, milestone_id):
            raise NotFoundException("there is no such event")
    audit(request, "remove event", subject)


@get("/subjects/{subject:str}/notes", access="read", sync_to_thread=True)
def list_notes(
    request: WebRequest, subject: SubjectPath, limit: Limit = PAGE_SIZE, cursor: Cursor = None
) -> Page[WrittenNote]:
    """Notes on the patient and on their alerts, newest first. Not for a key bound to a subject."""
    require_staff(request)
    before = read_cursor(cursor, CursorSerial)
    with service_of(request).database.read() as connection:
        found = notes.list_notes(connection, subject, before, limit + 1)
    audit(request, "read notes", subject)
    return page_of(request, found, limit, lambda note: note.id)


@post("/subjects/{subject:str}/notes", access="care", sync_to_thread=True, takes=NewNote)
def add_note(request: WebRequest, subject: SubjectPath, body: RawBody) -> WrittenNote:
    """Add a note on the patient. It cannot be changed afterwards."""
    require_staff(request)
    text = decode_json(body, NewNote).note
    with service_of(request).database.write() as connection:
        _require_subject(connection, subject)
        added = notes.add_note(connection, subject, text, author_of(request))
    audit(request, "note patient", subject)
    return added


def _require_subject(connection: Connection, subject: str) -> None:
    if not lock_if_present(connection, subject):
        raise NotFoundException("there is no such subject")


router = Router(
    "/",
    route_handlers=[
        read_morning_list,
        read_course,
        compare_around_date,
        list_milestones,
        add_milestone,
        remove_milestone,
        list_notes,
        add_note,
    ],
    tags=["programme"],
)
