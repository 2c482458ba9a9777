"""Every request to Google, and what its failures mean."""

import time
from contextlib import suppress
from typing import Any

import httpx
import msgspec
from msgspec import Struct
from prometheus_client import Counter

from actistream.connectors.google_health.answers import decode
from actistream.connectors.google_health.failures import (
    BadRequest,
    DeadGrant,
    Expired,
    Failed,
    NotShared,
    Throttled,
)
from actistream.connectors.google_health.settings import GoogleSettings
from actistream.retry_after import asked_wait_s

REQUESTS = Counter("actistream_google_requests", "Requests to Google, by the answer's status", ["status"])

TIMEOUT_S = 20
_LARGEST_ANSWER_BYTES = 32 * 2**20
_LONGEST_WAIT_S = 3600


class _Detail(Struct):
    reason: str = ""


class _Status(Struct):
    details: list[_Detail] = msgspec.field(default_factory=list)


class _Refusal(Struct):
    """OAuth gives a word, and the API an object."""

    error: str | _Status = ""


class Line:
    def __init__(self, settings: GoogleSettings) -> None:
        self.addresses = settings.addresses
        self._client = httpx.Client(
            timeout=TIMEOUT_S,
            trust_env=settings.google_stand_in is None,
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=16),
        )

    def ask(self, method: str, url: str, **options: Any) -> bytes:
        """The body of a good answer. Raises Failed or DeadGrant."""
        deadline, body = time.monotonic() + TIMEOUT_S, bytearray()
        try:
            with self._client.stream(method, url, **options) as answer:
                for piece in answer.iter_bytes():
                    body += piece
                    if time.monotonic() > deadline or len(body) > _LARGEST_ANSWER_BYTES:
                        raise httpx.ReadTimeout("the answer does not end")
        except (httpx.HTTPError, httpx.InvalidURL):
            REQUESTS.labels("none").inc()
            raise Failed("Google cannot be reached.") from None
        REQUESTS.labels(answer.status_code).inc()
        if answer.status_code == 429:
            raise Throttled(min(asked_wait_s(answer.headers, time.time()), _LONGEST_WAIT_S))
        if answer.status_code != 200:
            raise failure_of(answer.status_code, bytes(body))
        return bytes(body)

    def close(self) -> None:
        self._client.close()


def failure_of(status: int, body: bytes) -> Failed | DeadGrant:
    reasons = []
    if 400 <= status < 500:
        with suppress(Failed):
            error = decode(body, _Refusal).error
            reasons = [error] if isinstance(error, str) else [detail.reason for detail in error.details]
    if "invalid_grant" in reasons:
        return DeadGrant("Google's permission has run out, or was withdrawn.")
    if "ACCOUNT_NOT_LINKED" in reasons:
        return DeadGrant("This Google account is not set up in the Google Health or Fitbit app.")
    if "ACCESS_TOKEN_SCOPE_INSUFFICIENT" in reasons:
        return NotShared("Google has no permission to share this.")
    if "invalid_client" in reasons or "unauthorized_client" in reasons:
        return Failed("Google does not accept this service's client id and secret.")
    kind = {400: BadRequest, 401: Expired}.get(status, Failed)
    return kind(f"Google answered with error {status}.")
