"""Failures as pages."""

from typing import Any

from litestar import Response
from litestar.exceptions import HTTPException, NotFoundException
from litestar.types import ExceptionHandlersMap

from actistream.dashboard.routes.pages import html
from actistream.dashboard.wording import sentence
from actistream.web import problems
from actistream.web.context import WebRequest

_TITLES = {
    400: "That cannot be used",
    403: "That is not allowed",
    404: "Not found",
    413: "That is too large",
    503: "The service is busy",
}
# The API's refusals, by a phrase of each, in the words of a care team.
_REFUSALS = {
    "scope `admin`": "This page is for the person who runs the service.",
    "scope `care`": "Your key can look at patients, but not change anything.",
    "another subject": "Your key is for a different patient.",
    "for the care team": "This page is for the care team.",
    "CSRF token": "The page was opened before you last signed in. Reload it and try again.",
}


def _as_page(request: WebRequest, error: Exception) -> Response[Any]:
    """The API's answer, in a page. A redirect to the sign-in page stays one."""
    kind = next(kind for kind in type(error).__mro__ if kind in problems.HANDLERS)
    answer = problems.HANDLERS[kind](request, error)
    if not isinstance(answer.content, problems.Problem):
        return answer
    status, detail = answer.content.status, answer.content.detail
    title = _TITLES.get(status, "Something went wrong")
    problem = sentence(detail)
    if status == 403:
        problem = next((words for phrase, words in _REFUSALS.items() if phrase in detail), problem)
    page = html("problem.html", status, title=title, problem=problem, is_refusal=status == 403)
    page.headers.update(answer.headers)
    return page


def not_found(request: WebRequest, error: NotFoundException) -> Response[Any]:
    """For the whole application: an address that matches no route belongs to no router."""
    if request.scope["path"].startswith("/v1/") or "text/html" not in request.headers.get("accept", ""):
        return problems.HANDLERS[HTTPException](request, error)
    return _as_page(request, NotFoundException("There is no page at this address."))


HANDLERS: ExceptionHandlersMap = dict.fromkeys((*problems.HANDLERS, NotFoundException), _as_page)
