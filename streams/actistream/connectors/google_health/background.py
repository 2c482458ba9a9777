"""The threads that give each due account its turn, and that revoke what has been given up."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from actistream.connectors.google_health.failures import BadRequest, DeadGrant, Failed
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.lease import Lease
from actistream.connectors.google_health.oauth import Grant
from actistream.connectors.google_health.settings import NAME
from actistream.connectors.google_health.turn import Feed, Turn
from actistream.connectors.sealing import Unreadable
from actistream.store.connections import find_link
from actistream.store.grants import claim_released, delete_grant, read_grant

logger = logging.getLogger(__name__)

# An account has one at most, so this many must be slow at once before another waits.
READERS = 64
_LOOK_INTERVAL_S = 1
_REVOKE_INTERVAL_S = 5
_REVOKE_RETRY_S = 600
_REVOKE_PATIENCE_S = 7 * 86_400
_GRACE_S = 5


class Background:
    def __init__(self, google: Google, feed: Feed) -> None:
        self._google = google
        self._feed = feed
        self._readers: list[threading.Thread] = []
        self._wake = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        loops = [
            _start(self._repeat, self._start_turns, self._wake, _LOOK_INTERVAL_S),
            _start(self._repeat, self._revoke, self._google.stopping, _REVOKE_INTERVAL_S),
        ]
        try:
            yield
        finally:
            self._google.stopping.set()
            self._wake.set()
            # A turn that is cut off is taken up again when its lease runs out.
            deadline = time.monotonic() + _GRACE_S
            for thread in (*loops, *self._readers):
                thread.join(max(0, deadline - time.monotonic()))
            self._google.line.close()

    def _repeat(self, work: Callable[[], None], wake: threading.Event, interval_s: float) -> None:
        while not self._google.stopping.is_set():
            try:
                work()
            except Exception:
                logger.exception("Looking for work with Google failed")
                self._google.stopping.wait(_REVOKE_INTERVAL_S)
            wake.wait(interval_s)

    def _start_turns(self) -> None:
        self._wake.clear()
        self._readers = [reader for reader in self._readers if reader.is_alive()]
        if free := READERS - len(self._readers):
            self._readers += [_start(self._read, lease) for lease in Lease.claim(self._google, free)]

    def _read(self, lease: Lease) -> None:
        try:
            Turn(self._google, lease, self._feed).run()
        except Exception:
            logger.exception("A turn at a Google account failed")
        if lease.progress.wants or len(self._readers) == READERS:
            self._wake.set()

    def _revoke(self) -> None:
        while not self._google.stopping.is_set() and revoke_one(self._google):
            pass


def revoke_one(google: Google) -> bool:
    """False if no grant is waiting. One that Google cannot be told of is dropped after a week."""
    with google.database.write() as connection:
        released = claim_released(connection, NAME, google.clock(), _REVOKE_RETRY_S)
    if released is None:
        return False
    try:
        grant = google.seal.open(released.sealed, Grant)
        with google.database.read() as connection:
            link = find_link(connection, NAME, grant.account)
            is_connected_again = link is not None and read_grant(connection, link.subject, NAME) is not None
        if not is_connected_again:
            # Google refuses a token that is already dead.
            with suppress(BadRequest, DeadGrant):
                google.oauth.revoke(grant)
    except (Failed, Unreadable):
        if google.clock() < released.released_at + _REVOKE_PATIENCE_S:
            return True
        logger.warning("A Google grant could not be revoked for a week, and is dropped")
    with google.database.write() as connection:
        delete_grant(connection, released.id)
    return True


def _start(target: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, name="google", daemon=True)
    thread.start()
    return thread
