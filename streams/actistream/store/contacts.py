"""Where a patient is written to, and the team's wording in each language."""

from collections.abc import Mapping
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from sqlalchemy import Connection, select

from actistream.store.inserts import upsert
from actistream.store.schema.portal import patient_contacts, wordings

Language = Annotated[str, Meta(pattern=r"^[a-z]{2,3}(-[A-Za-z0-9]{2,8}){0,2}\Z")]
# Narrower than the standard: Apprise reads commas, spaces and colons as a list of recipients.
Email = Annotated[str, Meta(max_length=254, pattern=r"^[A-Za-z0-9._+'-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+\Z")]
Mobile = Annotated[str, Meta(pattern=r"^\+[1-9][0-9]{7,14}\Z")]


class Contact(Struct, frozen=True, forbid_unknown_fields=True):
    """`mobile`, then `email`, is used when no push can be sent. Without a `language` it is English."""

    language: Language | None = None
    email: Email | None = None
    mobile: Mobile | None = None


def read_contact(connection: Connection, subject: str) -> Contact:
    columns = (patient_contacts.c[name] for name in Contact.__struct_fields__)
    row = connection.execute(select(*columns).where(patient_contacts.c.subject == subject)).first()
    return Contact() if row is None else Contact(*row)


def save_contact(connection: Connection, subject: str, contact: Contact) -> None:
    upsert(connection, patient_contacts, [{"subject": subject, **msgspec.structs.asdict(contact)}])


def read_languages(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(wordings.c.language)))


def read_phrases(connection: Connection, language: str) -> dict[str, str]:
    stored = connection.scalar(select(wordings.c.phrases).where(wordings.c.language == language))
    return msgspec.json.decode(stored or "{}", type=dict[str, str])


def save_phrases(connection: Connection, language: str, phrases: Mapping[str, str]) -> None:
    """A language without a phrase is removed."""
    if phrases:
        row = {"language": language, "phrases": msgspec.json.encode(phrases).decode()}
        upsert(connection, wordings, [row])
    else:
        connection.execute(wordings.delete().where(wordings.c.language == language))
