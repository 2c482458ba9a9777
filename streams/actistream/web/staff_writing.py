"""What staff write is for staff. A key that is bound to one subject is taken to be that patient's own."""

import msgspec
from litestar.exceptions import NotFoundException, PermissionDeniedException
from sqlalchemy import Connection

from actistream.access.patients import may_for, require
from actistream.access.principal import Access, Principal
from actistream.results.alert_view import AlertView
from actistream.store.alerts import read_alert
from actistream.store.notes import Author
from actistream.web.context import WebRequest, principal_of, service_of


def require_staff(request: WebRequest) -> None:
    if principal_of(request).is_patient:
        raise PermissionDeniedException("this is for the care team, not for a key bound to one subject")


def author_of(request: WebRequest) -> Author:
    writer = principal_of(request)
    return Author(writer.name, writer.key_id, service_of(request).clock())


def alert_for(viewer: Principal, alert: AlertView) -> AlertView:
    """A patient's key sees that an alert was acknowledged, but no note or name other than its own."""
    if not viewer.is_patient:
        return alert
    own = [note for note in alert.notes if note.key_id == viewer.key_id]
    return msgspec.structs.replace(
        alert,
        notes=own,
        note=own[-1].text if own and alert.note else None,
        acknowledged_by=viewer.name if alert.acknowledged_by == viewer.name else None,
    )


def find_alert(
    request: WebRequest, connection: Connection, alert_id: str, access: Access = "read"
) -> AlertView:
    """As the viewer may see it. One that is beyond their reach does not exist for them."""
    viewer, alert = principal_of(request), read_alert(connection, alert_id)
    if alert is None or not may_for(connection, viewer, "read", alert.subject):
        raise NotFoundException("there is no such alert")
    require(connection, viewer, access, alert.subject)
    return alert_for(viewer, alert)
