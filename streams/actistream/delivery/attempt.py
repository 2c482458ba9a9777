"""One signed request to an endpoint, as Standard Webhooks specifies. Web Push shares its `post`."""

import asyncio
import ssl
import time
from datetime import UTC, datetime
from functools import cache
from typing import Literal, NamedTuple

import httpx
import msgspec
from standardwebhooks import Webhook

from actistream.delivery.addresses import parse_url, resolve
from actistream.delivery.settings import DeliverySettings
from actistream.errors import UserError
from actistream.results.alert import Alert
from actistream.retry_after import asked_wait_s

_SLOW_DOWN = (429, 502, 503, 504)
_MAX_RETRY_AFTER_S = 3600


class Outcome(NamedTuple):
    """`refused` concerns this message, `unavailable` the endpoint; `gone` disables it."""

    kind: Literal["delivered", "refused", "unavailable", "gone"]
    error: str | None = None
    retry_after_s: float = 0


def attempt(address: str, secret: str, alert_body: str, settings: DeliverySettings) -> Outcome:
    try:
        url = parse_url(address)
        addresses = resolve(url, settings.webhook_allow_private)
    except UserError as error:
        return Outcome("unavailable", str(error))

    alert = msgspec.json.decode(alert_body, type=Alert)
    body = msgspec.json.encode({"type": alert.type, "timestamp": alert.time, "data": msgspec.Raw(alert_body)})
    now = datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "webhook-id": alert.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(alert.id, now, body.decode()),
    }
    try:
        return _judge(post(url, addresses, headers, body, settings.webhook_timeout_s))
    except (TimeoutError, httpx.TimeoutException):
        return Outcome("unavailable", f"no answer within {settings.webhook_timeout_s:g} s")
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        cause = "the certificate is not trusted" if "CERTIFICATE" in str(error) else type(error).__name__
        return Outcome("unavailable", f"the connection failed: {cause}")


def post(
    url: httpx.URL, addresses: list[str], headers: dict[str, str], body: bytes, timeout_s: float
) -> httpx.Response:
    """The answer's status and headers; its body is not read. Raises what httpx does, or TimeoutError."""
    headers = {"host": url.netloc.decode(), "user-agent": "actistream", **headers}
    return asyncio.run(_post(url, addresses, headers, body, timeout_s))


async def _post(
    url: httpx.URL, addresses: list[str], headers: dict[str, str], body: bytes, timeout_s: float
) -> httpx.Response:
    # The deadline covers the whole exchange, since an answer that trickles in defeats a timeout per read.
    # A bare transport follows no redirect and takes no proxy from the environment.
    async with asyncio.timeout(timeout_s), httpx.AsyncHTTPTransport(verify=_trust()) as transport:
        extensions = {
            "sni_hostname": url.raw_host.decode(),
            "timeout": {"connect": timeout_s / len(addresses)},
        }
        remaining = list(addresses)
        while True:
            target = url.copy_with(host=remaining.pop(0))
            request = httpx.Request("POST", target, headers=headers, content=body, extensions=extensions)
            try:
                response = await transport.handle_async_request(request)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if not remaining:
                    raise
            else:
                await response.aclose()
                return response


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _judge(response: httpx.Response) -> Outcome:
    if response.is_success:
        return Outcome("delivered")
    error = f"HTTP {response.status_code}"
    if response.status_code == 410:
        return Outcome("gone", error)
    if response.status_code not in _SLOW_DOWN:
        return Outcome("refused", error)
    return Outcome("unavailable", error, min(asked_wait_s(response.headers, time.time()), _MAX_RETRY_AFTER_S))
