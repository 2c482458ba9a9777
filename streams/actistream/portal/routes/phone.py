"""What the page's script and its service worker report: the zone, the push subscription and receipts."""

from typing import Annotated, Literal, get_args

import msgspec
from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotFoundException
from litestar.params import RawBody
from litestar.response import Redirect
from msgspec import Meta, Struct

from actistream.api.bodies import decode_json
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form
from actistream.delivery.messages import message_types
from actistream.delivery.push import check_subscription, signer_of
from actistream.errors import UserError
from actistream.portal.guard import phone_of, subject_of
from actistream.portal.pages import go_home
from actistream.portal.routes.home import own_row
from actistream.profile import find_zone
from actistream.results.delivery import Answer, Step, Way
from actistream.store import phones
from actistream.store.messages import read_raised_alert
from actistream.store.phones import PushAddress
from actistream.store.receipts import note_receipt
from actistream.store.subject_list import lock_if_present
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, principal_of, service_of

Printable = Annotated[str, Meta(max_length=4096, pattern=r"^[!-~]+\Z")]

# What a browser reports when it hides its zone, or has none.
_NO_PLACE = ("UTC", "Etc/UTC", "Etc/Unknown")


class Visit(Struct):
    timezone: Printable | None = None


class Keys(Struct):
    p256dh: Printable
    auth: Printable


class Subscription(Struct):
    endpoint: Printable
    keys: Keys


class OwnReceipt(Struct):
    id: Printable
    step: Literal["delivered", "opened", "answered"]
    way: Literal["push", "page"]
    answer: Answer | None = None


@get("/session", sync_to_thread=True)
def own_session(request: WebRequest) -> dict[str, str | None]:
    """A service worker has no page from which to read these."""
    push = phone_of(request).push
    return {
        "csrf_token": principal_of(request).csrf_token,
        "push_key": signer_of(service_of(request).database).public_key,
        "endpoint": push.endpoint if push else None,
    }


@post("/visit", sync_to_thread=True, status_code=204)
def note_visit(request: WebRequest, body: RawBody) -> None:
    """The zone follows a phone that moves. One that stays put overrules neither staff nor another phone."""
    service, phone = service_of(request), phone_of(request)
    zone = decode_json(body, Visit).timezone
    zone = None if zone is None or zone in _NO_PLACE else find_zone(zone).key
    with service.database.write() as connection:
        lock_if_present(connection, phone.subject)
        now_s, known = service.clock(), own_row(request, connection).profile.timezone
        if phone.timezone is None:
            has_news = len(phones.read_phones(connection, phone.subject)) == 1
        else:
            has_news = zone != phone.timezone
        follows = zone not in (None, known) and (has_news or known is None)
        if follows:
            update_profile(connection, phone.subject, {"timezone": zone}, now_s)
        phones.note_visit(connection, phone.id, now_s, zone or phone.timezone)
    if follows:
        audit(request, "change time zone")


@post("/push", sync_to_thread=True, status_code=204)
def subscribe(request: WebRequest, body: RawBody) -> None:
    service, given = service_of(request), decode_json(body, Subscription)
    address = PushAddress(given.endpoint, given.keys.p256dh, given.keys.auth)
    check_subscription(address, service.delivery_settings)
    with service.database.write() as connection:
        phones.save_push(connection, phone_of(request).id, address)
    audit(request, "turn on push")


@post("/receipts", sync_to_thread=True, status_code=204)
def note_own_receipt(request: WebRequest, body: RawBody) -> None:
    receipt = decode_json(body, OwnReceipt)
    _note(request, receipt.id, receipt.step, receipt.way, receipt.answer)


@post("/answer", sync_to_thread=True, status_code=303)
def answer_nudge(request: WebRequest, form: NamedDependency[Form]) -> Redirect:
    try:
        receipt = msgspec.convert(
            {"step": "answered", "way": "page"} | {name: typed_text(form, name) for name in ("id", "answer")},
            OwnReceipt,
        )
    except msgspec.ValidationError:
        raise UserError(
            f"give a message's `id`, and one of {', '.join(get_args(Answer))} as `answer`"
        ) from None
    _note(request, receipt.id, receipt.step, receipt.way, receipt.answer)
    return go_home()


def _note(request: WebRequest, alert_id: str, step: Step, way: Way, answer: Answer | None) -> None:
    service = service_of(request)
    with service.database.write() as connection:
        raised = read_raised_alert(connection, alert_id)
        is_own = (
            raised and raised.alert.subject == subject_of(request) and raised.alert.type in message_types()
        )
        if not is_own:
            raise NotFoundException("there is no such message")
        note_receipt(connection, alert_id, step, way, service.clock(), answer)


router = Router("/", route_handlers=[own_session, note_visit, subscribe, note_own_receipt, answer_nudge])
