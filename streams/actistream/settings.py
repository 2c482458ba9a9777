"""Settings from ACTISTREAM_* variables. Each part of the service declares its own as a Struct."""

import os
from typing import Annotated, Any, TypeVar, get_args, get_origin

import msgspec

from actistream.errors import UserError
from actistream.reasons import reason_for

Settings = TypeVar("Settings", bound=msgspec.Struct)


def variable(field: str) -> str:
    return f"ACTISTREAM_{field.upper()}"


def load(kind: type[Settings], **given: Any) -> Settings:
    """Read the fields of `kind` from the environment; `given` values other than None take precedence.

    A tuple is written with commas, a mapping as JSON.
    """
    values = {}
    for field in msgspec.structs.fields(kind):
        value = given.get(field.name)
        try:
            if value is None:
                value = _from_text(os.environ.get(variable(field.name), "").strip(), field.type)
            if value is not None:
                values[field.name] = msgspec.convert(value, field.type, strict=False)
            elif field.required:
                raise UserError(f"{variable(field.name)} is not set")
        except msgspec.DecodeError as error:
            raise UserError(
                f"{variable(field.name)} is not valid: {reason_for(error, 'its value')}"
            ) from None
    return kind(**values)


def _from_text(text: str, kind: Any) -> Any:
    if not text:
        return None
    if get_origin(kind) is Annotated:
        kind = get_args(kind)[0]
    if get_origin(kind) is dict:
        return msgspec.json.decode(text)
    if get_origin(kind) is tuple:
        return [item.strip() for item in text.split(",")]
    return text
