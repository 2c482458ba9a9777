"""Templates to pages in the patient's language, and failures in plain words."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from litestar import MediaType, Response
from litestar.response import Redirect
from litestar.types import ExceptionHandlersMap

from actistream.access.phones import ENTRANCE
from actistream.dashboard.routes.pages import Html
from actistream.dashboard.wording import sentence
from actistream.delivery.wording import Wording, wording_for
from actistream.portal.guard import subject_of
from actistream.web import problems
from actistream.web.context import WebRequest, principal_of, service_of

HOME = "/me"


def own_page(request: WebRequest, template: str, status: int = 200, **context: Any) -> Html:
    """A page behind the patient's guard. Its template is given `csrf_token`, `wording` and `say`."""
    with service_of(request).database.read() as connection:
        wording = wording_for(connection, subject_of(request))
    return page(template, wording, status, csrf_token=principal_of(request).csrf_token, **context)


def page(template: str, wording: Wording, status: int = 200, **context: Any) -> Html:
    text = _environment().get_template(template).render(wording=wording, say=wording.say, **context)
    return Response(text, status_code=status, media_type=MediaType.HTML)


def go_home(part: str = "") -> Redirect:
    return Redirect(f"{HOME}#{part}" if part else HOME, status_code=303)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("actistream.portal"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )


def _as_page(request: WebRequest, error: Exception) -> Response[Any]:
    kind = next(kind for kind in type(error).__mro__ if kind in problems.HANDLERS)
    answer = problems.HANDLERS[kind](request, error)
    if not isinstance(answer.content, problems.Problem):
        return Redirect(ENTRANCE, status_code=303)
    shown = page("problem.html", Wording(), answer.content.status, problem=sentence(answer.content.detail))
    shown.headers.update(answer.headers)
    return shown


HANDLERS: ExceptionHandlersMap = dict.fromkeys(problems.HANDLERS, _as_page)
