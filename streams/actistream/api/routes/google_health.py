"""Where Google sends its notifications."""

import logging

from litestar import Response, Router, post
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.params import RawBody

from actistream.connectors.google_health.connector import GoogleHealth
from actistream.connectors.google_health.notifications import note_changes, read_changes
from actistream.logs import SparseLog
from actistream.web.context import WebConnection, WebRequest, service_of
from actistream.web.guard import identify

_REFUSALS = SparseLog(logging.getLogger(__name__))


async def _only_google(connection: WebConnection, _: BaseRouteHandler) -> None:
    connector = service_of(connection).connectors.get(GoogleHealth)
    if connector.is_notifier(connection.headers.get("authorization", "")):
        return
    if await identify(connection):
        raise PermissionDeniedException("only Google sends to this address, and no key opens it")
    raise NotAuthorizedException(
        "send ACTISTREAM_GOOGLE_NOTIFICATION_SECRET as `Authorization: Bearer SECRET`",
        headers={"WWW-Authenticate": "Bearer"},
    )


@post("/google-health", access="care", guard=_only_google, sync_to_thread=True, request_max_body_size=2**20)
def take_google_notification(request: WebRequest, body: RawBody) -> Response[None]:
    google = service_of(request).connectors.get(GoogleHealth).google
    if (changes := read_changes(body)) is None:
        return Response(None, status_code=201)
    if not google.keyset.verifies(request.headers.get("google-health-api-signature", ""), body):
        _REFUSALS.warning("A notification did not have Google's signature")
        raise NotAuthorizedException(
            "GOOGLE-HEALTH-API-SIGNATURE is missing, or is not Google's for this body"
        )
    note_changes(google, changes)
    return Response(None, status_code=204)


router = Router("/connect", route_handlers=[take_google_notification], include_in_schema=False)
