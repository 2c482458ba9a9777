"""The web application: API, dashboard and probes."""

from litestar import Litestar
from litestar.config.cors import CORSConfig
from litestar.datastructures import MutableScopeHeaders, State
from litestar.exceptions import NotFoundException
from litestar.types import Message, Scope
from prometheus_client import Counter

from actistream.api.openapi import openapi_config
from actistream.api.routes import probes
from actistream.api.routes import router as api
from actistream.dashboard.routes import router as dashboard
from actistream.dashboard.routes.problems import not_found
from actistream.errors import UserError
from actistream.portal.routes import router as portal
from actistream.web import problems, sign_in
from actistream.web.context import WebConnection
from actistream.web.guard import guard
from actistream.web.service import Service

RESPONSES = Counter("actistream_http_responses", "HTTP responses", ["status"])

_SMALL_BODY_BYTES = 65_536
_HEADERS = {
    # Plotly styles its charts inline. No script may be inline.
    "Content-Security-Policy": (
        "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def create_app(service: Service) -> Litestar:
    return Litestar(
        [api, probes.router, sign_in.follow_link, sign_in.sign_out, dashboard, portal],
        state=State({"service": service}),
        guards=[_refuse_nul, guard],
        exception_handlers={**problems.HANDLERS, NotFoundException: not_found},
        before_send=[_finish_response],
        request_max_body_size=_SMALL_BODY_BYTES,
        cors_config=_cors_config(service.settings.cors_origins),
        openapi_config=openapi_config(),
        # Litestar's own logging would print exceptions with the data that they quote.
        logging_config=None,
    )


def _cors_config(origins: tuple[str, ...]) -> CORSConfig | None:
    """Without credentials: another origin can use a key that it holds, but never a browser's session."""
    if not origins:
        return None
    return CORSConfig(
        allow_origins=list(origins),
        allow_methods=["GET", "POST", "PUT", "DELETE"],
        allow_headers=["Authorization", "Content-Encoding", "Content-Type", "If-Match", "Last-Event-ID"],
        expose_headers=["Content-Disposition", "ETag", "Retry-After"],
    )


async def _refuse_nul(connection: WebConnection, _: object) -> None:
    """PostgreSQL cannot even compare text that holds one."""
    if "\x00" in connection.scope["path"] or b"%00" in connection.scope["query_string"]:
        raise UserError("the URL holds a NUL character")


async def _finish_response(message: Message, scope: Scope) -> None:
    if message["type"] != "http.response.start":
        return
    RESPONSES.labels(message["status"]).inc()
    headers = MutableScopeHeaders.from_message(message)
    present = set(headers)
    for name, value in _HEADERS.items():
        if name.lower() not in present:
            headers.add(name, value)
    if scope["scheme"] == "https":
        headers.add("Strict-Transport-Security", "max-age=31536000")
