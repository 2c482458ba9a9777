"""The fields and words of the pages about staff and panels."""

from collections.abc import Iterable, Mapping
from typing import Any

from actistream.access.patients import HandOver
from actistream.dashboard.forms import Field, typed_text, zone_choices
from actistream.dashboard.wording import plural
from actistream.errors import UserError
from actistream.store.staff import Person, Role

ROLES: dict[Role, str] = {"viewer": "Viewer", "member": "Member", "manager": "Manager"}

NEW_PERSON = [
    Field("name", "Name", hint="Shown beside their notes, and in the audit log."),
    Field("email", "E-mail address", hint="For alerts or a daily digest."),
    Field("admin", "Admin", "checkbox", "Sees every patient, and manages staff, panels and keys."),
]
_SUB = Field(
    "sub", "Sign-on ID", hint="The provider's ID for them. They are shown it when a sign-in is refused."
)
_DISABLED = Field(
    "disabled",
    "Disabled",
    "checkbox",
    "Signs them out at once, and leaves their patients without a nurse. Hand those over first.",
)


def person_fields(has_provider: bool) -> list[Field]:
    name, email, admin = NEW_PERSON
    return [name, email, *([_SUB] if has_provider else []), admin, _DISABLED]


def notification_fields() -> list[Field]:
    modes = {"off": "Nothing", "alerts": "Clinical alerts, as they come", "digest": "A daily digest"}
    return [
        Field(
            "mode",
            "Send",
            "select",
            "A message has a count and a link, and never a name or a finding.",
            modes,
        ),
        Field(
            "only_assigned",
            "Only about assigned patients",
            "checkbox",
            "Otherwise, about everyone in the panels.",
        ),
        Field("digest_time", "Time of the digest", "time"),
        Field("timezone", "Time zone", choices=zone_choices()),
    ]


def typed_values(form: Mapping[str, Any], fields: Iterable[Field]) -> dict[str, Any]:
    return {
        field.name: field.name in form if field.kind == "checkbox" else typed_text(form, field.name)
        for field in fields
    }


def typed_details(form: Mapping[str, Any], fields: Iterable[Field]) -> dict[str, Any]:
    """An empty field is cleared."""
    return {name: None if value == "" else value for name, value in typed_values(form, fields).items()}


def typed_role(form: Mapping[str, Any]) -> Role:
    for role in ROLES:
        if role == typed_text(form, "role"):
            return role
    raise UserError("choose a role")


def label_of(person: Person) -> str:
    """Two people can have one name."""
    return f"{person.name} ({person.email})" if person.email else person.name


def handed_over(result: HandOver) -> str:
    """
    >>> handed_over(HandOver(moved=["p1"], kept=[]))
    'Handed over 1 patient.'
    """
    kept = f" {plural(len(result.kept), 'patient')} stayed, being in none of the new nurse's panels."
    return f"Handed over {plural(len(result.moved), 'patient')}.{kept if result.kept else ''}"
