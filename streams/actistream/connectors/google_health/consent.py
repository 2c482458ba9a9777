"""Sending a patient to Google, and making their connection when they come back."""

import hmac
import secrets
from collections.abc import Mapping

from msgspec import Struct
from sqlalchemy import Connection

from actistream.connectors.google_health.answers import Identity, decode
from actistream.connectors.google_health.failures import DeadGrant
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.oauth import Grant, Shared
from actistream.connectors.google_health.progress import Progress, Want, add_want
from actistream.connectors.google_health.reads import DAY_MINUTES
from actistream.connectors.google_health.settings import NAME
from actistream.connectors.google_health.turn import (
    NOTHING_SHARED,
    REREAD_INTERVAL_S,
    REREAD_MINUTES,
    is_enough,
)
from actistream.connectors.sealing import Unreadable
from actistream.errors import UserError
from actistream.store.connections import Link, find_link, read_link, save_link
from actistream.store.grants import add_grant, release_grants

ATTEMPT_LIFETIME_S = 1800


class _Attempt(Struct):
    subject: str
    state: str
    verifier: str
    expires_at: float


def begin(google: Google, subject: str) -> tuple[str, str]:
    """Where to send the browser, and what it must keep, so that any gateway can finish."""
    expires_at = google.clock() + ATTEMPT_LIFETIME_S
    attempt = _Attempt(subject, secrets.token_hex(32), secrets.token_hex(32), expires_at)
    return google.oauth.consent_address(attempt.state, attempt.verifier), google.seal.close(attempt)


def obtain_grant(
    google: Google, subject: str, kept: str, answer: Mapping[str, str]
) -> tuple[Grant, list[Shared]]:
    """`answer` is the query with which the browser came back."""
    try:
        attempt = google.seal.open(kept, _Attempt)
    except Unreadable:
        attempt = None
    if attempt is None or attempt.subject != subject or attempt.expires_at < google.clock():
        raise UserError("This was not begun in this browser, or took over half an hour. Please start again.")
    if not hmac.compare_digest(answer.get("state", "").encode(errors="replace"), attempt.state.encode()):
        raise UserError("This answer is not for the connection that you began. Please start again.")
    if not answer.get("code"):
        raise UserError("Google was not given your permission, so nothing has changed.")
    try:
        grant, shared = google.oauth.exchange(answer["code"], attempt.verifier)
    except DeadGrant:
        raise UserError("Google's answer has been used already, or is too old. Please start again.") from None
    if not is_enough(shared):
        raise UserError(f"{NOTHING_SHARED} Please start again, and tick at least one of them.")
    headers = {"Authorization": f"Bearer {grant.access_token}"}
    identity = google.line.ask("GET", f"{google.line.addresses.user}/identity", headers=headers)
    grant.account = decode(identity, Identity).health_user_id
    return grant, shared


def link_account(
    google: Google, connection: Connection, subject: str, grant: Grant, shared: list[Shared]
) -> None:
    """Start with the history. The same account again also catches up on what changed meanwhile."""
    holder = find_link(connection, NAME, grant.account)
    if holder is not None and holder.subject != subject:
        raise UserError("This Google account is connected to someone else. Please choose your own.")
    now_s = google.clock()
    now = int(now_s // 60)
    # A day more, so that the oldest of the days is whole in any zone.
    start = (now - (google.settings.google_history_days + 1) * DAY_MINUTES) // 60 * 60
    progress = Progress(start, shared, reread_at_s=now_s + REREAD_INTERVAL_S)
    add_want(progress.wants, Want(start, now, history=holder is None))
    if holder is not None and (held := read_link(connection, subject, NAME, lock=True)) and held.progress:
        before = Progress.of(held)
        before.forget_checksums()
        progress.since, progress.sent, progress.zone = min(start, before.since), before.sent, before.zone
        progress.hints = before.hints
        for want in (*before.wants, Want(max(before.reach - REREAD_MINUTES, before.since), start)):
            add_want(progress.wants, want)
    release_grants(connection, subject, now_s, NAME)
    add_grant(connection, subject, NAME, google.seal.close(grant))
    link = Link(subject, NAME, "waiting", now_s, grant.account, due_at=now_s, progress=progress.written())
    save_link(connection, link)
