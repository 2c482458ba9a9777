"""Connect my device: the steps for each source, and how each connection stands."""

from typing import Any

from litestar import Router, get, post
from litestar.exceptions import NotFoundException
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.connectors.connector import Connector
from actistream.connectors.phone_bridge import PhoneBridge
from actistream.dashboard.rendering import address
from actistream.dashboard.routes.pages import Html, default_zone
from actistream.portal.guard import subject_of
from actistream.portal.pages import HOME, own_page
from actistream.profile import find_zone
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.loopback import is_loopback


@get("/", sync_to_thread=True)
def devices_page(request: WebRequest) -> Html:
    offered = [name for name, each in service_of(request).connectors.by_name.items() if each.is_set_up]
    audit(request, "read connections")
    return _page(request, "connect.html", offered=offered)


@get("/steps/{source:str}", sync_to_thread=True)
def steps_page(request: WebRequest, source: FromPath[str]) -> Html:
    return _steps(request, _connector(request, source), None)


@get("/state/{source:str}", sync_to_thread=True)
def connection_state(request: WebRequest, source: FromPath[str]) -> Html:
    """The part of a page that its script keeps current."""
    return _page(request, "connect_state.html", source=_connector(request, source).name)


@post("/steps/{source:str}", sync_to_thread=True, status_code=200)
def make_address(request: WebRequest, source: FromPath[str]) -> Html:
    connector = _connector(request, source)
    if not isinstance(connector, PhoneBridge):
        raise NotFoundException("this device needs no address")
    key = connector.connect(subject_of(request))
    audit(request, f"connect {source}")
    public_url = service_of(request).settings.public_url
    base = (public_url or f"{request.url.scheme}://{request.url.netloc}").rstrip("/")
    return _steps(request, connector, address(f"{base}/v1/connect/{source}", key=key.secret))


@post("/disconnect/{source:str}", sync_to_thread=True, status_code=303)
def disconnect(request: WebRequest, source: FromPath[str]) -> Redirect:
    if _connector(request, source).end(subject_of(request)):
        audit(request, f"disconnect {source}")
    return Redirect(f"{HOME}/device", status_code=303)


def _connector(request: WebRequest, source: str) -> Connector:
    if (connector := service_of(request).connectors.by_name.get(source)) is None:
        raise NotFoundException("there is no such kind of device")
    return connector


def _steps(request: WebRequest, connector: Connector, url: str | None) -> Html:
    return _page(
        request,
        "connect_steps.html",
        source=connector.name,
        is_bridge=isinstance(connector, PhoneBridge),
        url=url,
        unreachable=url is not None and is_loopback(url),
    )


def _page(request: WebRequest, template: str, **context: Any) -> Html:
    service, subject = service_of(request), subject_of(request)
    with service.database.read() as connection:
        profile = read_profile(connection, subject)
    zone = find_zone((profile and profile.timezone) or default_zone(request))
    views = {view.source: view for view in service.connectors.views_of(subject)}
    return own_page(request, template, views=views, zone=zone, **context)


router = Router(
    "/device", route_handlers=[devices_page, steps_page, connection_state, make_address, disconnect]
)
