"""A small client for the HTTP API: it sends records, reads results and follows alerts."""

import random
import time
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from datetime import date
from typing import Any, Generic, NamedTuple, Self, TypeVar, cast
from urllib.parse import quote

import httpx
import msgspec

from actistream.errors import UserError
from actistream.receipt import Receipt, Refusal
from actistream.records import Record
from actistream.results.alert import Alert
from actistream.results.alert_view import AlertView
from actistream.results.bout import Bout, BoutType
from actistream.results.day import Day
from actistream.results.minute import Minute
from actistream.results.trend import Trend
from actistream.results.week import Week
from actistream.retry_after import asked_wait_s

Item = TypeVar("Item")
# A date or a time, or its ISO 8601 text. Without an offset it is in the subject's zone.
When = date | str | None

_BATCH_BYTES = 2**20
_BATCH_RECORDS = 1000
_RETRIED = (408, 429, 502, 503, 504)
_MAX_PAUSE_S = 5
# The service writes to an idle event stream every 15 seconds, so a longer silence is a dead connection.
_EVENTS_TIMEOUT = httpx.Timeout(45, connect=10)
_RECONNECT_S = 1


class ClientError(UserError):
    """The service refused the request, or could not be reached in time."""


class _TooLarge(ClientError):
    pass


class Event(NamedTuple):
    """To go on from here in another run, give `id` as `after`."""

    id: int
    alert: Alert


class _Page(msgspec.Struct, Generic[Item]):
    items: list[Item]
    next: str | None


class Client:
    """Repeats are harmless, so whatever may be temporary is retried for up to `patience_s`.

    A service that has never answered gets 10 seconds at most, since its address is probably wrong.
    """

    def __init__(self, url: str, key: str, patience_s: float = 300) -> None:
        key = key.strip()
        if not (key and key.isascii() and key.isprintable()):
            raise ClientError("that is not a key; `actistream keys create` makes one")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise ClientError("the URL must look like http://127.0.0.1:8000")
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {key}"},
            timeout=httpx.Timeout(120, connect=10),
        )
        self._patience_s = patience_s
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def send(self, records: Iterable[Record | Mapping[str, Any]]) -> Receipt:
        """Returns once every record is stored or refused. Any number may be given; they go in batches."""
        total = Receipt(accepted=0, rejected=[])
        for batch in _batches(records):
            self._send_batch(batch, total)
        return total

    def put_subject(self, subject: str, **fields: Any) -> dict[str, Any]:
        """Change those fields of the profile, with a `care` or `admin` key."""
        response = self._write("PUT", _path_of(subject), msgspec.json.encode(fields), "application/json")
        return self._decode(response.content, dict[str, Any])

    def subjects(self, search: str | None = None) -> list[dict[str, Any]]:
        """Profiles, each with its `id` and `latest`. This and all that follow need a key that can read."""
        return self._list("/v1/subjects", dict[str, Any], search=search)

    def days(self, subject: str, first: When = None, last: When = None) -> list[Day]:
        return self._list(f"{_path_of(subject)}/days", Day, first, last)

    def weeks(self, subject: str, first: When = None, last: When = None) -> list[Week]:
        return self._list(f"{_path_of(subject)}/weeks", Week, first, last)

    def trends(self, subject: str, first: When = None, last: When = None) -> list[Trend]:
        return self._list(f"{_path_of(subject)}/trends", Trend, first, last)

    def bouts(
        self, subject: str, first: When = None, last: When = None, *, type: BoutType | None = None
    ) -> list[Bout]:
        return self._list(f"{_path_of(subject)}/bouts", Bout, first, last, type=type)

    def minutes(self, subject: str, first: When = None, last: When = None) -> list[Minute]:
        return self._list(f"{_path_of(subject)}/minutes", Minute, first, last)

    def alerts(
        self,
        subject: str | None = None,
        first: When = None,
        last: When = None,
        *,
        type: str | None = None,
        acknowledged: bool | None = None,
        withheld: bool = False,
    ) -> list[AlertView]:
        """The alerts that were sent, or with `withheld` those that were not."""
        filters = {"subject": subject, "type": type, "acknowledged": acknowledged, "withheld": withheld}
        return self._list("/v1/alerts", AlertView, first, last, **filters)

    def events(
        self, subject: str | None = None, *, type: str | None = None, after: int | None = None
    ) -> Generator[Event, None, None]:
        """Each alert raised from this call on, or after the event with that id; 0 is the beginning.

        It never ends by itself. A broken connection is made again, and goes on from the last event.
        """
        events = self._follow({"subject": subject, "type": type}, after)
        # Connect at once, or what is raised before the caller's first `next` would be passed over.
        next(events)
        return cast(Generator[Event, None, None], events)

    def _follow(self, filters: dict[str, Any], after: int | None) -> Generator[Event | None, None, None]:
        """Gives None once, as soon as the stream's position is known."""
        has_started = False
        while True:
            query = _query({**filters, "after": after})
            request = self._http.build_request("GET", "/v1/events", params=query, timeout=_EVENTS_TIMEOUT)
            with closing(self._request(request, stream=True)) as response, suppress(httpx.TransportError):
                if not response.headers.get("content-type", "").startswith("text/event-stream"):
                    raise self._not_actistream()
                for fields in _server_sent_events(response.iter_bytes()):
                    if b"id" not in fields:
                        continue
                    after = self._decode(fields[b"id"], int)
                    if not has_started:
                        has_started = True
                        yield None
                    if fields.get(b"event") == b"alert":
                        yield Event(after, self._decode(fields.get(b"data", b""), Alert))
            time.sleep(_RECONNECT_S * random.uniform(0.5, 1))

    def _list(
        self, path: str, kind: type[Item], first: When = None, last: When = None, **filters: Any
    ) -> list[Item]:
        query = _query({**filters, "from": first, "to": last})
        items: list[Item] = []
        while True:
            response = self._request(self._http.build_request("GET", path, params=query))
            page = self._decode(response.content, _Page[kind])  # type: ignore[valid-type]
            items += page.items
            if page.next is None:
                return items
            # Only the cursor is taken, since a proxy may serve the API under a path of its own.
            query["cursor"] = httpx.URL(page.next).params["cursor"]

    def _decode(self, content: bytes, kind: type[Item]) -> Item:
        try:
            return msgspec.json.decode(content, type=kind)
        except msgspec.DecodeError as error:
            raise self._not_actistream() from error

    def _not_actistream(self) -> ClientError:
        return ClientError(f"{self._http.base_url.netloc.decode()} does not answer like actistream")

    def _send_batch(self, batch: list[msgspec.Raw], total: Receipt) -> None:
        sent_before = total.accepted + len(total.rejected)
        try:
            response = self._write(
                "POST", "/v1/records", msgspec.msgpack.encode(batch), "application/msgpack"
            )
            receipt = self._decode(response.content, Receipt)
        except _TooLarge as error:
            if len(batch) > 1:
                self._send_batch(batch[: len(batch) // 2], total)
                self._send_batch(batch[len(batch) // 2 :], total)
                return
            receipt = Receipt(accepted=0, rejected=[Refusal(0, str(error))])
        total.accepted += receipt.accepted
        total.rejected += [
            Refusal(sent_before + refusal.index, refusal.reason) for refusal in receipt.rejected
        ]

    def _write(self, method: str, path: str, body: bytes, media_type: str) -> httpx.Response:
        headers = {"Content-Type": media_type}
        return self._request(self._http.build_request(method, path, content=body, headers=headers))

    def _request(self, request: httpx.Request, *, stream: bool = False) -> httpx.Response:
        started = time.monotonic()
        pause_s = 0.2
        while True:
            asked_s = 0.0
            try:
                response = self._http.send(request, stream=stream)
                if not response.is_success:
                    response.read()
            except httpx.TransportError as error:
                problem = (
                    f"cannot reach {self._http.base_url.netloc.decode()}: {error or type(error).__name__}"
                )
            else:
                self._has_answered = True
                if response.is_success or response.status_code == 422:
                    return response
                problem = _describe(response)
                if response.status_code not in _RETRIED:
                    raise (_TooLarge if response.status_code == 413 else ClientError)(problem)
                asked_s = asked_wait_s(response.headers, time.time())

            wait_s = asked_s + pause_s * random.uniform(0.5, 1)
            patience_s = self._patience_s if self._has_answered else min(self._patience_s, 10)
            if time.monotonic() + wait_s - started > patience_s:
                raise ClientError(problem)
            time.sleep(wait_s)
            pause_s = min(2 * pause_s, _MAX_PAUSE_S)


def _path_of(subject: str) -> str:
    return f"/v1/subjects/{quote(subject, safe='')}"


def _query(parameters: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in parameters.items() if value is not None}
    return {name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()}


def _server_sent_events(chunks: Iterable[bytes]) -> Iterator[dict[bytes, bytes]]:
    """The fields of each whole event. Split as bytes, since text has line ends that JSON leaves unescaped."""
    unfinished = b""
    for chunk in chunks:
        *events, unfinished = (unfinished + chunk).split(b"\n\n")
        for event in events:
            lines = (line.partition(b":") for line in event.split(b"\n"))
            yield {name: value.strip() for name, _, value in lines}


def _batches(records: Iterable[Record | Mapping[str, Any]]) -> Iterator[list[msgspec.Raw]]:
    batch: list[msgspec.Raw] = []
    size = 0
    for record in records:
        encoded = msgspec.msgpack.encode(record, enc_hook=_as_plain)
        if batch and (size + len(encoded) > _BATCH_BYTES or len(batch) == _BATCH_RECORDS):
            yield batch
            batch, size = [], 0
        batch.append(msgspec.Raw(encoded))
        size += len(encoded)
    if batch:
        yield batch


def _as_plain(value: Any) -> Any:
    """NumPy's arrays and numbers, and pandas' series."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"a record cannot hold a {type(value).__name__}")
    return value.tolist()


def _describe(response: httpx.Response) -> str:
    try:
        detail = response.json()["detail"]
    except (ValueError, KeyError, TypeError):
        detail = response.reason_phrase
    return f"the service answered {response.status_code}: {detail}"
