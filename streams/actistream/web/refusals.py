"""Keeping the records that the service refused, within bounds."""

from collections.abc import Sequence

from sqlalchemy import Connection

from actistream.store.rejections import Rejection, save_rejections, trim_rejections
from actistream.store.service_history import add_counts, slot_of
from actistream.web.settings import WebSettings

SOURCE = "http"


def keep_refusals(
    connection: Connection, rejections: Sequence[Rejection], settings: WebSettings, now_s: float
) -> None:
    """The oldest make room for the newest. Their senders were told, so nothing is lost silently."""
    distinct = {rejection.id: rejection for rejection in rejections[: settings.max_rejected_records]}
    save_rejections(connection, list(distinct.values()), now_s)
    trim_rejections(connection, SOURCE, settings.max_rejected_records, settings.max_rejected_bytes)
    add_counts(connection, slot_of(now_s), {"refused": len(rejections)})
