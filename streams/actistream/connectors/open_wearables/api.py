"""Reading one user's history from the hub's API."""

import threading
from datetime import datetime

import httpx
from msgspec import Raw, Struct

from actistream.connectors.readings import decode
from actistream.errors import UserError

_PAGE_SIZE = 100
# A day of heart rates, one a second, fills under half as many.
_MOST_PAGES = 2000
_MOST_PAGE_BYTES = 4 * 2**20
_TIMEOUT_S = 20


class HubError(Exception):
    """The message is a sentence that holds no key."""


class UnknownUser(HubError):
    pass


class Stopped(Exception):
    pass


class _Pagination(Struct):
    next_cursor: str | None = None


class _Page(Struct):
    data: list[Raw]
    pagination: _Pagination | None = None


class Hub:
    def __init__(self, url: str, key: str, stopping: threading.Event) -> None:
        self._stopping = stopping
        self._client = httpx.Client(
            base_url=f"{url.rstrip('/').removesuffix('/api/v1')}/api/v1",
            headers={"X-Open-Wearables-API-Key": key},
            timeout=_TIMEOUT_S,
            trust_env=False,
        )

    def close(self) -> None:
        self._client.close()

    def samples(self, user: str, start: datetime, end: datetime) -> list[Raw]:
        span = {"start_time": start.isoformat(), "end_time": end.isoformat()}
        return self._all(f"/users/{user}/timeseries", {**span, "types": ["steps", "heart_rate"]})

    def sleep(self, user: str, start: datetime, end: datetime) -> list[Raw]:
        span = {"start_date": start.isoformat(), "end_date": end.isoformat()}
        return self._all(f"/users/{user}/events/sleep", {**span})

    def _all(self, path: str, query: dict[str, str | list[str]]) -> list[Raw]:
        rows: list[Raw] = []
        query = query | {"limit": str(_PAGE_SIZE)}
        for _ in range(_MOST_PAGES):
            if self._stopping.is_set():
                raise Stopped
            page = self._page(path, query)
            rows += page.data
            if page.pagination is None or not page.pagination.next_cursor:
                return rows
            if page.pagination.next_cursor == query.get("cursor"):
                break
            query["cursor"] = page.pagination.next_cursor
        raise HubError("Open Wearables gives pages without end.")

    def _page(self, path: str, query: dict[str, str | list[str]]) -> _Page:
        try:
            with self._client.stream("GET", path, params=query) as response:
                _check_status(response.status_code)
                body = bytearray()
                for part in response.iter_bytes():
                    body += part
                    if len(body) > _MOST_PAGE_BYTES:
                        raise HubError("Open Wearables gives a page that is far too large.")
            return decode(bytes(body), _Page, "a page")
        except httpx.HTTPError as error:
            raise HubError(f"Open Wearables cannot be reached ({type(error).__name__}).") from None
        except UserError:
            raise HubError("Open Wearables answers with something other than its API's JSON.") from None


def _check_status(status: int) -> None:
    if status == 404:
        raise UnknownUser("Open Wearables does not know this user.")
    if status in (401, 403):
        raise HubError("Open Wearables refuses this service's API key.")
    if status != 200:
        raise HubError(f"Open Wearables answers with the status {status}.")
