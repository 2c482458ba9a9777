"""A patient's connections, as their nurse sees them."""

from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException, PermissionDeniedException
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.connectors.open_wearables.connector import OpenWearables
from actistream.dashboard.forms import typed_text
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.web.context import WebRequest, audit, principal_of, service_of


@get("/", access="read", sync_to_thread=True)
def connections_page(request: WebRequest, subject: FromPath[str]) -> Html:
    service = service_of(request)
    with service.database.read() as connection:
        patient = find_patient(request, connection, subject)
    audit(request, "read connections", subject)
    return signed_in_page(
        request,
        "connections.html",
        refresh_seconds=5,
        patient=patient,
        views=service.connectors.views_of(subject),
        connectors=service.connectors.by_name,
        hub=service.connectors.get(OpenWearables),
    )


@post("/link", access="care", sync_to_thread=True, status_code=303)
def link_hub_user(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    service = service_of(request)
    if principal_of(request).is_patient:
        raise PermissionDeniedException("Only the care team can link a user of Open Wearables.")
    with service.database.read() as connection:
        find_patient(request, connection, subject)
    service.connectors.get(OpenWearables).connect(subject, typed_text(form, "user"))
    audit(request, f"connect {OpenWearables.name}", subject)
    return Redirect(patient_address(subject, "/connections"), status_code=303)


@post("/end", access="care", sync_to_thread=True, status_code=303)
def disconnect_source(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    connector = service_of(request).connectors.by_name.get(typed_text(form, "source"))
    if connector is None or not connector.end(subject, "The care team ended it."):
        raise NotFoundException("This patient has no such connection.")
    audit(request, f"disconnect {connector.name}", subject)
    return Redirect(patient_address(subject, "/connections"), status_code=303)


router = Router(
    "/patients/{subject:str}/connections", route_handlers=[connections_page, link_hub_user, disconnect_source]
)
