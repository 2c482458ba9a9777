"""One POST to addresses that the guard has checked."""

import asyncio
import ssl
from functools import cache

import httpx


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
