"""What the FHIR and Open mHealth exports share."""

import uuid
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import IO, Any

import msgspec

from actistream.profile import find_zone
from actistream.results.day import Day

Document = dict[str, Any]

_NAMESPACE = uuid.UUID("6f1d5c0e-8b0a-4c53-9d38-5a1c7e2f4b90")


def stable_id(*parts: object) -> str:
    """The same in every export, so that a revised result replaces the one imported before."""
    return str(uuid.uuid5(_NAMESPACE, "\x00".join(map(str, parts))))


def bounds_of(day: Day) -> tuple[datetime, datetime]:
    """The day's start and the next one's, in local time."""
    length = timedelta(minutes=sum(msgspec.structs.astuple(day.minutes)))
    zone = find_zone(day.timezone)
    return day.start.astimezone(zone), (day.start.astimezone(UTC) + length).astimezone(zone)


def if_shown(day: Day, value: float | None) -> float | None:
    """On a day with no waking wear, a zero says that nothing was seen, not that nothing was done."""
    return value if value or day.minutes.awake_worn else None


def write_array(documents: Iterable[Document], target: IO[bytes]) -> None:
    target.write(b"[")
    for position, document in enumerate(documents):
        target.write(b",\n" if position else b"\n")
        target.write(msgspec.json.encode(document))
    target.write(b"\n]")
