"""A subject's devices, and retiring one."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from litestar import Router, get, put
from litestar.exceptions import NotFoundException
from litestar.params import PathParameter, RawBody
from msgspec import Struct

from actimodels.placement import Placement
from actistream.api.bodies import decode_json
from actistream.api.routes.parameters import SubjectPath
from actistream.store.devices import set_retired
from actistream.store.progress import Devices, DeviceStatus
from actistream.store.subjects import read_subject_row
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.paging import Page

DevicePath = Annotated[str, PathParameter(description="The device's name, as in its records.")]


class Device(Struct):
    """`successor` is the device that took over from a retired one, unless it was retired by hand."""

    name: str
    placement: Placement | None
    state: Literal["sending", "silent", "retired"]
    last_heard: datetime
    successor: str | None


class DeviceChange(Struct, forbid_unknown_fields=True):
    retired: bool


def _view(name: str, status: DeviceStatus) -> Device:
    return Device(
        name=name,
        placement=status.placement,
        state="retired" if status.retired else "silent" if status.silent else "sending",
        last_heard=datetime.fromtimestamp(int(status.heard_at), UTC),
        successor=status.successor,
    )


@get("/{subject:str}/devices", access="read", sync_to_thread=True)
def list_devices(request: WebRequest, subject: SubjectPath) -> Page[Device]:
    """The subject's devices, in order of name."""
    with service_of(request).database.read() as connection:
        row = read_subject_row(connection, subject)
    if row is None:
        raise NotFoundException("there is no such subject")
    audit(request, "read devices", subject)
    devices = row.progress.part(Devices).devices
    return Page([_view(name, devices[name]) for name in sorted(devices)], None)


@put("/{subject:str}/devices/{device:str}", access="care", sync_to_thread=True, takes=DeviceChange)
def change_device(request: WebRequest, subject: SubjectPath, device: DevicePath, body: RawBody) -> Device:
    """Retire a device, so that it is not reported silent, or put it back. Its data stays."""
    service, change = service_of(request), decode_json(body, DeviceChange)
    with service.database.write() as connection:
        status = set_retired(connection, subject, device, change.retired, service.clock())
    if status is None:
        raise NotFoundException("the subject has no such device")
    audit(request, "retire device" if change.retired else "put device back", subject)
    return _view(device, status)


router = Router("/subjects", route_handlers=[list_devices, change_device], tags=["subjects"])
