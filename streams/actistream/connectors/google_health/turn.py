"""One turn at one account: a bounded piece of reading, after which the account queues again."""

import logging
import random
from collections.abc import Callable, Sequence
from contextlib import suppress

from msgspec.structs import replace

from actistream.connectors.connector import Ended
from actistream.connectors.google_health.answers import Kind
from actistream.connectors.google_health.changes import Reading
from actistream.connectors.google_health.failures import DeadGrant, Failed, NotShared, Throttled
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.lease import Interrupted, Lease, NoToken
from actistream.connectors.google_health.oauth import Shared
from actistream.connectors.google_health.progress import Sent, Want, add_want
from actistream.connectors.google_health.reads import DAY_MINUTES, read_minutes, read_tracker, read_zone
from actistream.errors import UserError
from actistream.logs import SparseLog
from actistream.profile import find_zone
from actistream.records import ProfileUpdate, Record
from actistream.runners.ingest import Unavailable

Feed = Callable[[str, Sequence[Record]], object]

REREAD_MINUTES = 2 * DAY_MINUTES
REREAD_INTERVAL_S = 6 * 3600
NOTHING_SHARED = "Neither activity nor heart rate is shared with us."

_TROUBLES = SparseLog(logging.getLogger(__name__))
# It fits one page, and Google's limit of 14 days for heart rate.
_MOST_MINUTES = 6 * DAY_MINUTES
_FIRST_RETRY_S = 2
_FAILURES_BEFORE_TELLING = 3


def is_enough(shared: Sequence[Shared]) -> bool:
    return "steps" in shared or "heart-rate" in shared


class Turn:
    def __init__(self, google: Google, lease: Lease, feed: Feed) -> None:
        self._clock = google.clock
        self._poll_s = google.settings.google_poll_s
        self._history_minutes = google.settings.google_history_days * DAY_MINUTES
        self._lease = lease
        self._progress = lease.progress
        self._feed = feed
        self._trouble: Exception | None = None

    def run(self) -> None:
        progress, changes = self._progress, {}
        progress.not_before_s = 0
        try:
            self._work()
        except (Interrupted, Ended):
            progress.not_before_s = self._clock() + _FIRST_RETRY_S
        except DeadGrant as error:
            changes = {"state": "reconnect", "problem": str(error)}
        except (Failed, Unavailable) as error:
            self._trouble = error if isinstance(error, Failed) else Failed("The service is not taking data.")
            asked_s = error.wait_s if isinstance(error, Throttled) else 0
            progress.not_before_s = max(self._retry_at_s(), self._clock() + asked_s)
        if self._trouble is not None:
            _TROUBLES.warning(f"Reading from Google failed: {self._trouble}")
            progress.failures += 1
            if progress.failures >= _FAILURES_BEFORE_TELLING:
                changes.setdefault("problem", f"{self._trouble} We keep trying.")
        elif all(want.sure or not want.after_s for want in progress.wants):
            progress.failures = 0
        with suppress(Interrupted):
            self._lease.release(
                min([progress.poll_at_s, *(want.after_s for want in progress.wants)]), **changes
            )

    def _work(self) -> None:
        progress, now_s = self._progress, self._clock()
        # 1. Add what the timers ask for. The zone goes first, since it decides the days.
        if now_s >= progress.poll_at_s:
            self._want_recent(now_s)
            self._read_settings()
            # Unevenly, so that accounts which fell due together drift apart.
            progress.poll_at_s = now_s + self._poll_s * random.uniform(0.9, 1)

        # 2. Read the newest piece that is wanted, so that live minutes never wait for history.
        ready = [want for want in progress.wants if want.after_s <= now_s]
        if not ready:
            return
        whole = max(ready, key=lambda want: (want.stop, want.history))
        piece = replace(whole, start=max(whole.start, whole.stop - _MOST_MINUTES), after_s=0)
        readings, again = self._read(piece, int(now_s // 60))

        # 3. Pass on what has changed, and only then note it. A crash before the note repeats the piece.
        if readings:
            self._pass_on([record for reading in readings for record in reading.records(self._lease.subject)])
        reach = progress.reach
        for reading in readings:
            progress.sent[reading.kind] = reading.sent_after(int(now_s // 60))
        progress.wants.remove(whole)
        for want in (replace(whole, stop=piece.start), *again):
            add_want(progress.wants, want)
        if progress.reach > reach and not piece.history:
            # A tracker that has not synced for days brings them all at once.
            add_want(progress.wants, Want(reach, piece.start))

    def _want_recent(self, now_s: float) -> None:
        progress, now = self._progress, int(now_s // 60)
        start = max(min(progress.reach, now) - 60, now - REREAD_MINUTES)
        if now_s >= progress.reread_at_s:
            start = max(min(progress.reach, now - REREAD_MINUTES), now - self._history_minutes)
            progress.reread_at_s = now_s + REREAD_INTERVAL_S * random.uniform(0.9, 1)
        if not any(want.history and want.stop >= now for want in progress.wants if not want.after_s):
            add_want(progress.wants, Want(max(start, progress.since), now))

    def _read_settings(self) -> None:
        """Minutes do not wait for a zone or a battery that cannot be read."""
        progress = self._progress
        if "settings" not in progress.shared:
            return
        try:
            zone = read_zone(self._lease.ask)
            if zone != progress.zone and _is_zone(zone):
                self._pass_on([ProfileUpdate(subject=self._lease.subject, timezone=zone)])
                progress.zone = zone
            tracker = read_tracker(self._lease.ask)
        except Failed as error:
            self._bear(error, "settings")
            return
        progress.battery = progress.synced_at_s = None
        if tracker is not None:
            progress.battery = 0 if tracker.battery_status == "Empty" else tracker.battery_level
            progress.synced_at_s = tracker.last_sync_time.timestamp() if tracker.last_sync_time else None

    def _read(self, piece: Want, now: int) -> tuple[list[Reading], list[Want]]:
        """The answers that can be believed, and what must be asked again. No kind waits for another."""
        progress, readings, again = self._progress, [], []
        for kind in piece.kinds:
            if kind not in progress.shared or not (span := self._span(piece, kind, now)):
                continue
            try:
                values = read_minutes(self._lease.ask, kind, span)
            except Failed as error:
                self._bear(error, kind)
                again.append(replace(piece, kinds=(kind,), after_s=self._retry_at_s()))
                continue
            reading = Reading(kind, span, values, progress.sent.get(kind, Sent()), piece)
            if reading.is_doubtful:
                again.append(replace(piece, kinds=(kind,), sure=True, after_s=self._clock() + self._poll_s))
            else:
                readings.append(reading)
        return readings, again

    def _span(self, piece: Want, kind: Kind, now: int) -> range:
        # A night's log appears only once the night is over.
        earlier = DAY_MINUTES if kind == "sleep" and not piece.history else 0
        return range(max(piece.start - earlier, self._progress.since), min(piece.stop, now))

    def _bear(self, error: Failed, name: Shared) -> None:
        """Raises it again if it stands in the way of every request."""
        if isinstance(error, Throttled | NoToken):
            raise error
        if not isinstance(error, NotShared):
            self._trouble = error
            return
        self._progress.shared.remove(name)
        if not is_enough(self._progress.shared):
            raise DeadGrant(NOTHING_SHARED)

    def _pass_on(self, records: Sequence[Record]) -> None:
        self._lease.confirm()
        try:
            self._feed(self._lease.subject, records)
        except Unavailable:
            self._progress.forget_checksums()
            raise

    def _retry_at_s(self) -> float:
        wait_s: float = min(_FIRST_RETRY_S * 2 ** min(self._progress.failures, 16), self._poll_s)
        return self._clock() + wait_s * random.uniform(0.5, 1)


def _is_zone(name: str) -> bool:
    try:
        find_zone(name)
    except UserError:
        return False
    return True
