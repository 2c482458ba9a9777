"""Taking what the phone bridges and Open Wearables post.

Their `access` is `care`, since they change a patient's connection, but that is not what is checked: a bridge
`needs` only the `ingest` key that a phone holds, and the hub's signature takes the place of any key.
"""

from typing import Annotated

from anyio import to_thread
from litestar import Router, post
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.params import QueryParameter

from actistream.api.bodies import read_body
from actistream.api.routes.parameters import SubjectFilter
from actistream.connectors.connector import Ended
from actistream.connectors.health_auto_export import HealthAutoExport
from actistream.connectors.health_connect import HealthConnect
from actistream.connectors.open_wearables.connector import OpenWearables
from actistream.connectors.phone_bridge import PhoneBridge
from actistream.connectors.row_connector import Taken
from actistream.web.context import WebRequest, principal_of, service_of
from actistream.web.guard import FAILURES, chosen_subject, identify, require_for

KeyInUrl = Annotated[str | None, QueryParameter(description="An ingest key, in place of the header.")]

_UNSIGNED = "this needs the signature of Open Wearables, made with ACTISTREAM_OPEN_WEARABLES_SECRET"
_BRIDGE = {"access": "care", "needs": "ingest", "key_in_url": True, "takes": dict}


@post("/health-auto-export", opt=_BRIDGE, status_code=200, request_max_body_size=None)
async def push_from_health_auto_export(
    request: WebRequest, subject: SubjectFilter = None, key: KeyInUrl = None
) -> Taken:
    """The REST automation of Health Auto Export. The subject is the key's, or else must be named."""
    return await _from_phone(request, HealthAutoExport, subject)


@post("/health-connect", opt=_BRIDGE, status_code=200, request_max_body_size=None)
async def push_from_health_connect(
    request: WebRequest, subject: SubjectFilter = None, key: KeyInUrl = None
) -> Taken:
    """The JSON webhook of HC Webhook. The subject is the key's, or else must be named."""
    return await _from_phone(request, HealthConnect, subject)


async def _from_phone(request: WebRequest, kind: type[PhoneBridge], named: str | None) -> Taken:
    service, principal = service_of(request), principal_of(request)
    if (subject := chosen_subject(principal, named)) is None:
        raise PermissionDeniedException(
            "this key is bound to no subject; add `subject=ID` to the address, or use one that is"
        )
    if principal.panels is not None:
        await to_thread.run_sync(require_for, request, "ingest", subject)
    with service.buffers.share() as reserve:
        body = await read_body(request, reserve)
        try:
            taken = await to_thread.run_sync(
                service.connectors.get(kind).receive, subject, body, request.headers
            )
        except Ended as error:
            raise PermissionDeniedException(str(error)) from None
    service.audit_log.record_sending(principal, subject)
    return taken


async def _require_signature_headers(request: WebRequest, _: object) -> None:
    """No key stands in for the signature, which the route checks once it has the body."""
    if service_of(request).connectors.get(OpenWearables).may_be_signed(request.headers):
        return
    if await identify(request) is not None:
        raise PermissionDeniedException(_UNSIGNED)
    raise NotAuthorizedException(_UNSIGNED)


@post(
    "/open-wearables",
    access="care",
    guard=_require_signature_headers,
    status_code=200,
    request_max_body_size=None,
    takes=dict,
)
async def event_from_open_wearables(request: WebRequest) -> Taken:
    """A webhook of Open Wearables. It needs the endpoint's signature, and no key of any scope will do."""
    service = service_of(request)
    connector = service.connectors.get(OpenWearables)
    with service.buffers.share() as reserve:
        body = await read_body(request, reserve)
        if not await to_thread.run_sync(connector.is_signed, body, request.headers):
            FAILURES.warning("An Open Wearables event came with a signature that is wrong or too old")
            raise NotAuthorizedException(_UNSIGNED)
        return await to_thread.run_sync(connector.receive, body)


router = Router(
    "/connect",
    route_handlers=[push_from_health_auto_export, push_from_health_connect, event_from_open_wearables],
    tags=["records"],
)
