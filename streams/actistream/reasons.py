"""What msgspec says of a value that it refuses, as a sentence for whoever sent the value."""

import re
from collections.abc import Callable

_LONGEST = 300
_PLACE = re.compile(r"(?P<problem>.*?)(?: - at (?P<key>`key` in )?`\$\.?(?P<path>.*)`)?", re.DOTALL)
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "bytes": "binary data (base64 in JSON)",
    "datetime": "a time",
    "date": "a date",
    "time": "a time of day",
}
_BOUNDS = {">=": "at least", "<=": "at most", ">": "above", "<": "below"}
_TIME = "must be a time with its timezone offset, such as 2026-03-02T09:00:00Z"


def _kinds(listed: str) -> str:
    return " or ".join(_KINDS.get(kind, kind) for kind in listed.split(" | "))


def _length(kind: str, bound: str | None, length: str) -> str:
    unit = {"str": "character", "bytes": "byte"}.get(kind, "item")
    return f"must have {_BOUNDS.get(bound or '', 'exactly')} {int(length):,} {unit}{'s' * (length != '1')}"


# Each gives what follows the name of the value.
_PREDICATES: dict[str, Callable[..., str]] = {
    r"Object missing required field `(.*)`": lambda name: f"lacks the required field `{name}`",
    r"Object contains unknown field `(.*)`": lambda name: (
        f"has an unknown field `{name}`; check its spelling"
    ),
    r"Expected `datetime` with a timezone component|Invalid RFC3339 encoded datetime": lambda: _TIME,
    r"Invalid RFC3339 encoded date": lambda: "must be a date such as 2026-03-02",
    r"Invalid RFC3339 encoded time": lambda: "must be a time of day such as 09:00:00",
    r"Expected `(.*)`, got `(.*)`": lambda wanted, got: f"must be {_kinds(wanted)}, not {_kinds(got)}",
    r"Expected `\w+` ([<>]=?) (\S+?)(?:\.0)?": lambda bound, limit: f"must be {_BOUNDS[bound]} {limit}",
    r"Expected `(\w+)` of (?:at most |at least )?length (?:([<>]=) )?(\d+)(?:, got \d+)?": _length,
    r"Expected `str` matching regex .*": lambda: (
        "is empty, too long, or has a character that it may not have"
    ),
    r"Invalid (?:enum )?value (.*)": lambda value: f"cannot be {value}",
    r"Invalid base64 encoded string": lambda: "must be base64 text",
    r"(?:Number|Integer value|Timestamp is) out of range": lambda: "is out of range",
}


def reason_for(error: Exception, whole: str = "the record") -> str:
    """`whole` names the value that was decoded. What has no translation passes as it is.

    >>> reason_for(ValueError("Expected `int | null`, got `str` - at `$.steps[3]`"))
    '`steps[3]` must be a whole number or null, not text'
    >>> reason_for(ValueError("Object missing required field `start`"))
    'the record lacks the required field `start`'
    """
    if isinstance(error, UnicodeError) or str(error).startswith("Invalid UTF-8"):
        return f"{whole} holds text that is not UTF-8"
    found = _PLACE.fullmatch(str(error))
    assert found is not None
    problem, name = found["problem"], f"`{found['path']}`" if found["path"] else whole
    if found["key"]:
        name = f"a name in {name}"
    if problem == "Input data was truncated":
        return f"{whole} is cut short"
    if " is malformed: " in problem:
        return f"{whole}'s {problem}"[:_LONGEST]
    for pattern, predicate in _PREDICATES.items():
        if parts := re.fullmatch(pattern, problem, re.DOTALL):
            return f"{name} {predicate(*parts.groups())}"[:_LONGEST]
    return (f"in {name}, {problem}" if found["path"] else problem)[:_LONGEST]
