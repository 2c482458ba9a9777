"""Where a patient's link leads, and the files that a phone fetches before it has a session."""

from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from litestar import Response, Router, get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath

from actistream.access.keys import digest_of
from actistream.access.phones import ENTRANCE, SESSION_LIFETIME_S, use_patient_link
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form, Html
from actistream.delivery.wording import Wording, wording_for
from actistream.portal.guard import PHONE_COOKIE, principal_for, signed_in_phone
from actistream.portal.pages import HOME, go_home, page
from actistream.store.phones import delete_phones, link_subject
from actistream.web.context import WebRequest, service_of
from actistream.web.guard import FAILURES
from actistream.web.sign_in import private_cookie

_FILES = {path.name: path for path in (Path(__file__).parents[1] / "static").iterdir()}
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".png": "image/png"}


@get(ENTRANCE, sync_to_thread=True)
def entrance_page(request: WebRequest) -> Response[Any]:
    link = request.query_params.get("link", "")
    if wording := _wording_of_link(request, link):
        return page("entrance.html", wording, link=link)
    return go_home() if signed_in_phone(request) else _closed(410 if link else 200, was_tried=bool(link))


@post(ENTRANCE, sync_to_thread=True, status_code=303)
def enter(request: WebRequest, form: NamedDependency[Form]) -> Response[Any]:
    service, before = service_of(request), signed_in_phone(request)
    # The whole link may have been pasted.
    token = typed_text(form, "link").rpartition("link=")[2]
    with service.database.write() as connection:
        admitted = use_patient_link(connection, token, service.clock())
        # Or a phone that has changed hands would go on getting its last owner's messages.
        if admitted and before:
            delete_phones(connection, before.subject, before.id)
    if admitted is None:
        FAILURES.warning("A patient's link was not valid")
        return _closed(410, was_tried=True)
    phone, session = admitted
    service.audit_log.record(principal_for(phone), "sign in", phone.subject)
    answer = go_home()
    answer.set_cookie(private_cookie(request, PHONE_COOKIE, session, SESSION_LIFETIME_S))
    return answer


@get(f"{ENTRANCE}/manifest", sync_to_thread=True, media_type="application/manifest+json")
def manifest(request: WebRequest) -> dict[str, Any]:
    """An iPhone keeps an installed page's cookies apart, so one installed from a link starts at that link."""
    link = request.query_params.get("link", "")
    wording = _wording_of_link(request, link)
    start = f"{ENTRANCE}?{urlencode({'link': link})}" if wording else HOME
    if wording is None and (phone := signed_in_phone(request)):
        with service_of(request).database.read() as connection:
            wording = wording_for(connection, phone.subject)
    return {
        "id": HOME,
        "name": (wording or Wording()).say("app_name"),
        "start_url": start,
        "scope": "/",
        "display": "standalone",
        "background_color": "#f4f6f7",
        "theme_color": "#0f5f73",
        "icons": [
            {"src": f"/static/me/icon-{size}.png", "sizes": f"{size}x{size}", "type": "image/png"}
            for size in (192, 512)
        ],
    }


@get("/static/me/{name:str}", sync_to_thread=True)
def own_asset(name: FromPath[str]) -> Response[bytes]:
    path = _FILES.get(name)
    if path is None or path.suffix not in _MEDIA_TYPES:
        raise NotFoundException("there is no such file")
    headers = {"Cache-Control": "no-cache", "Service-Worker-Allowed": HOME}
    return Response(path.read_bytes(), headers=headers, media_type=_MEDIA_TYPES[path.suffix])


def _wording_of_link(request: WebRequest, link: str) -> Wording | None:
    """None unless the link can still be used."""
    service = service_of(request)
    with service.database.read() as connection:
        subject = link_subject(connection, digest_of(link), service.clock())
        return None if subject is None else wording_for(connection, subject)


def _closed(status: int, was_tried: bool) -> Html:
    return page("closed.html", Wording(), status, was_tried=was_tried)


router = Router("/", route_handlers=[entrance_page, enter, manifest, own_asset], opt={"access": "public"})
