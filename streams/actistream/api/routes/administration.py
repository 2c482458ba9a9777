"""Keys, webhooks and the audit log, for admins. A manager has the webhooks and the log of their panels."""

from contextlib import suppress
from typing import Annotated

from litestar import Router, delete, get, post
from litestar.exceptions import NotFoundException
from litestar.params import FromPath, QueryParameter, RawBody
from msgspec import Meta, Struct
from sqlalchemy import Connection

from actistream.access import keys
from actistream.access.panels import require_panel
from actistream.access.patients import NotAllowed, require
from actistream.alert_types import check_type
from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import PanelFilter, SubjectFilter
from actistream.delivery.addresses import Unresolved, parse_url, resolve
from actistream.records import Identifier
from actistream.store import webhooks
from actistream.store.audit import AuditEntry, read_audit
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.paging import PAGE_SIZE, Cursor, CursorSerial, Limit, Page, page_of, read_cursor


class WebhookRequest(Struct, forbid_unknown_fields=True):
    url: Annotated[str, Meta(max_length=2000)]
    types: list[str] = []
    subject: Identifier | None = None
    panel: Identifier | None = None


class CreatedKey(Struct):
    """The key is not shown again."""

    id: str
    key: str


@get("/keys", sync_to_thread=True)
def list_keys(request: WebRequest) -> Page[keys.Key]:
    """Every key, without its secret."""
    with service_of(request).database.read() as connection:
        return Page(keys.list_keys(connection), None)


@post("/keys", sync_to_thread=True, takes=keys.KeyRequest)
def create_key(request: WebRequest, body: RawBody) -> CreatedKey:
    """Make a key, for instance for a patient's phone or a member of staff."""
    service = service_of(request)
    wanted = decode_json(body, keys.KeyRequest)
    with service.database.write() as connection:
        key = keys.create_key(
            connection, wanted.scope, service.clock(), wanted.subject, wanted.name, wanted.staff
        )
    audit(request, f"create key {key.id}", wanted.subject)
    return CreatedKey(key.id, key.secret)


@delete("/keys/{key_id:str}", sync_to_thread=True)
def revoke_key(request: WebRequest, key_id: FromPath[str]) -> None:
    """Revoke a key, and end its browser sessions and event streams."""
    service = service_of(request)
    with service.database.write() as connection:
        revoked = keys.revoke_key(connection, key_id, service.clock())
    if revoked is None:
        raise NotFoundException("there is no such key")
    audit(request, f"revoke key {revoked}")


@get("/webhooks", needs="manage", sync_to_thread=True)
def list_webhooks(request: WebRequest) -> Page[webhooks.Webhook]:
    """Every endpoint, and how its deliveries are going."""
    with service_of(request).database.read() as connection:
        return Page(_own_webhooks(request, connection), None)


@post("/webhooks", needs="manage", sync_to_thread=True, takes=WebhookRequest)
def create_webhook(request: WebRequest, body: RawBody) -> webhooks.NewWebhook:
    """Register an endpoint for the alerts raised from now on."""
    service = service_of(request)
    wanted = decode_json(body, WebhookRequest)
    for kind in wanted.types:
        check_type(kind, "types")
    if wanted.panel is None and not principal_of(request).may("admin"):
        raise NotAllowed("a manager's webhook needs the `panel` whose alerts it gets")
    # Each attempt checks again. This is for the admin's sake, and the name may not be in DNS yet.
    with suppress(Unresolved):
        resolve(parse_url(wanted.url), service.delivery_settings.webhook_allow_private)
    with service.database.write() as connection:
        if wanted.panel is not None:
            require_panel(connection, principal_of(request), "manage", wanted.panel)
        if wanted.subject is not None:
            require(connection, principal_of(request), "manage", wanted.subject)
        webhook = webhooks.create_webhook(
            connection, wanted.url, service.clock(), wanted.types, wanted.subject, wanted.panel
        )
    audit(request, f"create webhook {webhook.id}", wanted.subject)
    return webhook


@post("/webhooks/{webhook_id:str}/resume", needs="manage", sync_to_thread=True, status_code=204)
def resume_webhook(request: WebRequest, webhook_id: FromPath[str]) -> None:
    """Enable the endpoint, and retry at once whatever waits for it."""
    with service_of(request).database.write() as connection:
        _require_webhook(request, connection, webhook_id)
        webhooks.resume_webhook(connection, webhook_id)
    audit(request, f"resume webhook {webhook_id}")


@delete("/webhooks/{webhook_id:str}", needs="manage", sync_to_thread=True)
def delete_webhook(request: WebRequest, webhook_id: FromPath[str]) -> None:
    """Remove the endpoint and whatever waits for it."""
    with service_of(request).database.write() as connection:
        _require_webhook(request, connection, webhook_id)
        webhooks.delete_webhook(connection, webhook_id)
    audit(request, f"delete webhook {webhook_id}")


@get("/audit", needs="manage", sync_to_thread=True)
def list_audit(
    request: WebRequest,
    subject: SubjectFilter = None,
    key_id: Annotated[
        str | None, QueryParameter(description="Only this key, or the sessions of this member of staff.")
    ] = None,
    limit: Limit = PAGE_SIZE,
    cursor: Cursor = None,
    panel: PanelFilter = None,
) -> Page[AuditEntry]:
    """Who read or changed whose data, newest first."""
    service = service_of(request)
    before = read_cursor(cursor, CursorSerial)
    reach = principal_of(request).reach_for("manage").narrowed(panel=panel)
    service.audit_log.save()
    with service.database.read() as connection:
        entries = read_audit(connection, subject, key_id, before, limit + 1, reach)
    audit(request, "read audit log")
    return page_of(request, entries, limit, lambda entry: entry.id)


def _own_webhooks(request: WebRequest, connection: Connection) -> list[webhooks.Webhook]:
    return webhooks.list_webhooks(connection, principal_of(request).reach_for("manage").panels)


def _require_webhook(request: WebRequest, connection: Connection, webhook_id: str) -> None:
    if all(webhook.id != webhook_id for webhook in _own_webhooks(request, connection)):
        raise NotFoundException("there is no such webhook")


router = Router(
    "/",
    route_handlers=[
        list_keys,
        create_key,
        revoke_key,
        list_webhooks,
        create_webhook,
        resume_webhook,
        delete_webhook,
        list_audit,
    ],
    opt={"access": "admin"},
    tags=["administration"],
)
