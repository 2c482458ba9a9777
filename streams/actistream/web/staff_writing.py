"""What staff write is for staff. A key that is bound to one subject is taken to be that patient's own."""

import msgspec
from litestar.exceptions import PermissionDeniedException

from actistream.access.principal import Principal
from actistream.results.alert_view import AlertView
from actistream.store.notes import Author
from actistream.web.context import WebRequest, principal_of, service_of


def is_staff(viewer: Principal) -> bool:
    return viewer.subject is None


def require_staff(request: WebRequest) -> None:
    if not is_staff(principal_of(request)):
        raise PermissionDeniedException("this is for the care team, not for a key bound to one subject")


def author_of(request: WebRequest) -> Author:
    writer = principal_of(request)
    return Author(writer.name, writer.key_id, service_of(request).clock())


def alert_for(viewer: Principal, alert: AlertView) -> AlertView:
    """A patient's key sees that an alert was acknowledged, but no note or name other than its own."""
    if is_staff(viewer):
        return alert
    own = [note for note in alert.notes if note.key_id == viewer.key_id]
    return msgspec.structs.replace(
        alert,
        notes=own,
        note=own[-1].text if own and alert.note else None,
        acknowledged_by=viewer.name if alert.acknowledged_by == viewer.name else None,
    )
