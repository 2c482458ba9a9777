"""What the API and the pages do to members of staff: each checks who asks, makes the change and logs it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from litestar.exceptions import NotFoundException
from msgspec import Struct
from sqlalchemy import Connection

from actistream.access import patients, staff
from actistream.access.patients import HandOver, NotAllowed
from actistream.access.sessions import create_invitation
from actistream.delivery.channels import kind_of, send
from actistream.delivery.subscriptions import change_wishes, channel_of, trial_message
from actistream.errors import UserError
from actistream.store.staff import Person, read_person
from actistream.store.subscriptions import Mode, Subscription, Wishes, read_subscription
from actistream.web.context import WebRequest, audit, principal_of, service_of


class Notifications(Struct):
    """`channel` is the Apprise URL's scheme, or null for mail. `failures` are since the last success."""

    mode: Mode
    only_assigned: bool
    digest_time: str
    timezone: str
    channel: str | None
    failures: int
    last_error: str | None
    last_sent_at: datetime | None


def own_or_admin(request: WebRequest, connection: Connection, staff_id: str) -> Person:
    viewer = principal_of(request)
    if viewer.staff_id != staff_id and not viewer.may("admin"):
        raise NotAllowed("this is for that member of staff, or an admin")
    return existing_person(connection, staff_id)


def existing_person(connection: Connection, staff_id: str) -> Person:
    if (person := read_person(connection, staff_id)) is None:
        raise NotFoundException("there is no such member of staff")
    return person


def add_person(request: WebRequest, details: Mapping[str, Any]) -> Person:
    service = service_of(request)
    with service.database.write() as connection:
        person = staff.add_person(connection, details, service.clock())
    audit(request, f"add {person.id}{' as an admin' if person.admin else ''}")
    return person


def change_person(request: WebRequest, staff_id: str, changes: Mapping[str, Any]) -> Person:
    service = service_of(request)
    with service.database.write() as connection:
        before = existing_person(connection, staff_id)
        person = staff.change_person(connection, before, changes, service.clock())
        if staff_id == principal_of(request).staff_id and (person.disabled or not person.admin):
            raise UserError("you cannot disable yourself or give up being an admin; another admin can")
    if changed := [name for name in changes if getattr(person, name) != getattr(before, name)]:
        audit(request, f"change {', '.join(changed)} of {staff_id}")
    return person


def sign_in_link(request: WebRequest, staff_id: str) -> str:
    service = service_of(request)
    with service.database.write() as connection:
        path = create_invitation(connection, existing_person(connection, staff_id), service.clock())
    audit(request, f"create sign-in link for {staff_id}")
    base = service.settings.public_url or f"{request.url.scheme}://{request.url.netloc}"
    return base.rstrip("/") + path


def hand_over(request: WebRequest, giver: str, taker: str, panel: str | None = None) -> HandOver:
    """Anyone may hand over their own patients, and a manager those of the panels that they manage."""
    service, viewer = service_of(request), principal_of(request)
    if viewer.staff_id != giver and not viewer.may("manage"):
        raise NotAllowed("only a manager can hand over a colleague's patients")
    reach = viewer.reach_for("care" if viewer.staff_id == giver else "manage").narrowed(panel=panel)
    with service.database.write() as connection:
        existing_person(connection, giver)
        result = patients.hand_over(connection, reach, giver, taker, service.clock())
    service.audit_log.record_each(viewer, f"assign to {taker}", result.moved)
    return result


def read_notifications(request: WebRequest, staff_id: str) -> Notifications:
    with service_of(request).database.read() as connection:
        own_or_admin(request, connection, staff_id)
        found = _subscription(request, connection, staff_id)
    wishes = found.wishes
    return Notifications(
        mode=wishes.mode,
        only_assigned=wishes.only_assigned,
        digest_time=wishes.digest_time,
        timezone=wishes.timezone,
        channel=wishes.channel and kind_of(wishes.channel),
        failures=found.failures,
        last_error=found.last_error,
        last_sent_at=None
        if found.last_sent_at is None
        else datetime.fromtimestamp(int(found.last_sent_at), UTC),
    )


def change_notifications(request: WebRequest, staff_id: str, changes: Mapping[str, Any]) -> None:
    service = service_of(request)
    with service.database.write() as connection:
        person = own_or_admin(request, connection, staff_id)
        if "channel" in changes and not principal_of(request).may("admin"):
            raise NotAllowed("only an admin can set `channel`")
        zone = _subscription(request, connection, staff_id).wishes.timezone
        change_wishes(connection, person, {"timezone": zone, **changes}, service.clock())
    audit(request, f"change notifications of {staff_id}")


def send_trial(request: WebRequest, staff_id: str) -> None:
    service = service_of(request)
    with service.database.read() as connection:
        person = own_or_admin(request, connection, staff_id)
        wishes = _subscription(request, connection, staff_id).wishes
    send(channel_of(person, wishes, service.delivery_settings), *trial_message(service.settings.public_url))
    audit(request, f"send a test message to {staff_id}")


def _subscription(request: WebRequest, connection: Connection, staff_id: str) -> Subscription:
    zone = service_of(request).behaviour_settings.timezone or "UTC"
    return read_subscription(connection, staff_id) or Subscription(staff_id, Wishes(timezone=zone))
