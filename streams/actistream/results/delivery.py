"""How far an alert got towards its patient."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

Step = Literal["sent", "delivered", "opened", "answered"]
Way = Literal["push", "sms", "mail", "page", "webhook", "stream", "app"]
Answer = Literal["moving", "not_now", "standing", "asleep"]


class Delivery(Struct, kw_only=True):
    """Each step is recorded by itself, the first time that it happens; none is inferred from another.

    `problem` says why the service's own message was not sent. `text` is what that message said.
    """

    ways: list[Way] = []
    sent_at: datetime | None = None
    delivered_at: datetime | None = None
    opened_at: datetime | None = None
    answered_at: datetime | None = None
    answer: Answer | None = None
    text: str | None = None
    problem: str | None = None
