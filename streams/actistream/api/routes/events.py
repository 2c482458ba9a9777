"""Alerts as server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated

import msgspec
from anyio import to_thread
from litestar import Router, get
from litestar.params import HeaderParameter, QueryParameter
from litestar.response import Stream
from sqlalchemy.exc import SQLAlchemyError

from actistream.access.principal import Principal
from actistream.access.sessions import TICKET_LIFETIME_S, create_ticket
from actistream.alert_types import check_type, nudge_types
from actistream.api.routes.parameters import NurseFilter, PanelFilter, SubjectFilter, TypeFilter
from actistream.delivery.feed import POLL_INTERVAL_S, expiry_at
from actistream.errors import UserError
from actistream.results.alert import Alert
from actistream.runners.ingest import Unavailable
from actistream.store.alert_feed import FeedItem, newest_sequence, read_fresh
from actistream.store.reach import Reach
from actistream.store.receipts import note_passed_on
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.guard import chosen_reach, identify

_BATCH = 500
_HEARTBEAT_S = 15
_MAX_SEQUENCE = 2**53


class Ticket(msgspec.Struct):
    ticket: str
    expires_at: datetime


@get("/events", access="read", sync_to_thread=True, media_type="text/event-stream", ticket_in_url=True)
def stream_alerts(
    request: WebRequest,
    subject: SubjectFilter = None,
    kind: TypeFilter = None,
    after: Annotated[
        int | None,
        QueryParameter(ge=0, le=_MAX_SEQUENCE, description="As Last-Event-ID; 0 is the beginning."),
    ] = None,
    last_event_id: Annotated[
        int | None, HeaderParameter(name="Last-Event-ID", ge=0, le=_MAX_SEQUENCE)
    ] = None,
    panel: PanelFilter = None,
    nurse: NurseFilter = None,
    ticket: Annotated[
        str | None, QueryParameter(description="From /v1/events/ticket, in place of a key.")
    ] = None,
) -> Stream:
    """Each sent alert as an `alert` event: from now on, or from after `Last-Event-ID`."""
    check_type(kind, "type")
    service = service_of(request)
    service.event_streams.check(1)
    subject = chosen_reach(request, subject).subject
    with service.database.read() as connection:
        newest = newest_sequence(connection)
    asked = after if last_event_id is None else last_event_id
    # An id beyond the newest comes from before a restore, and would hide the alerts that reuse its numbers.
    position = newest if asked is None else min(asked, newest)
    audit(request, "read event stream", subject)
    return Stream(
        _events(request, position, lambda viewer: viewer.reach.narrowed(subject, panel, nurse), kind),
        media_type="text/event-stream",
        headers={"X-Accel-Buffering": "no"},
    )


@get("/events/ticket", access="read", sync_to_thread=True)
def issue_ticket(request: WebRequest) -> Ticket:
    """For a browser's `EventSource`, which cannot send a key. It opens only the event stream, for an hour."""
    service, viewer = service_of(request), principal_of(request)
    if viewer.csrf_token:
        raise UserError("ask with a key; a session opens the event stream by itself")
    with service.database.write() as connection:
        now_s = service.clock()
        ticket = create_ticket(connection, viewer.key_id, now_s)
    return Ticket(ticket, datetime.fromtimestamp(int(now_s + TICKET_LIFETIME_S), UTC))


async def _events(
    request: WebRequest, position: int, reach_of: Callable[[Principal], Reach], kind: str | None
) -> AsyncIterator[str]:
    """Ends at shutdown, in an outage, or when access is withdrawn. The client resumes from its last id."""
    service = service_of(request)
    with suppress(SQLAlchemyError, Unavailable), service.event_streams.share() as take:
        take(1)
        # With an id from the start, a client that loses the stream before its first alert misses nothing.
        yield f"retry: 2000\nid: {position}\n\n"
        heartbeat_at = time.monotonic() + _HEARTBEAT_S
        while not service.stopping.is_set():
            if service.feed.is_stale:
                await to_thread.run_sync(service.feed.refresh)
            if (newest := service.feed.newest) > position:
                # Asked afresh each time, so that a change of panels holds for the very next alert.
                if (viewer := await identify(request)) is None:
                    return
                items = await to_thread.run_sync(_read, request, position, newest, reach_of(viewer), kind)
                for item in items:
                    yield f"id: {item.sequence}\nevent: alert\ndata: {item.body}\n\n"
                # A nurse who is watching is no way to the patient.
                if items and not viewer.csrf_token and viewer.staff_id is None:
                    await to_thread.run_sync(_note_sent, request, items)
                position = items[-1].sequence if len(items) == _BATCH else newest
            if time.monotonic() >= heartbeat_at:
                if await identify(request) is None:
                    return
                yield ": alive\n\n"
                heartbeat_at = time.monotonic() + _HEARTBEAT_S
            if position >= newest:
                await asyncio.sleep(POLL_INTERVAL_S)


def _read(request: WebRequest, after: int, through: int, reach: Reach, kind: str | None) -> list[FeedItem]:
    service = service_of(request)
    expiry = expiry_at(service.delivery_settings, service.clock())
    with service.database.read() as connection:
        return read_fresh(connection, after, through, expiry, reach=reach, kind=kind, limit=_BATCH)


def _note_sent(request: WebRequest, items: list[FeedItem]) -> None:
    service, types = service_of(request), nudge_types()
    nudges = [item.sequence for item in items if msgspec.json.decode(item.body, type=Alert).type in types]
    if nudges:
        # A store that cannot be written must not end the stream.
        with suppress(SQLAlchemyError), service.database.write() as connection:
            note_passed_on(connection, nudges, types, "stream", service.clock())


router = Router("/", route_handlers=[stream_alerts, issue_ticket], tags=["alerts"])
