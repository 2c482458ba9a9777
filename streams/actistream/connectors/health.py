"""Connections as the pages and the API show them."""

from datetime import UTC, datetime

from msgspec import Struct

from actistream.connectors.connector import Connector
from actistream.connectors.phone_bridge import PhoneBridge
from actistream.store.connections import Link, Resolution, State

# No source that works stays away this long.
QUIET_S = 2 * 86_400


class ConnectionView(Struct):
    """`quiet`: nothing new for two days. `coarse`: a setting in the phone's app would give minutes."""

    source: str
    title: str
    state: State
    since: datetime
    last_heard: datetime | None
    data_until: datetime | None
    resolution: Resolution | None
    quiet: bool
    coarse: bool
    problem: str | None
    details: list[str]


def view_of(link: Link, connector: Connector, now_s: float) -> ConnectionView:
    return ConnectionView(
        source=link.source,
        title=connector.title,
        state=link.state,
        since=_moment(link.created_at),
        last_heard=None if link.heard_at is None else _moment(link.heard_at),
        data_until=None if link.newest_at is None else _moment(link.newest_at),
        resolution=link.resolution,
        quiet=link.is_open and (link.newest_at or link.created_at) < now_s - QUIET_S,
        coarse=link.is_open
        and isinstance(connector, PhoneBridge)
        and link.resolution in ("intervals", "daily"),
        problem=link.problem,
        details=[] if link.state == "ended" else connector.details(link),
    )


def _moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(int(time_s), UTC)
