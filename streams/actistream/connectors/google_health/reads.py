"""What is asked of one account, page by page."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar

from actistream.clock import minute_of, time_of
from actistream.connectors.google_health.answers import (
    Device,
    Devices,
    Kind,
    Page,
    RollUp,
    Sleep,
    Sleeps,
    UserSettings,
    Values,
    decode,
    rolled_up,
    slept,
)
from actistream.connectors.google_health.failures import BadRequest, Failed

AnyPage = TypeVar("AnyPage", bound=Page)

DAY_MINUTES = 1440
# Leaves out a phone's steps, and those typed in.
_WEARABLES = "users/me/dataSourceFamilies/google-wearables"
_MOST_PAGES = 500


class Ask(Protocol):
    def __call__(self, method: str, path: str, **options: Any) -> bytes:
        """A request under `users/me/`, with the account's token."""


def read_zone(ask: Ask) -> str:
    return decode(ask("GET", "settings"), UserSettings).time_zone


def read_tracker(ask: Ask) -> Device | None:
    """The one that synced last."""
    pages = _pages(ask, "GET", "pairedDevices", {"pageSize": 100}, Devices)
    trackers = [device for page in pages for device in page.paired_devices if device.device_type == "TRACKER"]
    return max(trackers, key=lambda device: device.last_sync_time or time_of(0), default=None)


def read_minutes(ask: Ask, kind: Kind, span: range) -> Values:
    """All of them or an error, since what is missing is taken as deleted."""
    if kind == "sleep":
        return slept(_read_sleeps(ask, span), span)
    request = {
        "range": {"startTime": _written(span.start), "endTime": _written(span.stop)},
        "windowSize": "60s",
        "dataSourceFamily": _WEARABLES,
        "pageSize": 10_000,
    }
    values: Values = {}
    for page in _pages(ask, "POST", f"dataTypes/{kind}/dataPoints:rollUp", request, RollUp):
        values |= rolled_up(page, kind, span)
    return values


def _read_sleeps(ask: Ask, span: range) -> list[Sleep]:
    path, field = "dataTypes/sleep/dataPoints", "sleep.interval.end_time"
    ending = f'{field} >= "{_written(span.start)}" AND {field} < "{_written(span.stop + DAY_MINUTES)}"'
    try:
        pages = _pages(ask, "GET", path, {"filter": ending}, Sleeps)
        return [point.sleep for page in pages for point in page.data_points]
    except BadRequest:
        # Google has been known to refuse its own filter. Without one, the newest come first.
        sleeps: list[Sleep] = []
        for page in _pages(ask, "GET", path, {}, Sleeps):
            sleeps += [point.sleep for point in page.data_points]
            if sleeps and minute_of(sleeps[-1].interval.start_time) < span.start - DAY_MINUTES:
                break
        return sleeps


def _pages(
    ask: Ask, method: str, path: str, request: dict[str, Any], shape: type[AnyPage]
) -> Iterator[AnyPage]:
    """An empty page is not the last unless it has no token."""
    place = "params" if method == "GET" else "json"
    for _ in range(_MOST_PAGES):
        page = decode(ask(method, path, **{place: request}), shape)
        yield page
        if not page.next_page_token:
            return
        if page.next_page_token == request.get("pageToken"):
            break
        request = request | {"pageToken": page.next_page_token}
    raise Failed("Google's pages do not come to an end.")


def _written(minute: int) -> str:
    return time_of(minute).strftime("%Y-%m-%dT%H:%M:%SZ")
