"""What came of the one form that was sent from a page with several. One that failed keeps its text."""

from collections.abc import Callable
from typing import Any, NamedTuple

from actistream.access.panels import NoSuchPanel
from actistream.access.patients import NotAllowed
from actistream.dashboard.forms import typed_text
from actistream.dashboard.routes.pages import Form
from actistream.dashboard.wording import sentence
from actistream.errors import UserError


class Outcome(NamedTuple):
    """`secret` is a key or a link that is shown only now. `form` is the one that failed."""

    done: str | None = None
    secret: str | None = None
    problem: str | None = None
    status: int = 200
    form: Form | None = None

    def typed(self, action: str, name: str, otherwise: Any = "") -> Any:
        failed = self.form is not None and typed_text(self.form, "action") == action
        return typed_text(self.form, name) if self.form is not None and failed else otherwise


def outcome_of(form: Form, act: Callable[[str], Outcome | str | None]) -> Outcome:
    """`act` takes the form's `action`, and gives words for what it did, or None if it has no such action."""
    try:
        result = act(typed_text(form, "action"))
    except NoSuchPanel:
        raise
    except UserError as error:
        status = 403 if isinstance(error, NotAllowed) else 400
        return Outcome(problem=sentence(str(error).replace("`", "")), status=status, form=form)
    if result is None:
        return Outcome(problem="That is not something this page does.", status=400)
    return Outcome(result) if isinstance(result, str) else result
