"""The dashboard's pages for giving a patient their page, and for editing what is said to patients."""

import segno
from litestar import Router, get, post
from litestar.di import NamedDependency
from litestar.params import FromPath
from litestar.response import Redirect

from actistream.api.routes.messages import WORDING_BYTES
from actistream.dashboard.forms import Field, edited_texts, typed_text
from actistream.dashboard.rendering import address, patient_address
from actistream.dashboard.routes.pages import Form, Html, find_patient, signed_in_page
from actistream.dashboard.routes.problems import HANDLERS
from actistream.dashboard.wording import sentence
from actistream.delivery.phrases import MESSAGES, PHRASES
from actistream.delivery.wording import ENGLISH, VARIED, change_wording, check_language, languages
from actistream.errors import UserError
from actistream.store.contacts import Contact, read_phrases
from actistream.web import patient_access
from actistream.web.context import WebRequest, audit, service_of
from actistream.web.loopback import is_loopback
from actistream.web.patient_access import PatientLink

_TAB = "/patients/{subject:str}/link"
_WORDING = "/operations/wording"


@get(_TAB, access="care", sync_to_thread=True)
def link_page(request: WebRequest, subject: FromPath[str]) -> Html:
    return _link_page(request, subject)


@post(_TAB, access="care", sync_to_thread=True, status_code=200)
def make_link(request: WebRequest, subject: FromPath[str]) -> Html:
    return _link_page(request, subject, patient_access.make_link(request, subject))


@post(f"{_TAB}/revoke", access="care", sync_to_thread=True, status_code=303)
def revoke_link(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    patient_access.revoke(request, subject, typed_text(form, "phone") or None)
    return Redirect(patient_address(subject, "/link"), status_code=303)


@post(f"{_TAB}/contact", access="care", sync_to_thread=True, status_code=303)
def save_contact(request: WebRequest, subject: FromPath[str], form: NamedDependency[Form]) -> Redirect:
    typed = {name: text or None for name, text in edited_texts(form, Contact.__struct_fields__).items()}
    patient_access.change_contact(request, subject, typed)
    return Redirect(patient_address(subject, "/link", saved=1), status_code=303)


def _link_page(request: WebRequest, subject: str, link: PatientLink | None = None) -> Html:
    service, access = service_of(request), patient_access.read_access(request, subject)
    with service.database.read() as connection:
        patient, offered = find_patient(request, connection, subject), languages(connection)
    fields = [Field("language", "Language", "select", choices={language: language for language in offered})]
    if service.delivery_settings.sms_url or access.contact.mobile:
        fields.append(Field("mobile", "Mobile number", hint="With its country code, as +37060000000."))
    if service.delivery_settings.mail_url or access.contact.email:
        fields.append(Field("email", "E-mail address"))
    base = service.settings.public_url or f"{request.url.scheme}://{request.url.netloc}"
    return signed_in_page(
        request,
        "patient_link.html",
        refresh_seconds=5,
        patient=patient,
        access=access,
        link=link,
        qr_code=link and segno.make_qr(link.url).svg_data_uri(scale=6, light="#fff"),
        fields=fields,
        saved="saved" in request.query_params,
        unreachable=is_loopback(base) or not base.startswith("https:"),
    )


@get(_WORDING, access="admin", sync_to_thread=True)
def wording_page(request: WebRequest) -> Html:
    language = request.query_params.get("language", "").strip() or ENGLISH
    check_language(language)
    with service_of(request).database.read() as connection:
        own = read_phrases(connection, language)
    return _wording_page(request, language, own)


@post(_WORDING, access="admin", sync_to_thread=True, status_code=303, request_max_body_size=WORDING_BYTES)
def save_wording(request: WebRequest, form: NamedDependency[Form]) -> Html | Redirect:
    language = typed_text(form, "code")
    typed = {name: typed_text(form, name) for name in PHRASES}
    try:
        with service_of(request).database.write() as connection:
            change_wording(connection, language, typed)
    except UserError as error:
        return _wording_page(request, language, typed, sentence(str(error)))
    audit(request, f"change the wording in {language}")
    return Redirect(address(_WORDING, language=language, saved=1), status_code=303)


def _wording_page(
    request: WebRequest, language: str, own: dict[str, str], problem: str | None = None
) -> Html:
    with service_of(request).database.read() as connection:
        offered = languages(connection)
    on_page = {name: text for name, text in PHRASES.items() if name not in MESSAGES}
    return signed_in_page(
        request,
        "operations_wording.html",
        section="operations",
        status=400 if problem else 200,
        language=language,
        languages=list(dict.fromkeys([*offered, language])),
        groups={"Nudges and reminders": MESSAGES, "The page": on_page},
        varied=VARIED,
        own=own,
        problem=problem,
        saved="saved" in request.query_params,
    )


router = Router(
    "/",
    route_handlers=[link_page, make_link, revoke_link, save_contact, wording_page, save_wording],
    exception_handlers=HANDLERS,
)
