"""The endpoints that are registered for alerts."""

import base64
import secrets
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, func, select

from actistream.errors import UserError
from actistream.store.alert_feed import newest_sequence
from actistream.store.schema import deliveries, webhooks

MAX_WEBHOOKS = 100

_webhooks = webhooks.c


class Webhook(Struct, kw_only=True):
    """No `types` means all. `disabled` is the reason. `failures` counts those since the last success."""

    id: str
    url: str
    types: list[str]
    subject: str | None
    disabled: str | None
    failures: int
    last_error: str | None
    last_success_at: datetime | None
    pending: int
    panel: str | None = None


class NewWebhook(Struct):
    """The secret is not shown again."""

    id: str
    url: str
    secret: str


class Backlog(NamedTuple):
    failing: int
    pending: int
    oldest_at: float | None


def create_webhook(
    connection: Connection,
    url: str,
    now_s: float,
    types: Sequence[str] = (),
    subject: str | None = None,
    panel: str | None = None,
) -> NewWebhook:
    """The endpoint gets the alerts raised from now on."""
    if connection.execute(select(func.count()).select_from(webhooks)).scalar_one() >= MAX_WEBHOOKS:
        raise UserError(f"there are {MAX_WEBHOOKS} webhooks already; delete one")
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = NewWebhook(id=secrets.token_hex(8), url=url, secret=secret)
    connection.execute(
        webhooks.insert().values(
            id=webhook.id,
            url=url,
            secret=secret,
            types=" ".join(sorted(set(types))),
            subject=subject,
            panel=panel,
            created_at=now_s,
            cursor=newest_sequence(connection),
            failures=0,
            paused_until=0,
            lease_until=0,
        )
    )
    return webhook


def list_webhooks(connection: Connection, panels: Collection[str] | None = None) -> list[Webhook]:
    """All, or those that belong to one of `panels`."""
    pending = select(func.count()).where(deliveries.c.webhook == _webhooks.id).scalar_subquery()
    query = select(webhooks, pending.label("pending")).order_by(_webhooks.created_at, _webhooks.id)
    if panels is not None:
        query = query.where(_webhooks.panel.in_(panels))
    return [
        Webhook(
            id=row.id,
            url=row.url,
            types=row.types.split(),
            subject=row.subject,
            disabled=row.disabled,
            failures=row.failures,
            last_error=row.last_error,
            last_success_at=row.last_success_at and datetime.fromtimestamp(int(row.last_success_at), UTC),
            pending=row.pending,
            panel=row.panel,
        )
        for row in connection.execute(query)
    ]


def resume_webhook(connection: Connection, webhook_id: str) -> bool:
    """Enable the endpoint, and retry at once whatever waits for it."""
    enabling = webhooks.update().where(_webhooks.id == webhook_id).values(disabled=None, paused_until=0)
    found = connection.execute(enabling).rowcount > 0
    connection.execute(deliveries.update().where(deliveries.c.webhook == webhook_id).values(due_at=0))
    return found


def delete_webhook(connection: Connection, webhook_id: str) -> bool:
    found = connection.execute(webhooks.delete().where(_webhooks.id == webhook_id)).rowcount > 0
    connection.execute(deliveries.delete().where(deliveries.c.webhook == webhook_id))
    return found


def read_backlog(connection: Connection) -> Backlog:
    failing = connection.execute(select(func.count()).where(_webhooks.failures > 0)).scalar_one()
    pending, oldest_at = connection.execute(select(func.count(), func.min(deliveries.c.queued_at))).one()
    return Backlog(failing, pending, oldest_at)
