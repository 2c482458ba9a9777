"""Something that a person should be told."""

import hashlib
from datetime import datetime
from typing import Any, Literal

from msgspec import Struct

Withheld = Literal[
    "paused",
    "quiet_hours",
    "old_data",
    "already_moved",
    "superseded",
    "cooldown",
    "daily_cap",
    "unsure",
    "discharged",
    "turned_off",
    "not_drawn",
]


class Alert(Struct, kw_only=True):
    id: str
    subject: str
    type: str
    time: datetime
    message: str
    evidence: dict[str, Any]


def alert_id(subject: str, kind: str, *cause: object) -> str:
    """The same cause gives the same id in every runner and on every retry."""
    text = "\x00".join(str(part) for part in (subject, kind, *cause))
    return hashlib.sha256(text.encode()).hexdigest()[:32]
