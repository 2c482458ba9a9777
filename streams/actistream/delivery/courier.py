"""Takes nudges and reminders to patients: by push, and failing that by SMS or mail.

A message leaves the outbox before it is sent, and returns only if it certainly did not go. So whichever
process dies, and however many run, a patient may miss a message but never gets one twice.
"""

import logging
from typing import NamedTuple

import msgspec
from prometheus_client import Counter

from actistream.access.phones import is_signed_in
from actistream.behaviour.settings import BehaviourSettings
from actistream.clock import Clock
from actistream.delivery.channels import NotSent, check_sms_gateway, mail_to, send, sms_to
from actistream.delivery.feed import POLL_INTERVAL_S
from actistream.delivery.messages import REMINDER_LIFE_S, Held, Message, compose, message_types
from actistream.delivery.push import Push, Pushed, push, signer_of
from actistream.delivery.rounds import Rounds
from actistream.delivery.settings import DeliverySettings
from actistream.results.delivery import Way
from actistream.store import messages
from actistream.store.alert_feed import newest_sequence
from actistream.store.contacts import Contact, read_contact
from actistream.store.database import Database
from actistream.store.phones import PushAddress, forget_push, read_phones
from actistream.store.receipts import note_receipt
from actistream.store.subject_list import lock_if_present
from actistream.store.subjects import read_subject_row

logger = logging.getLogger(__name__)

MESSAGES = Counter(
    "actistream_patient_messages",
    "Attempts to send a nudge or reminder to a patient, by outcome",
    ["outcome"],
)
for _outcome in ("push", "sms", "mail", "failed", "dropped"):
    MESSAGES.labels(_outcome)

_SENDERS = 16
_ALERTS_AT_ONCE = 5000
_HOLD_S = 300
_MAX_BACKOFF_S = {"nudge": 30, "reminder": 900}
_PUSHES_BEFORE_FALLBACK = 3


class _Job(NamedTuple):
    message: Message
    failures: int
    addresses: list[PushAddress]
    contact: Contact


class _Failed(NamedTuple):
    """`retry_after_s` is None where another attempt is useless, or could be a repeat."""

    problem: str
    retry_after_s: float | None = None


class Courier:
    def __init__(
        self,
        database: Database,
        behaviour: BehaviourSettings,
        settings: DeliverySettings,
        public_url: str | None,
        clock: Clock,
    ) -> None:
        if settings.sms_url is not None:
            check_sms_gateway(settings.sms_url)
        self._database = database
        self._behaviour = behaviour
        self._settings = settings
        self._public_url = public_url and public_url.rstrip("/")
        self._contact = settings.push_contact or (
            public_url if str(public_url).startswith("https:") else None
        )
        self._clock = clock
        self._queued_through: int | None = None
        self._rounds = Rounds("courier", _SENDERS, POLL_INTERVAL_S, self._queue_and_find_due, self._serve)
        self._rounds.start()

    def close(self) -> None:
        """Messages on their way are finished and recorded. The rest stay in the outbox."""
        self._rounds.close()

    def _queue_and_find_due(self) -> list[str]:
        with self._database.read() as connection:
            if self._queued_through is None:
                self._queued_through = messages.last_sequence_before(
                    connection, self._clock() - REMINDER_LIFE_S
                )
            after, through, new = self._queued_through, newest_sequence(connection), []
            if through > after:
                new = messages.unqueued(connection, after, through, message_types(), _ALERTS_AT_ONCE)
            due = messages.due(connection, self._clock(), _ALERTS_AT_ONCE)
        if new:
            with self._database.write() as connection:
                messages.queue(connection, new, self._clock())
        if len(new) < _ALERTS_AT_ONCE:
            self._queued_through = through
        return due + new

    def _serve(self, alert_id: str) -> None:
        try:
            if job := self._take(alert_id):
                self._record(job, self._send(job))
        except Exception:
            logger.exception("A message to a patient was interrupted")
            self._rounds.pause_after_error()

    def _take(self, alert_id: str) -> _Job | None:
        with self._database.write() as connection:
            if (raised := messages.read_raised_alert(connection, alert_id)) is None:
                messages.take(connection, alert_id, self._clock())
                return None
            subject = raised.alert.subject
            # So that two reminders cannot each find that no other has been sent.
            lock_if_present(connection, subject)
            now_s, patient = self._clock(), read_subject_row(connection, subject)
            if (failures := messages.take(connection, alert_id, now_s)) is None or patient is None:
                return None
            message = compose(connection, raised, patient, self._behaviour, self._settings, now_s)
            if not isinstance(message, Held):
                messages.set_text(connection, alert_id, message.text)
                phones = [phone for phone in read_phones(connection, subject) if is_signed_in(phone, now_s)]
                addresses = [phone.push for phone in phones if phone.push]
                return _Job(message, failures, addresses, read_contact(connection, subject))
            if message.for_now:
                messages.put_back(connection, alert_id, now_s + _HOLD_S, failures, message.reason)
            else:
                MESSAGES.labels("dropped").inc()
                messages.give_up(connection, alert_id, message.reason)
            return None

    def _send(self, job: _Job) -> Way | _Failed:
        results = [self._push(address, job.message) for address in job.addresses]
        by_kind = {result.kind: result for result in results}
        if "accepted" in by_kind:
            return "push"
        if "uncertain" in by_kind:
            return _Failed(by_kind["uncertain"].error)
        failed = _Failed(results[0].error if results else "the patient has no phone or address that takes it")
        if busy := by_kind.get("unavailable"):
            failed = _Failed(busy.error, busy.retry_after_s)
            is_long_wait = busy.retry_after_s > _MAX_BACKOFF_S["nudge"]
            if job.failures + 1 < _PUSHES_BEFORE_FALLBACK and not is_long_wait:
                return failed
        for way, url in self._channels(job.contact):
            if self._clock() >= job.message.expires_at:
                break
            try:
                send(url, job.message.title, self._with_link(job.message))
                return way
            except NotSent as error:
                # Apprise does not say whether it went. That is a risk worth taking only for a reminder.
                if job.message.is_nudge:
                    return _Failed(str(error))
                failed = _Failed(str(error), _HOLD_S)
        return failed

    def _push(self, address: PushAddress, message: Message) -> Pushed:
        if (life_s := message.expires_at - self._clock()) <= 0:
            return Pushed("refused", "it expired before it could be sent")
        topic = "nudge" if message.is_nudge else "reminder"
        content = {
            "id": message.alert_id,
            "tag": topic,
            "lang": message.language,
            "title": message.title,
            "body": message.text,
            "answers": message.answers,
        }
        # A topic is base64url, which these names are once they fill whole groups of four characters.
        sent = Push(msgspec.json.encode(content), topic.ljust(8, "0"), life_s)
        result = push(address, sent, signer_of(self._database), self._contact, self._settings)
        if result.kind == "gone":
            with self._database.write() as connection:
                forget_push(connection, address.endpoint)
        return result

    def _channels(self, contact: Contact) -> list[tuple[Way, str]]:
        channels: list[tuple[Way, str]] = []
        if contact.mobile and self._settings.sms_url:
            channels.append(("sms", sms_to(self._settings.sms_url, contact.mobile)))
        if contact.email and self._settings.mail_url:
            channels.append(("mail", mail_to(self._settings.mail_url, contact.email)))
        return channels

    def _with_link(self, message: Message) -> str:
        if self._public_url is None:
            return message.text
        return f"{message.text}\n\n{self._public_url}/me?message={message.alert_id}"

    def _record(self, job: _Job, result: Way | _Failed) -> None:
        alert_id, now_s = job.message.alert_id, self._clock()
        MESSAGES.labels("failed" if isinstance(result, _Failed) else result).inc()
        with self._database.write() as connection:
            if not isinstance(result, _Failed):
                note_receipt(connection, alert_id, "sent", result, now_s)
                messages.finish(connection, alert_id)
            elif result.retry_after_s is None:
                messages.give_up(connection, alert_id, result.problem)
            else:
                longest_s = _MAX_BACKOFF_S["nudge" if job.message.is_nudge else "reminder"]
                wait_s = max(result.retry_after_s, min(2 ** min(job.failures, 20), longest_s))
                due_at = min(now_s + wait_s, job.message.expires_at)
                messages.put_back(connection, alert_id, due_at, job.failures + 1, result.problem)
