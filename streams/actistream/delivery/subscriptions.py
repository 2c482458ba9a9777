"""What staff are told, where and when. A message holds counts and a link: no patient, and no finding."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection

from actistream.delivery.channels import NotSent, check_channel, mail_to
from actistream.delivery.settings import DeliverySettings
from actistream.errors import UserError
from actistream.profile import find_zone
from actistream.store.alert_feed import newest_sequence
from actistream.store.staff import Person
from actistream.store.subscriptions import Subscription, Waiting, Wishes, read_subscription, save_subscription


class Message(NamedTuple):
    title: str
    body: str


def change_wishes(connection: Connection, person: Person, changes: Mapping[str, Any], now_s: float) -> Wishes:
    """Fields left out stay. Someone who turns messages on is told of the alerts raised from then on."""
    old = read_subscription(connection, person.id) or Subscription(person.id, Wishes())
    try:
        wishes = msgspec.convert(msgspec.structs.asdict(old.wishes) | dict(changes), Wishes)
    except msgspec.ValidationError as error:
        bad_time = "digest_time" in str(error)
        raise UserError(
            "`digest_time` must be a time such as 07:30" if bad_time else str(error)[:300]
        ) from None
    if changes.get("channel") is not None:
        check_channel(changes["channel"], "`channel`")
    if wishes.mode != "off" and not (wishes.channel or person.email):
        raise UserError(f"{person.name} has no e-mail address or other channel; an admin can add one")
    if wishes != old.wishes:
        cursor = newest_sequence(connection) if old.wishes.mode == "off" else old.cursor
        save_subscription(
            connection,
            person.id,
            wishes,
            cursor,
            next_digest_s(wishes, now_s) if wishes.mode == "digest" else now_s,
        )
    return wishes


def next_digest_s(wishes: Wishes, now_s: float) -> float:
    """The first time after `now_s` that the person's clock shows their chosen time."""
    zone, chosen = find_zone(wishes.timezone), time.fromisoformat(wishes.digest_time)
    today = datetime.fromtimestamp(now_s, zone).date()
    times = (datetime.combine(today + timedelta(days=days), chosen, zone).timestamp() for days in range(3))
    return next(time_s for time_s in times if time_s > now_s)


def channel_of(person: Person, wishes: Wishes, settings: DeliverySettings) -> str:
    if wishes.channel:
        return wishes.channel
    if settings.mail_url is None:
        raise NotSent("no mail server is set up (ACTISTREAM_MAIL_URL)")
    if person.email is None:
        raise NotSent("there is no e-mail address to send to")
    return mail_to(settings.mail_url, person.email)


def message_about(waiting: Waiting, wishes: Wishes, public_url: str | None) -> Message:
    """
    >>> message_about(Waiting(total=3, new=1), Wishes("alerts"), "https://care.example.org").title
    'actistream: 1 new alert to review'
    """
    new = f"{waiting.new:,} new {'alert' if waiting.new == 1 else 'alerts'}"
    title = "your daily digest" if wishes.mode == "digest" else f"{new} to review"
    whose = "the patients assigned to you" if wishes.only_assigned else "your patients"
    summary = f"Waiting for review among {whose}: {new}, {waiting.total:,} in all."
    if not waiting.total:
        summary = f"No alert is waiting for review among {whose}."
    return Message(f"actistream: {title}", f"{summary}\n\n{_link(public_url, '/alerts')}")


def trial_message(public_url: str | None) -> Message:
    return Message(
        "actistream: a test message", f"Messages reach you here.\n\n{_link(public_url, '/account')}"
    )


def _link(public_url: str | None, path: str) -> str:
    if public_url is None:
        raise NotSent("the link in a message needs ACTISTREAM_PUBLIC_URL")
    return public_url.rstrip("/") + path
