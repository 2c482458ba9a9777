"""The sign-in page: by key, by a one-time link, or through the OpenID provider."""

from typing import Any

from litestar import Response, Router, get, post
from litestar.di import NamedDependency

from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html, html
from actistream.web import single_sign_on
from actistream.web.context import WebRequest, service_of
from actistream.web.guard import FAILURES
from actistream.web.openid import CALLBACK_PATH, Refused
from actistream.web.sign_in import sign_in, sign_in_by_link

_EXPIRED = "That sign-in link has been used or has expired. Enter a key instead."


@get("/sign-in", access="public", sync_to_thread=True)
def sign_in_page(request: WebRequest) -> Html:
    query = request.query_params
    return _page(
        request, 200, _EXPIRED if "expired" in query else None, query.get("next", "/"), query.get("link")
    )


@post("/sign-in", access="public", sync_to_thread=True, status_code=303)
def submit_key(request: WebRequest, form: NamedDependency[Form]) -> Response[Any]:
    next_path = typed_text(form, "next")
    if link := typed_text(form, "link"):
        return sign_in_by_link(request, link) or _page(request, 401, _EXPIRED)
    if admitted := sign_in(request, typed_text(form, "key"), next_path):
        return admitted
    problem = "That key was not accepted. It may be mistyped, revoked, or only for sending data."
    return _page(request, 401, problem, next_path)


@get("/sign-in/oidc", access="public", sync_to_thread=True)
def go_to_provider(request: WebRequest) -> Response[Any]:
    next_path = request.query_params.get("next", "/")
    try:
        return single_sign_on.begin(request, next_path)
    except Refused as error:
        FAILURES.warning(f"Single sign-on failed: {error}")
        return _page(request, 503, f"Single sign-on is not available: {error}.", next_path)


@get(CALLBACK_PATH, access="public", sync_to_thread=True)
def return_from_provider(request: WebRequest) -> Response[Any]:
    try:
        return single_sign_on.finish(request)
    except Refused as error:
        FAILURES.warning(f"Single sign-on failed: {error}")
        return _page(request, 401, f"That sign-in was not accepted: {error}. Try again.")
    except single_sign_on.NoAccess as error:
        problem = "Your account has no access here. Ask the person who runs this service for it"
        return _page(request, 403, f"{problem}, and give them your sign-on ID: {error.sub}")


def _page(
    request: WebRequest, status: int, problem: str | None, next_path: str = "/", link: str | None = None
) -> Html:
    has_provider = service_of(request).openid_provider is not None
    return html(
        "sign_in.html", status, problem=problem, next_path=next_path, link=link, has_provider=has_provider
    )


router = Router("/", route_handlers=[go_to_provider, return_from_provider])
