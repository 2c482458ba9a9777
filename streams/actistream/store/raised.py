"""The alerts that a rule has decided before, sent or withheld."""

from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, bindparam, select

from actistream.results.alert import Alert, Withheld
from actistream.store.schema import alerts

_RAISED = select(alerts.c.body, alerts.c.withheld, alerts.c.minute, alerts.c.raised_at).where(
    alerts.c.subject == bindparam("subject"),
    alerts.c.minute.between(bindparam("first"), bindparam("last")),
    alerts.c.type == bindparam("kind"),
)


class Raised(NamedTuple):
    alert: Alert
    withheld: Withheld | None
    minute: int
    raised_at: float


def read_raised(
    connection: Connection, subject: str, kind: str, first_minute: int, last_minute: int
) -> list[Raised]:
    bounds = {"subject": subject, "kind": kind, "first": first_minute, "last": last_minute}
    return [
        Raised(msgspec.json.decode(body, type=Alert), withheld, minute, raised_at)
        for body, withheld, minute, raised_at in connection.execute(_RAISED, bounds).all()
    ]
