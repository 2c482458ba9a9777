"""One reader's hold on one account. Only the holder uses its tokens, and so only one process refreshes."""

import secrets
from typing import Any, Self

from sqlalchemy import Connection

from actistream.connectors.google_health.failures import DeadGrant, Expired, Failed, Throttled
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.line import TIMEOUT_S
from actistream.connectors.google_health.oauth import Grant
from actistream.connectors.google_health.pace import Pace
from actistream.connectors.google_health.progress import Progress, add_want
from actistream.connectors.google_health.settings import NAME
from actistream.connectors.sealing import Unreadable
from actistream.store.connections import Link, change_link, claim_due, read_link
from actistream.store.grants import read_grant, renew_grant

LEASE_S = 4 * TIMEOUT_S
# Google's limit for an app that it has not verified, which is half that for one that it has.
USER_REQUESTS_PER_MINUTE = 150
_RENEW_AFTER_S = TIMEOUT_S
_EXPIRY_MARGIN_S = 120


class Interrupted(Exception):
    """The service is stopping, or the account is no longer this reader's."""


class NoToken(Failed):
    """Nothing can be read until there is one."""


class Lease:
    def __init__(self, google: Google, subject: str, progress: Progress) -> None:
        self.subject = subject
        self.progress = progress
        self._google = google
        self._pace = Pace(USER_REQUESTS_PER_MINUTE, progress.busy_until_s)
        self._renewed_s = google.clock()
        self._grant: Grant | None = None

    @classmethod
    def claim(cls, google: Google, limit: int) -> list[Self]:
        """The accounts that have been due longest."""
        leases, now_s = [], google.clock()
        with google.database.write() as connection:
            for link in claim_due(connection, NAME, now_s, LEASE_S, limit):
                progress = Progress.of(link)
                if progress.turn is not None:
                    progress.forget_checksums()
                while progress.hints:
                    add_want(progress.wants, progress.hints.pop())
                progress.turn, progress.not_before_s = secrets.token_hex(8), now_s + LEASE_S
                change_link(connection, link.subject, NAME, progress=progress.written())
                leases.append(cls(google, link.subject, progress))
        return leases

    def ask(self, method: str, path: str, **options: Any) -> bytes:
        """A request under `users/me/`, within the rate limits and with a token that works."""
        grant = self._grant = self._grant or self._stored_grant()
        if grant.expires_at > self._google.clock() + _EXPIRY_MARGIN_S:
            try:
                return self._send(grant, method, path, options)
            except Expired:
                pass
        return self._send(self._refresh(grant), method, path, options)

    def confirm(self) -> None:
        """Before records go out: raises unless the account is still held, and its grant still stands."""
        self._keep()
        with self._google.database.read() as connection:
            self._held(read_link(connection, self.subject, NAME))
            if read_grant(connection, self.subject, NAME) is None:
                raise Interrupted

    def release(self, due_at_s: float, **changes: Any) -> None:
        """Save the progress. Hints that came during the turn bring the next one forward."""
        progress = self.progress
        with self._google.database.write() as connection:
            progress.hints = self._lock(connection).hints
            progress.turn, progress.busy_until_s = None, self._pace.busy_until
            due_at_s = max(progress.not_before_s, self._google.clock() if progress.hints else due_at_s)
            change_link(
                connection, self.subject, NAME, progress=progress.written(), due_at=due_at_s, **changes
            )

    def _send(self, grant: Grant, method: str, path: str, options: dict[str, Any]) -> bytes:
        google = self._google
        for pace in (self._pace, google.pace):
            if google.stopping.wait(pace.wait_s(google.clock())):
                raise Interrupted
        self._keep()
        headers = {"Authorization": f"Bearer {grant.access_token}"}
        return google.line.ask(method, f"{google.line.addresses.user}/{path}", headers=headers, **options)

    def _stored_grant(self) -> Grant:
        with self._google.database.read() as connection:
            sealed = read_grant(connection, self.subject, NAME)
        if sealed is None:
            raise DeadGrant("Google's permission has been given up.")
        try:
            return self._google.seal.open(sealed, Grant)
        except Unreadable:
            # Not a dead grant: one gateway with a wrong key must not make every patient connect again.
            raise NoToken("The service lacks the key to this connection (ACTISTREAM_TOKEN_KEYS).") from None

    def _refresh(self, stale: Grant) -> Grant:
        """The new tokens are stored before they are used."""
        self._keep()
        try:
            grant = self._google.oauth.refresh(stale)
        except Throttled:
            raise
        except Failed as error:
            raise NoToken(str(error)) from None
        with self._google.database.write() as connection:
            self._lock(connection)
            renew_grant(connection, self.subject, NAME, self._google.seal.close(grant))
        self._grant = grant
        return grant

    def _keep(self) -> None:
        now_s = self._google.clock()
        if now_s < self._renewed_s + _RENEW_AFTER_S:
            return
        with self._google.database.write() as connection:
            stored = self._lock(connection)
            stored.not_before_s = now_s + LEASE_S
            change_link(connection, self.subject, NAME, progress=stored.written(), due_at=stored.not_before_s)
        self._renewed_s = now_s

    def _lock(self, connection: Connection) -> Progress:
        return self._held(read_link(connection, self.subject, NAME, lock=True))

    def _held(self, link: Link | None) -> Progress:
        if link is None or not link.is_open or (stored := Progress.of(link)).turn != self.progress.turn:
            raise Interrupted
        return stored
