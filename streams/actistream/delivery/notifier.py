"""Tells staff of clinical alerts. All progress is in the store, so a restart loses and repeats nothing.

A lease on the person's row keeps other processes away while a message is sent. Only a process that dies
between sending and recording causes a repeat, once its lease has run out.
"""

import logging
from collections.abc import Iterable

from prometheus_client import Counter

from actistream.access.principal import as_principal
from actistream.alert_types import inbox_types
from actistream.clock import Clock
from actistream.delivery.channels import SEND_TIMEOUT_S, NotSent, check_mail_server, send
from actistream.delivery.rounds import Rounds
from actistream.delivery.settings import DeliverySettings
from actistream.delivery.subscriptions import channel_of, message_about, next_digest_s
from actistream.errors import UserError
from actistream.store import subscriptions
from actistream.store.alert_feed import newest_sequence
from actistream.store.database import Database
from actistream.store.staff import read_people
from actistream.store.subscriptions import Subscription

logger = logging.getLogger(__name__)

MESSAGES = Counter(
    "actistream_staff_messages", "Attempts to send a message to staff, by outcome", ["outcome"]
)
for _outcome in ("sent", "failed"):
    MESSAGES.labels(_outcome)

_POLL_INTERVAL_S = 1
_LEASE_S = 2 * SEND_TIMEOUT_S
_MAX_BACKOFF_S = 900
_SENDERS = 4


class Notifier:
    def __init__(
        self, database: Database, settings: DeliverySettings, public_url: str | None, clock: Clock
    ) -> None:
        if settings.mail_url is not None:
            check_mail_server(settings.mail_url)
            if public_url is None:
                raise UserError(
                    "ACTISTREAM_MAIL_URL needs ACTISTREAM_PUBLIC_URL, for the link in each message"
                )
        self._database = database
        self._settings = settings
        self._public_url = public_url
        self._clock = clock
        interval_s = min(_POLL_INTERVAL_S, settings.notify_interval_s)
        self._rounds = Rounds("notifier", _SENDERS, interval_s, self._find_due, self._serve)
        self._rounds.start()

    def close(self) -> None:
        """Messages on their way are finished and recorded."""
        self._rounds.close()

    def _find_due(self) -> Iterable[str]:
        with self._database.read() as connection:
            return subscriptions.staff_due(connection, newest_sequence(connection), self._clock())

    def _serve(self, staff_id: str) -> None:
        try:
            with self._database.write() as connection:
                now_s = self._clock()
                leased = subscriptions.lease(connection, staff_id, now_s, now_s + _LEASE_S)
            if leased is not None:
                outcome = self._tell(leased)
                with self._database.write() as connection:
                    subscriptions.release(connection, leased, outcome)
        except Exception:
            logger.exception("A message to %s was interrupted", staff_id)

    def _tell(self, leased: Subscription) -> Subscription:
        """Sends what is due, if anything is, and gives the subscription as it stands afterwards."""
        wishes, interval_s = leased.wishes, self._settings.notify_interval_s
        with self._database.read() as connection:
            person = read_people(connection, [leased.staff])[leased.staff]
            reach = as_principal(person).reach.narrowed(nurse=person.id if wishes.only_assigned else None)
            newest = newest_sequence(connection)
            waiting = subscriptions.count_waiting(
                connection, reach, inbox_types().for_the_team, leased.cursor, newest
            )
        if wishes.mode == "alerts" and not waiting.new:
            return leased._replace(cursor=newest, due_at=self._clock() + interval_s)
        try:
            send(
                channel_of(person, wishes, self._settings), *message_about(waiting, wishes, self._public_url)
            )
        except NotSent as error:
            MESSAGES.labels("failed").inc()
            if not leased.failures:
                logger.warning("A message to %s failed: %s", person.id, error)
            pause_s = min(interval_s * 2 ** min(leased.failures, 20), _MAX_BACKOFF_S)
            return leased._replace(
                due_at=self._clock() + pause_s, failures=leased.failures + 1, last_error=str(error)
            )
        MESSAGES.labels("sent").inc()
        now_s = self._clock()
        due_at = next_digest_s(wishes, now_s) if wishes.mode == "digest" else now_s + interval_s
        return leased._replace(cursor=newest, due_at=due_at, failures=0, last_error=None, last_sent_at=now_s)
