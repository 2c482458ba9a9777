"""The check before the routes of a patient's own page. They know their subject by the session alone."""

import hmac

from anyio import to_thread
from litestar import Request
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException, TooManyRequestsException
from litestar.handlers import BaseRouteHandler

from actistream.access.phones import find_phone
from actistream.access.principal import Principal
from actistream.store.phones import Phone
from actistream.web.context import WebConnection, service_of
from actistream.web.guard import identify

PHONE_COOKIE = "actistream_patient"


async def patient_guard(connection: WebConnection, _: BaseRouteHandler) -> None:
    assert isinstance(connection, Request)
    phone = await to_thread.run_sync(signed_in_phone, connection)
    if phone is None:
        if "authorization" in connection.headers and await identify(connection):
            raise PermissionDeniedException("this page opens only from a patient's link, and not with a key")
        raise NotAuthorizedException("open the link from your care team")
    if service_of(connection).rate_limiter.wait_s(phone.id):
        raise TooManyRequestsException("this phone is over its request rate", headers={"Retry-After": "1"})
    csrf_token = hmac.new(connection.cookies[PHONE_COOKIE].encode(), b"csrf", "sha256").hexdigest()
    if connection.method not in ("GET", "HEAD"):
        sent = connection.headers.get("x-csrf-token") or (await connection.form()).get("csrf_token")
        if not hmac.compare_digest(str(sent).encode(errors="replace"), csrf_token.encode()):
            raise PermissionDeniedException("this page is out of date; go back, reload it and try again")
    connection.scope["user"] = principal_for(phone, csrf_token)
    connection.state.phone = phone


def signed_in_phone(connection: WebConnection) -> Phone | None:
    """It blocks."""
    if (session := connection.cookies.get(PHONE_COOKIE)) is None:
        return None
    service = service_of(connection)
    with service.database.read() as store:
        return find_phone(store, session, service.clock())


def principal_for(phone: Phone, csrf_token: str = "") -> Principal:
    """For the audit log. The staff guard never sees it, so it opens no other route."""
    return Principal(phone.id, "The patient", "read", phone.subject, csrf_token)


def phone_of(request: WebConnection) -> Phone:
    phone: Phone = request.state.phone
    return phone


def subject_of(request: WebConnection) -> str:
    return phone_of(request).subject
