"""The patient's page, and what they can change on it."""

import datetime as dt
from typing import Any, get_args

import msgspec
from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.exceptions import NotAuthorizedException
from litestar.response import Redirect
from sqlalchemy import Connection

from actistream.access.phones import ENTRANCE, SESSION_LIFETIME_S
from actistream.dashboard.forms import edited_texts, typed_text
from actistream.dashboard.routes.pages import Form, Html, default_zone
from actistream.dashboard.wording import zone_name
from actistream.delivery.messages import quiet_hours
from actistream.delivery.wording import languages
from actistream.errors import UserError
from actistream.portal.guard import PHONE_COOKIE, phone_of, subject_of
from actistream.portal.pages import go_home, own_page
from actistream.portal.summary import summarise
from actistream.profile import ClockTime, Profile
from actistream.results.delivery import Answer
from actistream.store.contacts import read_contact, save_contact
from actistream.store.phones import delete_phones
from actistream.store.subject_list import Listed, lock_if_present, read_listed
from actistream.store.subjects import update_profile
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.sign_in import private_cookie

_SNOOZE = dt.timedelta(hours=1)
_QUIET = ("quiet_start", "quiet_end")


@get("/", sync_to_thread=True)
def own_home(request: WebRequest) -> Html:
    service = service_of(request)
    with service.database.read() as connection:
        patient = own_row(request, connection)
        expiry_s = service.delivery_settings.nudge_expiry_s
        summary = summarise(connection, patient, service.clock(), default_zone(request), expiry_s)
        offered = languages(connection)
    page = own_page(
        request,
        "home.html",
        summary=summary,
        hours=_hours(request, patient.profile),
        zone=zone_name(summary.status.now.tzinfo),
        languages=offered,
        connections=service.connectors.views_of(patient.id),
        answers=get_args(Answer),
    )
    audit(request, "read own page")
    page.set_cookie(private_cookie(request, PHONE_COOKIE, request.cookies[PHONE_COOKIE], SESSION_LIFETIME_S))
    return page


@post("/pause", sync_to_thread=True, status_code=303)
def pause_messages(request: WebRequest, form: NamedDependency[Form]) -> Redirect:
    service, action = service_of(request), typed_text(form, "action")
    with service.database.write() as connection:
        now_s, own = service.clock(), _locked_profile(request, connection).nudges
        until = dt.datetime.fromtimestamp(int(now_s), dt.UTC) + _SNOOZE
        choices: dict[str, dict[str, Any]] = {
            "snooze": {"paused_until": max(until, own.paused_until or until).isoformat()},
            "pause": {"paused": True},
            "resume": {"paused": False, "paused_until": None},
        }
        if action not in choices:
            raise UserError(f"`action` must be one of {', '.join(choices)}")
        update_profile(connection, subject_of(request), {"nudges": choices[action]}, now_s)
    audit(request, f"{action} messages")
    return go_home("messages")


@post("/settings", sync_to_thread=True, status_code=303)
def save_own_settings(request: WebRequest, form: NamedDependency[Form]) -> Redirect:
    service, subject = service_of(request), subject_of(request)
    with service.database.write() as connection:
        # What is left as it was keeps following the service's default.
        before = _hours(request, _locked_profile(request, connection))
        typed = {name: _clock_time(text) for name, text in edited_texts(form, before).items()}
        changed = {name: time for name, time in typed.items() if time != before[name]}
        quiet = {name: changed.pop(name) for name in _QUIET if name in changed}
        update_profile(connection, subject, {**changed, "nudges": quiet}, service.clock())
        if language := edited_texts(form, ["language"]).get("language"):
            if language not in languages(connection):
                raise UserError("that language is not offered")
            contact = msgspec.structs.replace(read_contact(connection, subject), language=language)
            save_contact(connection, subject, contact)
    audit(request, "change own settings")
    return go_home("messages")


@post("/leave", sync_to_thread=True, status_code=303)
def leave_phone(request: WebRequest) -> Redirect:
    with service_of(request).database.write() as connection:
        delete_phones(connection, subject_of(request), phone_of(request).id)
    audit(request, "sign out")
    return Redirect(
        ENTRANCE, status_code=303, cookies=[private_cookie(request, PHONE_COOKIE, "", lifetime_s=0)]
    )


def own_row(request: WebRequest, connection: Connection) -> Listed:
    """The patient may have been erased since the guard let them in."""
    for patient in read_listed(connection, [subject_of(request)]).values():
        return patient
    raise NotAuthorizedException


def _locked_profile(request: WebRequest, connection: Connection) -> Profile:
    lock_if_present(connection, subject_of(request))
    return own_row(request, connection).profile


def _hours(request: WebRequest, profile: Profile) -> dict[str, str]:
    quiet = zip(_QUIET, quiet_hours(profile, service_of(request).behaviour_settings), strict=True)
    return {**dict(quiet), "sleep_start": profile.sleep_start, "sleep_end": profile.sleep_end}


def _clock_time(text: str) -> str:
    try:
        msgspec.convert(text, ClockTime)
    except msgspec.ValidationError:
        raise UserError("give each time in hours and minutes, such as 22:30") from None
    return text


router = Router("/", route_handlers=[own_home, pause_messages, save_own_settings, leave_phone])
