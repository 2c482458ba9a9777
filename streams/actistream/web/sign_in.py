"""Signing a browser in and out. The pages belong to the dashboard."""

import re

from litestar import get, post
from litestar.datastructures import Cookie
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.access.keys import find_key
from actistream.access.principal import Principal
from actistream.access.sessions import end_session, start_session, use_sign_in_link
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.guard import FAILURES, SESSION_COOKIE
from actistream.web.loopback import is_loopback

# Browsers read `//host` and `/\host` as another site.
_OWN_PATH = re.compile(r"/(?![/\\])[^\x00-\x1f\x7f\\]*")


def sign_in(request: WebRequest, key: str, next_path: str | None = None) -> Redirect | None:
    """A redirect that sets the session cookie, or None if the key is wrong or cannot read."""
    with service_of(request).database.read() as connection:
        principal = find_key(connection, key.strip())
    return admit_browser(request, principal, next_path)


def sign_in_by_link(request: WebRequest, token: str) -> Redirect | None:
    service = service_of(request)
    with service.database.write() as connection:
        principal = use_sign_in_link(connection, token, service.clock())
    return admit_browser(request, principal, "/")


@get("/sign-in/{token:str}", access="public", sync_to_thread=True, include_in_schema=False)
def follow_link(request: WebRequest, token: FromPath[str]) -> Redirect:
    return sign_in_by_link(request, token) or Redirect("/sign-in?expired=1", status_code=303)


@post("/sign-out", access="read", sync_to_thread=True, include_in_schema=False, status_code=303)
def sign_out(request: WebRequest) -> Redirect:
    with service_of(request).database.write() as connection:
        end_session(connection, request.cookies.get(SESSION_COOKIE, ""))
    audit(request, "sign out")
    return Redirect(
        "/sign-in", status_code=303, cookies=[private_cookie(request, SESSION_COOKIE, "", lifetime_s=0)]
    )


def admit_browser(request: WebRequest, principal: Principal | None, next_path: str | None) -> Redirect | None:
    if principal is None or not principal.may("read"):
        FAILURES.warning("A sign-in failed")
        return None
    service = service_of(request)
    lifetime_s = service.settings.session_hours * 3600
    with service.database.write() as connection:
        token = start_session(connection, principal.key_id, service.clock(), lifetime_s)
    service.audit_log.record(principal, "sign in", principal.subject)
    target = next_path if next_path and _OWN_PATH.fullmatch(next_path) else "/"
    return Redirect(
        target, status_code=303, cookies=[private_cookie(request, SESSION_COOKIE, token, lifetime_s)]
    )


def private_cookie(request: WebRequest, name: str, token: str, lifetime_s: float) -> Cookie:
    return Cookie(
        name,
        value=token,
        max_age=int(lifetime_s),
        httponly=True,
        samesite="lax",
        secure=not _is_plain_loopback(request),
    )


def _is_plain_loopback(request: WebRequest) -> bool:
    """Safari drops a Secure cookie over plain HTTP even here, where nothing crosses a network."""
    public_url = service_of(request).settings.public_url or ""
    if request.scope["scheme"] == "https" or public_url.startswith("https:"):
        return False
    return is_loopback(f"//{request.headers.get('host', '')}")
