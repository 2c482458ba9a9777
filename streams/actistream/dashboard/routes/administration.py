"""The screens for keys, webhooks and the audit log. They reach every subject, so they are for admins."""

from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import urlsplit

import msgspec
from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath, FromQuery, QueryParameter
from litestar.response import Redirect
from sqlalchemy import Connection

from actistream.access import keys
from actistream.access.patients import panels_for
from actistream.alert_types import check_type
from actistream.dashboard.forms import Field, typed_text
from actistream.dashboard.paging import Page
from actistream.dashboard.routes.pages import Form, Html, default_zone, signed_in_page
from actistream.dashboard.wording import sentence
from actistream.delivery.addresses import Unresolved, parse_url, resolve
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.reasons import reason_for
from actistream.store import webhooks
from actistream.store.audit import read_audit
from actistream.web.context import WebRequest, audit, principal_of, service_of
from actistream.web.guard import chosen_subject

_LONGEST_URL = 2000
_SCOPES = {
    "ingest": "ingest: sends records",
    "read": "read: sees results",
    "care": "care: sends, sees and edits",
    "admin": "admin: does everything",
}
_KEY_FIELDS = (
    Field("name", "Name", hint="Who or what holds it, for the audit log."),
    Field("scope", "Scope", "select", choices=_SCOPES),
    Field("subject", "Patient ID", hint="Limits the key to one patient. Leave empty for all."),
)
_WEBHOOK_FIELDS = (
    Field("url", "Address", hint="Each alert is posted here, signed."),
    Field("subject", "Patient ID", hint="Only this patient's alerts. Leave empty for all."),
)


@get("/keys", sync_to_thread=True)
def keys_page(
    request: WebRequest, search: FromQuery[str] = "", page: Annotated[int, QueryParameter(ge=1)] = 1
) -> Html:
    return _keys_page(request, search, page)


@post("/keys", sync_to_thread=True)
def create_key(request: WebRequest, form: NamedDependency[Form]) -> Html:
    service = service_of(request)
    typed = {field.name: typed_text(form, field.name) for field in _KEY_FIELDS}
    try:
        wanted = msgspec.convert({name: text for name, text in typed.items() if text}, keys.KeyRequest)
    except msgspec.ValidationError as error:
        return _keys_page(request, status=400, typed=typed, problem=sentence(reason_for(error, "the form")))
    with service.database.write() as connection:
        key = keys.create_key(connection, wanted.scope, service.clock(), wanted.subject, wanted.name)
    audit(request, f"create key {key.id}", wanted.subject)
    return _keys_page(request, secret=key.secret)


@post("/keys/{key_id:str}/revoke", sync_to_thread=True)
def revoke_key(request: WebRequest, key_id: FromPath[str]) -> Redirect:
    service = service_of(request)
    if key_id == principal_of(request).key_id:
        raise UserError("you are signed in with this key; revoke it while signed in with another")
    with service.database.write() as connection:
        revoked = keys.revoke_key(connection, key_id, service.clock())
    if revoked is None:
        raise NotFoundException("There is no such key.")
    audit(request, f"revoke key {revoked}")
    return Redirect("/operations/keys", status_code=303)


@get("/webhooks", sync_to_thread=True)
def webhooks_page(request: WebRequest) -> Html:
    return _webhooks_page(request)


@post("/webhooks", sync_to_thread=True)
def create_webhook(request: WebRequest, form: NamedDependency[Form]) -> Html:
    service = service_of(request)
    typed = {field.name: typed_text(form, field.name) for field in _WEBHOOK_FIELDS}
    types = [str(kind) for kind in form.getall("types", [])]
    try:
        subject = chosen_subject(principal_of(request), typed["subject"] or None)
        for kind in types:
            check_type(kind, "types")
        if len(typed["url"]) > _LONGEST_URL:
            raise UserError(f"the address may have {_LONGEST_URL:,} characters at most")
        # Each attempt checks again. This is for the admin's sake, and the name may not be in DNS yet.
        with suppress(Unresolved):
            resolve(parse_url(typed["url"]), service.delivery_settings.webhook_allow_private)
        with service.database.write() as connection:
            webhook = webhooks.create_webhook(connection, typed["url"], service.clock(), types, subject)
    except UserError as error:
        return _webhooks_page(request, status=400, typed=typed, types=types, problem=sentence(str(error)))
    audit(request, f"create webhook {webhook.id}", subject)
    return _webhooks_page(request, secret=webhook.secret)


@post("/webhooks/{webhook_id:str}/resume", sync_to_thread=True)
def resume_webhook(request: WebRequest, webhook_id: FromPath[str]) -> Redirect:
    with service_of(request).database.write() as connection:
        found = webhooks.resume_webhook(connection, webhook_id)
    return _back_to_webhooks(request, found, f"resume webhook {webhook_id}")


@post("/webhooks/{webhook_id:str}/delete", sync_to_thread=True)
def delete_webhook(request: WebRequest, webhook_id: FromPath[str]) -> Redirect:
    with service_of(request).database.write() as connection:
        found = webhooks.delete_webhook(connection, webhook_id)
    return _back_to_webhooks(request, found, f"delete webhook {webhook_id}")


@get("/audit", sync_to_thread=True)
def audit_page(
    request: WebRequest,
    subject: FromQuery[str] = "",
    key_id: FromQuery[str] = "",
    before: Annotated[int | None, QueryParameter(ge=0, le=2**53)] = None,
) -> Html:
    service = service_of(request)
    service.audit_log.save()
    with service.database.read() as connection:
        entries = read_audit(
            connection, subject.strip() or None, key_id.strip() or None, before, Page.size + 1
        )
    audit(request, "read audit log")
    return signed_in_page(
        request,
        "operations_audit.html",
        section="operations",
        entries=entries[: Page.size],
        older=entries[Page.size - 1].id if len(entries) > Page.size else None,
        query={"subject": subject, "key_id": key_id},
        is_newest=before is None,
        zone=find_zone(default_zone(request)),
    )


def webhooks_by_host(connection: Connection) -> list[tuple[str | None, webhooks.Webhook]]:
    return [(urlsplit(hook.url).hostname, hook) for hook in webhooks.list_webhooks(connection)]


def _keys_page(request: WebRequest, search: str = "", number: int = 1, **outcome: Any) -> Html:
    """Keys in force come first, the newest on top."""
    with service_of(request).database.read() as connection:
        listed = sorted(
            keys.list_keys(connection), key=lambda key: (key.revoked, -key.created_at.timestamp())
        )
    wanted = search.strip().casefold()
    found = [
        key for key in listed if wanted in f"{key.id} {key.name} {key.scope} {key.subject or ''}".casefold()
    ]
    page: Page[keys.Key] = Page(number, len(found))
    page.items = found[page.offset : page.offset + page.size]
    return _screen(request, "keys", outcome, fields=_KEY_FIELDS, page=page, search=search)


def _webhooks_page(request: WebRequest, **outcome: Any) -> Html:
    with service_of(request).database.read() as connection:
        listed, panels = webhooks_by_host(connection), panels_for(connection, principal_of(request), "read")
    return _screen(
        request,
        "webhooks",
        {"types": [], **outcome},
        fields=_WEBHOOK_FIELDS,
        webhooks=listed,
        panels={panel.id: panel.name for panel in panels},
    )


def _screen(request: WebRequest, name: str, outcome: dict[str, Any], **context: Any) -> Html:
    """`outcome` is that of the screen's form: a new `secret`, or a `problem` with what was `typed`."""
    blank: dict[str, Any] = {"typed": {}, "problem": None, "secret": None}
    return signed_in_page(
        request, f"operations_{name}.html", section="operations", **(blank | outcome), **context
    )


def _back_to_webhooks(request: WebRequest, found: bool, action: str) -> Redirect:
    if not found:
        raise NotFoundException("There is no such webhook.")
    audit(request, action)
    return Redirect("/operations/webhooks", status_code=303)


router = Router(
    "/operations",
    route_handlers=[
        keys_page,
        create_key,
        revoke_key,
        webhooks_page,
        create_webhook,
        resume_webhook,
        delete_webhook,
        audit_page,
    ],
    opt={"access": "admin"},
)
