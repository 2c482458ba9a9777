"""A subject's connections to sources of live data."""

from typing import Annotated

from litestar import Router, delete, get, post
from litestar.exceptions import NotFoundException
from litestar.params import PathParameter, RawBody
from msgspec import Struct

from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import SubjectPath
from actistream.connectors.connector import Connector
from actistream.connectors.health import ConnectionView
from actistream.connectors.open_wearables.connector import OpenWearables
from actistream.connectors.phone_bridge import PhoneBridge
from actistream.errors import UserError
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.paging import Page

SourcePath = Annotated[str, PathParameter(description="Such as `health-connect` or `open-wearables`.")]


class ConnectionRequest(Struct, forbid_unknown_fields=True):
    """`user` is the patient's id in Open Wearables. A phone bridge takes none."""

    user: str | None = None


class NewConnection(Struct):
    """`key` is for a phone bridge, and is shown only here."""

    source: str
    key: str | None = None


@get("/{subject:str}/connections", access="read", sync_to_thread=True)
def list_connections(request: WebRequest, subject: SubjectPath) -> Page[ConnectionView]:
    """The subject's connections, with the health of each."""
    views = service_of(request).connectors.views_of(subject)
    if not views:
        _require_known(request, subject)
    audit(request, "read connections", subject)
    return Page(views, None)


@post(
    "/{subject:str}/connections/{source:str}",
    access="care",
    sync_to_thread=True,
    takes=ConnectionRequest,
    body_optional=True,
)
def create_connection(
    request: WebRequest, subject: SubjectPath, source: SourcePath, body: RawBody
) -> NewConnection:
    """Make a key for a phone bridge, or link a user of Open Wearables. It replaces the connection before."""
    connector, wanted = _connector(request, source), decode_json(body or b"{}", ConnectionRequest)
    _require_known(request, subject)
    key = None
    if isinstance(connector, PhoneBridge):
        key = connector.connect(subject).secret
    elif not isinstance(connector, OpenWearables) or principal_of(request).is_patient:
        who = "the care team" if isinstance(connector, OpenWearables) else "the patient, on their own page,"
        raise UserError(f"only {who} can connect {connector.title}")
    else:
        connector.connect(subject, wanted.user or "")
    audit(request, f"connect {source}", subject)
    return NewConnection(source, key)


@delete("/{subject:str}/connections/{source:str}", access="care", sync_to_thread=True)
def end_connection(request: WebRequest, subject: SubjectPath, source: SourcePath) -> None:
    """End a connection. The data that came through it stays."""
    if not _connector(request, source).end(subject):
        raise NotFoundException("the subject has no such connection")
    audit(request, f"disconnect {source}", subject)


def _connector(request: WebRequest, source: str) -> Connector:
    connectors = service_of(request).connectors.by_name
    if source not in connectors:
        raise NotFoundException(f"the source must be one of {', '.join(connectors)}")
    return connectors[source]


def _require_known(request: WebRequest, subject: str) -> None:
    with service_of(request).database.read() as connection:
        if read_profile(connection, subject) is None:
            raise NotFoundException("there is no such subject")


router = Router(
    "/subjects", route_handlers=[list_connections, create_connection, end_connection], tags=["subjects"]
)
