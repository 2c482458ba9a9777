"""Failures as HTTP answers: `{"status": 400, "detail": "one line that names the cause"}`."""

import logging
from typing import Any
from urllib.parse import quote

from litestar import Response
from litestar.exceptions import HTTPException
from litestar.response import Redirect
from litestar.types import ExceptionHandlersMap
from msgspec import Struct
from sqlalchemy import exc

from actistream.access.panels import NoSuchPanel
from actistream.access.patients import NotAllowed
from actistream.errors import UserError
from actistream.runners.ingest import Unavailable
from actistream.web.context import WebRequest

logger = logging.getLogger(__name__)

_RETRY_AFTER = {"Retry-After": "2"}


class Problem(Struct):
    status: int
    detail: str


def _answer(status: int, detail: str, headers: dict[str, str] | None = None) -> Response[Any]:
    printable = detail.encode(errors="replace").decode()
    return Response(
        Problem(status, printable), status_code=status, headers=headers, media_type="application/json"
    )


def _http_error(request: WebRequest, error: HTTPException) -> Response[Any]:
    path = request.scope["path"]
    if error.status_code == 401 and not path.startswith("/v1/"):
        target = quote(path)
        if query := request.scope["query_string"]:
            target += f"?{query.decode('latin-1')}"
        wanted = f"?next={quote(target)}" if request.method == "GET" and target != "/" else ""
        return Redirect(f"/sign-in{wanted}", status_code=303)
    if error.detail == "client disconnected prematurely":
        return _answer(400, "the connection closed before the body ended")
    if error.detail == "Request Entity Too Large":
        limit = request.route_handler.resolve_request_max_body_size()
        return _answer(413, f"the body is over {limit:,} bytes")
    if error.status_code == 500:
        return _fault(request, error)
    if isinstance(error.extra, list):
        causes = [
            f"`{_public_name(request, cause.get('key', 'body'))}`: {cause.get('message')}"
            for cause in error.extra
        ]
        return _answer(error.status_code, "; ".join(causes))
    return _answer(error.status_code, error.detail, error.headers)


def _public_name(request: WebRequest, argument: str) -> str:
    """Litestar names the handler's argument, which for `from` or `type` is not what the caller wrote."""
    parameter = request.route_handler.parsed_fn_signature.parameters.get(argument)
    return getattr(parameter and parameter.kwarg_definition, "name", None) or argument


def _bad_input(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(400, str(error))


def _not_allowed(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(403, str(error))


def _missing(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(404, str(error))


def _bad_text(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(400, "the request holds text that is not UTF-8, or a value that cannot be stored")


def _too_deep(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(400, "the body is nested too deeply")


def _unavailable(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(503, f"try again shortly: {error}", _RETRY_AFTER)


def _store_down(_: WebRequest, error: Exception) -> Response[Any]:
    return _answer(503, "try again shortly: the database is unavailable", _RETRY_AFTER)


def _fault(_: WebRequest, error: Exception) -> Response[Any]:
    logger.error("A request failed", exc_info=error)
    return _answer(500, "the service failed; its log has the cause")


HANDLERS: ExceptionHandlersMap = {
    HTTPException: _http_error,
    NoSuchPanel: _missing,
    NotAllowed: _not_allowed,
    UserError: _bad_input,
    UnicodeError: _bad_text,
    exc.DataError: _bad_text,
    RecursionError: _too_deep,
    Unavailable: _unavailable,
    exc.OperationalError: _store_down,
    exc.InterfaceError: _store_down,
    exc.TimeoutError: _store_down,
    Exception: _fault,
}
