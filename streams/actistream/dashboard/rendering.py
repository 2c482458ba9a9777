"""Templates to HTML. Everything is escaped unless it is Markup."""

from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined

from actistream.alert_types import nudge_types, rule_of
from actistream.behaviour.alerts.rules import RULES
from actistream.dashboard import wording
from actistream.dashboard.measures_view import rest_panel, walking_panel, week_panel

STATIC = Path(__file__).parent / "static"


def address(path: str, **query: object) -> str:
    """
    >>> address("/", search="a b", page=None)
    '/?search=a+b'
    """
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def patient_address(subject: str, page: str = "", **query: object) -> str:
    """
    >>> patient_address("ward 3?", "/profile")
    '/patients/ward%203%3F/profile'
    """
    return address(f"/patients/{quote(subject, safe='')}{page}", **query)


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("actistream.dashboard"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(words=wording, address=address, patient_address=patient_address)
    environment.globals.update(rules=RULES, rule_of=rule_of, nudge_types=nudge_types)
    environment.globals.update(walking_panel=walking_panel, rest_panel=rest_panel, week_panel=week_panel)
    environment.filters.update(
        number=wording.number,
        change=wording.change,
        percent=wording.percent,
        duration=wording.duration,
        ago=wording.ago,
        plural=wording.plural,
        long_date=wording.long_date,
        short_date=wording.short_date,
        moment=wording.moment,
        month_name=wording.month_name,
        zone_name=wording.zone_name,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
