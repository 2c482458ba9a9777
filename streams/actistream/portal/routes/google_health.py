"""The patient's way to Google's consent page, and back."""

from litestar import Router, get
from litestar.response import Redirect

from actistream.connectors.google_health.connector import GoogleHealth
from actistream.connectors.google_health.consent import ATTEMPT_LIFETIME_S
from actistream.portal.guard import subject_of
from actistream.portal.pages import HOME
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.sign_in import private_cookie

_COOKIE = "actistream_google"


@get("/start", sync_to_thread=True)
def go_to_google(request: WebRequest) -> Redirect:
    """A link and not a form, since the pages' policy lets no form lead to another site."""
    address, kept = service_of(request).connectors.get(GoogleHealth).begin_consent(subject_of(request))
    cookie = private_cookie(request, _COOKIE, kept, ATTEMPT_LIFETIME_S)
    return Redirect(address, status_code=303, cookies=[cookie])


@get("/callback", sync_to_thread=True)
def come_from_google(request: WebRequest) -> Redirect:
    connector = service_of(request).connectors.get(GoogleHealth)
    connector.finish_consent(
        subject_of(request), request.cookies.get(_COOKIE, ""), dict(request.query_params)
    )
    audit(request, "connect Google Health")
    spent = private_cookie(request, _COOKIE, "", lifetime_s=0)
    return Redirect(f"{HOME}/device", status_code=303, cookies=[spent])


router = Router("/device/google-health", route_handlers=[go_to_google, come_from_google])
