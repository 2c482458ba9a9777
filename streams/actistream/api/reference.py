"""The OpenAPI document as a page to read. It runs no script and asks no other site for anything."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape


def render_reference(document: dict[str, Any]) -> str:
    groups: dict[str, list[tuple[str, str, dict[str, Any]]]] = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            groups.setdefault(operation.get("tags", ["other"])[0], []).append(
                (method.upper(), path, operation)
            )
    return _environment().get_template("reference.html").render(document=document, groups=groups)


def type_of(schema: dict[str, Any]) -> Markup:
    """A schema in a few words, with a link to each named type.

    >>> print(type_of({"type": "array", "items": {"oneOf": [{"type": "integer"}, {"type": "null"}]}}))
    list of (integer or null)
    """
    if "$ref" in schema:
        return Markup('<a href="#type-{0}">{0}</a>').format(schema["$ref"].rpartition("/")[2])
    if choices := schema.get("oneOf") or schema.get("anyOf"):
        return Markup(" or ").join(map(type_of, choices))
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        words = ("null" if value is None else Markup("<code>{}</code>").format(value) for value in values)
        return Markup(" or ").join(words)
    if parts := schema.get("prefixItems"):
        return Markup("[{}]").format(Markup(", ").join(map(type_of, parts)))
    for key, holder in (("items", "list"), ("additionalProperties", "map")):
        if isinstance(schema.get(key), dict):
            inner = type_of(schema[key])
            return Markup("{} of ({})" if " or " in inner else "{} of {}").format(holder, inner)
    kind = schema.get("format") or schema.get("type", "anything")
    bounds = [
        f"{word} {schema[key]:,}" for word, key in (("from", "minimum"), ("to", "maximum")) if key in schema
    ]
    return escape(" ".join([kind if isinstance(kind, str) else " or ".join(kind), *bounds]))


def _prose(text: str) -> Markup:
    """Docstrings mark code with backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("actistream.api"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(type=type_of, prose=_prose)
    return environment
