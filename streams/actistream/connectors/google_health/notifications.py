"""Google's notifications. Each is only a hint of what to read, so a repeated or a lost one does no harm."""

from collections import defaultdict

import msgspec

from actistream.clock import minute_of
from actistream.connectors.google_health.answers import KINDS, Answer, Interval, Printable, decode
from actistream.connectors.google_health.google import Google
from actistream.connectors.google_health.progress import Progress, Want, add_want
from actistream.connectors.google_health.settings import NAME
from actistream.connectors.google_health.turn import REREAD_MINUTES
from actistream.store.connections import change_link, find_link, read_link

# One sync brings a notification for each kind, which one turn can serve.
_GATHER_S = 2


class _Changed(Answer):
    physical_time_interval: Interval | None = None


class Change(Answer):
    health_user_id: Printable
    data_type: str = ""
    operation: str = ""
    intervals: list[_Changed] = msgspec.field(default_factory=list)

    def wants(self, since: int, now: int) -> list[Want]:
        named = tuple(kind for kind in KINDS if kind == self.data_type)
        if not named:
            return []
        is_deletion = self.operation == "DELETE"
        kinds = named if is_deletion or named == ("sleep",) else KINDS
        times = [changed.physical_time_interval for changed in self.intervals]
        if not times or None in times:
            return [Want(since if is_deletion else max(since, now - REREAD_MINUTES), now, kinds)]
        spans = [(minute_of(time.start_time), minute_of(time.end_time) + 1) for time in times if time]
        return [Want(max(start, since), min(stop, now), kinds, sure=is_deletion) for start, stop in spans]


class _Notification(Answer):
    type: str = ""
    data: Change | None = None


def read_changes(body: bytes) -> list[Change] | None:
    """None for Google's check of the address."""
    if body.lstrip()[:1] == b"[":
        notifications = decode(body, list[_Notification])
    elif (notifications := [decode(body, _Notification)])[0].type == "verification":
        return None
    return [notification.data for notification in notifications if notification.data]


def note_changes(google: Google, changes: list[Change]) -> None:
    """Store them with their accounts. Those of an account that is not connected are dropped."""
    by_account = defaultdict(list)
    for change in changes:
        by_account[change.health_user_id].append(change)
    now_s = google.clock()
    for account, own in by_account.items():
        with google.database.write() as connection:
            found = find_link(connection, NAME, account)
            link = found and read_link(connection, found.subject, NAME, lock=True)
            if link is None or link.account != account:
                continue
            progress = Progress.of(link)
            for change in own:
                for want in change.wants(progress.since, int(now_s // 60)):
                    add_want(progress.hints, want)
            if progress.hints:
                due_at = min(link.due_at or now_s, max(now_s + _GATHER_S, progress.not_before_s))
                change_link(connection, link.subject, NAME, progress=progress.written(), due_at=due_at)
