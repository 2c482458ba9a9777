"""Sending a browser to the OpenID provider, and starting its session when it comes back."""

import base64

import msgspec
from litestar.datastructures import Cookie
from litestar.exceptions import NotFoundException
from litestar.response import Redirect

from actistream.access.identities import recognise
from actistream.access.principal import as_principal
from actistream.web.context import WebRequest, service_of
from actistream.web.openid import Attempt, Provider, Refused
from actistream.web.sign_in import admit_browser, private_cookie

_COOKIE = "actistream_attempt"
_ATTEMPT_LIFETIME_S = 600
# So that the cookie stays within what browsers keep.
_MAX_NEXT_PATH = 500


class NoAccess(Exception):
    """The provider vouches for the person, who has no role here."""

    def __init__(self, sub: str) -> None:
        self.sub = sub


def begin(request: WebRequest, next_path: str) -> Redirect:
    attempt = Attempt.new()
    kept = msgspec.json.encode([attempt, next_path if len(next_path) <= _MAX_NEXT_PATH else "/"])
    cookie = private_cookie(
        request, _COOKIE, base64.urlsafe_b64encode(kept).decode().rstrip("="), _ATTEMPT_LIFETIME_S
    )
    return Redirect(_provider(request).address_for(attempt), status_code=303, cookies=[cookie])


def finish(request: WebRequest) -> Redirect:
    """Raises Refused or NoAccess."""
    service, provider = service_of(request), _provider(request)
    try:
        kept = base64.urlsafe_b64decode(request.cookies.get(_COOKIE, "") + "==")
        attempt, next_path = msgspec.json.decode(kept, type=tuple[Attempt, str])
    except (ValueError, msgspec.DecodeError):
        raise Refused("it was not begun in this browser, or took over ten minutes") from None
    identity = provider.identify(attempt, dict(request.query_params))
    with service.database.write() as connection:
        person = recognise(connection, identity, provider.settings, service.clock())
    admitted = admit_browser(request, None if person is None else as_principal(person), next_path)
    if admitted is None:
        raise NoAccess(identity.sub)
    admitted.set_cookie(_spent(request))
    return admitted


def _spent(request: WebRequest) -> Cookie:
    return private_cookie(request, _COOKIE, "", lifetime_s=0)


def _provider(request: WebRequest) -> Provider:
    if (provider := service_of(request).openid_provider) is None:
        raise NotFoundException("single sign-on is not set up")
    return provider
