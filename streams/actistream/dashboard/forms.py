"""Fields of a form, and what people type into them."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple
from zoneinfo import available_timezones

from actistream.dashboard.wording import sentence
from actistream.errors import UserError
from actistream.store.notes import MAX_NOTE_LENGTH

# A character can take 12 bytes in a form.
NOTE_FORM_BYTES = 25 * MAX_NOTE_LENGTH


class Field(NamedTuple):
    """`choices` maps values to labels. On a text field they are suggestions."""

    name: str
    label: str
    kind: Literal["text", "number", "date", "time", "datetime-local", "select", "checkbox"] = "text"
    hint: str = ""
    choices: Mapping[str, str] = {}


@cache
def zone_choices() -> dict[str, str]:
    return {name: name for name in sorted(available_timezones()) if "/" in name or name == "UTC"}


def typed_text(form: Mapping[str, Any], name: str) -> str:
    value = form.get(name, "")
    return value.strip() if isinstance(value, str) else ""


def edited_texts(form: Mapping[str, Any], names: Iterable[str]) -> dict[str, str]:
    """Those that differ from their `shown_` field, so that a page left open undoes nobody's change.

    >>> edited_texts({"from": "8", "shown_from": "8", "to": "", "shown_to": "9"}, ["from", "to", "zone"])
    {'to': ''}
    """
    typed = {name: typed_text(form, name) for name in names if name in form}
    return {name: text for name, text in typed.items() if text != form.get(f"shown_{name}")}


def typed_note(form: Mapping[str, Any], name: str = "note") -> str:
    return typed_text(form, name).replace("\r\n", "\n")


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


def as_date(text: str) -> dt.date:
    """
    >>> as_date("2026-03-02")
    datetime.date(2026, 3, 2)
    """
    try:
        day = dt.date.fromisoformat(text)
    except ValueError:
        raise UserError("the date must be written as 2026-03-02") from None
    if not 1970 < day.year < 2200:
        raise UserError(f"the date is in the year {day.year}; give all four digits of the year")
    return day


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
