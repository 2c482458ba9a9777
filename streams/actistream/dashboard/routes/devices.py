"""Retiring a patient's device, so that its silence raises nothing."""

from litestar import post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.dashboard.forms import typed_text
from actistream.dashboard.rendering import patient_address
from actistream.dashboard.routes.pages import Form
from actistream.store.devices import set_retired
from actistream.web.context import WebRequest, audit, service_of


@post("/patients/{subject:str}/devices", access="care", sync_to_thread=True, status_code=303)
def change_device(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    service, retires = service_of(request), typed_text(form, "action") == "retire"
    with service.database.write() as connection:
        if set_retired(connection, subject, str(form.get("device", "")), retires, service.clock()) is None:
            raise NotFoundException("This patient has no such device.")
    audit(request, "retire device" if retires else "put device back", subject)
    return Redirect(patient_address(subject, date="latest") + "#sources", status_code=303)
