"""An alert with what became of it."""

from datetime import datetime

from actistream.results.alert import Alert, Withheld


class AlertView(Alert, kw_only=True):
    """`moved` says whether the person moved within 10 minutes of a nudge; null until that is known."""

    withheld: Withheld | None
    moved: bool | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    note: str | None
