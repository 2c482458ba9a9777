"""The check before every route. A route, or its router, says what it asks for in these options.

- `access`: the scope that suits its effect, or `public`. A route that states none is for admins.
- `needs`: what is checked instead, where it differs: `manage` for a panel, `admin` for what reaches all
  panels, `read` for one's own notifications, and `ingest` for a phone bridge.
- `admits`: its `subject` may be a new patient, so it calls `admit` and the guard leaves panels to that.
- `ticket_in_url`: it takes `?ticket=` in place of a key, since an `EventSource` can send no header.
- `guard`: a function that takes this one's place, for routes whose visitors hold no key and are not staff.
"""

import hmac
import logging
import math
from typing import Literal

import msgspec
from anyio import to_thread
from litestar import Request
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException, TooManyRequestsException
from litestar.handlers import BaseRouteHandler

from actistream.access.patients import require
from actistream.access.principal import Access, Principal
from actistream.access.sessions import find_session, find_ticket
from actistream.errors import UserError
from actistream.logs import SparseLog
from actistream.records import Identifier
from actistream.store.reach import Reach
from actistream.web.context import WebConnection, principal_of, service_of

SESSION_COOKIE = "actistream_session"
FAILURES = SparseLog(logging.getLogger(__name__))
_SAFE_METHODS = ("GET", "HEAD")


async def guard(connection: WebConnection, handler: BaseRouteHandler) -> None:
    assert isinstance(connection, Request)
    if own_guard := handler.opt.get("guard"):
        await own_guard(connection, handler)
        return
    access = needed_by(handler)
    changes = connection.method not in _SAFE_METHODS
    if access == "public" or connection.method == "OPTIONS":
        # Sign-in has no session to hold a token yet, but browsers say where a request comes from.
        if changes and connection.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            raise PermissionDeniedException("this form must be sent from the service's own pages")
        return

    principal = await identify(connection)
    if principal is None:
        raise NotAuthorizedException(
            "send a valid key as `Authorization: Bearer KEY`; `actistream keys create` makes one",
            headers={"WWW-Authenticate": "Bearer"},
        )
    connection.scope["user"] = principal
    if wait_s := service_of(connection).rate_limiter.wait_s(principal.key_id):
        raise TooManyRequestsException(
            "this key is over its request rate (ACTISTREAM_MAX_REQUESTS_PER_S)",
            headers={"Retry-After": str(math.ceil(wait_s))},
        )
    if not principal.may(access):
        raise PermissionDeniedException(_lack(principal, access))
    if principal.scope != "ingest" and _key_in_url(connection):
        raise PermissionDeniedException(
            "phones and proxies remember URLs, so put only an `ingest` key in one"
        )
    if changes and principal.csrf_token:
        token = connection.headers.get("x-csrf-token") or (await connection.form()).get("csrf_token")
        if not hmac.compare_digest(str(token).encode(errors="replace"), principal.csrf_token.encode()):
            raise PermissionDeniedException("the CSRF token is missing or wrong; reload the page")
    if "subject" in connection.path_params:
        subject = connection.path_params["subject"]
        chosen_subject(principal, subject)
        if principal.panels is not None and not handler.opt.get("admits"):
            await to_thread.run_sync(require_for, connection, access, subject)


def needed_by(handler: BaseRouteHandler) -> Access | Literal["public"]:
    needed: Access | Literal["public"] = handler.opt.get("needs") or handler.opt.get("access", "admin")
    return needed


def _lack(principal: Principal, access: Access) -> str:
    if principal.panels is not None and access != "admin":
        return f"this needs the role of {'manager' if access == 'manage' else 'member'} in a panel"
    if access in ("admin", "manage"):
        return "this needs a key with the scope `admin`, bound to no subject"
    return f"this needs a key with the scope `{access}`"


async def identify(connection: WebConnection) -> Principal | None:
    service = service_of(connection)
    if (key := _presented_key(connection)) is not None:
        if (principal := await service.key_lookups.find(key)) is None:
            FAILURES.warning("A request came with a key that is not valid")
        return principal
    if connection.route_handler.opt.get("ticket_in_url") and "ticket" in connection.query_params:
        token, find_holder = connection.query_params["ticket"], find_ticket
    elif SESSION_COOKIE in connection.cookies:
        token, find_holder = connection.cookies[SESSION_COOKIE], find_session
    else:
        return None

    def find() -> Principal | None:
        with service.database.read() as store:
            return find_holder(store, token, service.clock())

    return await to_thread.run_sync(find)


def _presented_key(connection: WebConnection) -> str | None:
    if header := connection.headers.get("authorization"):
        scheme, _, key = header.strip().partition(" ")
        return key.strip() if scheme.lower() == "bearer" else scheme
    return _key_in_url(connection)


def _key_in_url(connection: WebConnection) -> str | None:
    return connection.query_params.get("key") if connection.route_handler.opt.get("key_in_url") else None


def chosen_subject(principal: Principal, subject: str | None) -> str | None:
    """The subject that a request names, or else its key's. Panels are not checked."""
    if subject is None:
        return principal.subject
    if principal.subject not in (None, subject):
        raise PermissionDeniedException("this key is bound to another subject")
    try:
        msgspec.convert(subject, Identifier)
    except msgspec.ValidationError:
        raise UserError("`subject` must be 1 to 128 characters, with no slash or control character") from None
    return subject


def require_for(request: WebConnection, access: Access, subject: str) -> None:
    """Refuse with 403 unless the viewer has that access to the subject. It blocks."""
    with service_of(request).database.read() as connection:
        require(connection, principal_of(request), access, subject)


def chosen_reach(
    request: WebConnection, subject: str | None = None, panel: str | None = None, nurse: str | None = None
) -> Reach:
    """The viewer's reach, narrowed by a listing's filters. A subject beyond it gives 403. It blocks."""
    principal = principal_of(request)
    if subject is not None:
        chosen_subject(principal, subject)
        require_for(request, "read", subject)
    return principal.reach.narrowed(subject, panel, nurse)
