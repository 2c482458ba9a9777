"""The patient's page."""

from litestar import Router, get

from actistream.dashboard.routes.pages import Html
from actistream.portal.pages import own_page
from actistream.web.context import WebRequest


@get("/", sync_to_thread=True)
def own_home(request: WebRequest) -> Html:
    return own_page(request, "home.html")


router = Router("/", route_handlers=[own_home])
