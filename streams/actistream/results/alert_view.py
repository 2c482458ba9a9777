"""An alert with what became of it."""

from datetime import datetime

from actistream.results.alert import Alert, Withheld
from actistream.results.delivery import Delivery
from actistream.results.note import WrittenNote


class AlertView(Alert, kw_only=True):
    """`moved` says whether the person moved within 10 minutes of a nudge; null until that is known.
    It is the nudge's outcome only if `delivery` names a way by which the nudge went.

    `notes` is the whole history, oldest first. `note` is the text that was last put, with any added since.
    """

    withheld: Withheld | None
    moved: bool | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
    notes: list[WrittenNote] = []  # noqa: RUF012
    delivery: Delivery | None = None
