"""The routes of the patient's page. Those under /me are behind the patient's guard."""

from litestar import Router
from litestar.di import Provide

from actistream.dashboard.routes.pages import read_form
from actistream.portal.guard import patient_guard
from actistream.portal.pages import HANDLERS, HOME
from actistream.portal.routes import device, entrance, google_health, home, phone, staff

_OWN = [
    home.router,
    phone.router,
    device.router,
    google_health.router,
]

router = Router(
    "/",
    route_handlers=[
        entrance.router,
        staff.router,
        Router(HOME, route_handlers=_OWN, opt={"guard": patient_guard}),
    ],
    dependencies={"form": Provide(read_form)},
    exception_handlers=HANDLERS,
    include_in_schema=False,
)
