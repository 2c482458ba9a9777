"""Refusing a change that was made to an outdated copy of a profile."""

from litestar.exceptions import HTTPException
from sqlalchemy import Connection

from actistream.store.profile_versions import version_of
from actistream.store.subject_list import lock_if_present
from actistream.store.subjects import read_profile
from actistream.web.context import WebRequest


def require_unchanged(request: WebRequest, connection: Connection, subject: str, sent: object) -> None:
    """Within the write transaction. `sent` is the body's `version`; `If-Match` may give it instead."""
    header = request.headers.get("if-match")
    if sent is None and header is None:
        return
    profile = read_profile(connection, subject) if lock_if_present(connection, subject) else None
    current = profile and version_of(profile)
    stale = "the profile has changed since it was read; read it again, or send only the fields to change"
    if header is not None:
        tags = {tag.strip().removeprefix("W/").strip('"') for tag in header.split(",")}
        if current is None or not tags & {current, "*"}:
            raise HTTPException(stale, status_code=412)
    # A profile that is copied to a new subject or another service overwrites nothing.
    if sent is not None and current not in (None, sent):
        raise HTTPException(stale, status_code=409)
