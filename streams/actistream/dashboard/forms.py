"""Fields of a form, and what people type into them."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, NamedTuple
from zoneinfo import available_timezones

from actistream.dashboard.wording import sentence
from actistream.errors import UserError


class Field(NamedTuple):
    """`choices` maps values to labels. On a text field they are suggestions."""

    name: str
    label: str
    kind: Literal["text", "number", "time", "datetime-local", "select", "checkbox"] = "text"
    hint: str = ""
    choices: Mapping[str, str] = {}


@cache
def zone_choices() -> dict[str, str]:
    return {name: name for name in sorted(available_timezones()) if "/" in name or name == "UTC"}


def typed_text(form: Mapping[str, Any], name: str) -> str:
    value = form.get(name, "")
    return value.strip() if isinstance(value, str) else ""


def as_number(text: str) -> float:
    """
    >>> as_number("61,5"), as_number("30")
    (61.5, 30)
    """
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise UserError("Must be a number.")
    return int(value) if value.is_integer() else value


def plain_problem(error: Exception) -> str:
    """A validation error without its programmer's words.

    >>> plain_problem(ValueError("Expected `float | null` <= 120.0 - at `$.age`"))
    'Must be at most 120.'
    """
    text = str(error)
    if bound := re.search(r"^Expected .*?(of length )?([<>]=) ([\d.]+)", text):
        most = "at most" if bound[2] == "<=" else "at least"
        return f"Must be {most} {float(bound[3]):g}{' long' if bound[1] else ''}."
    if text.startswith("Expected `int"):
        return "Must be a whole number."
    if text.startswith(("Expected ", "Invalid ")):
        return "This is not a value that the field can take."
    return sentence(text.partition(" - at `")[0])
