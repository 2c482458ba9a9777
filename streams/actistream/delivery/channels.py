"""Sending a short message through Apprise: by mail, SMS, ntfy or any other service that it has a URL for.

A URL holds secrets and can name any host, so take one only from an admin, and show only its scheme.
"""

import logging
from typing import TYPE_CHECKING
from urllib.parse import quote

from actistream.errors import UserError

if TYPE_CHECKING:
    from apprise import NotifyBase

SEND_TIMEOUT_S = 60
_NUMBER = "{number}"

# Its log quotes URLs and recipients.
logging.getLogger("apprise").propagate = False


class NotSent(UserError):
    """The reason names no address or secret."""


def check_channel(url: str, field: str) -> None:
    if _service_at(url) is None:
        raise UserError(f"{field} is not a URL that Apprise can send to, such as ntfys://host/topic")


def check_mail_server(url: str) -> None:
    if kind_of(url) not in ("mailto", "mailtos") or _service_at(mail_to(url, "someone@example.org")) is None:
        raise UserError(
            "ACTISTREAM_MAIL_URL must be a URL such as mailtos://user:password@host:587?from=actistream@example.org"
        )


def check_sms_gateway(url: str) -> None:
    if _NUMBER not in url or _service_at(sms_to(url, "+37060000000")) is None:
        raise UserError(
            "ACTISTREAM_SMS_URL must be an Apprise URL with {number} for the recipient, "
            "such as twilio://sid:token@+15550100000/{number}"
        )


def sms_to(gateway_url: str, number: str) -> str:
    """
    >>> sms_to("jsons://sms.example.org/send?:to={number}", "+37060000000")
    'jsons://sms.example.org/send?:to=%2B37060000000'
    """
    return gateway_url.replace(_NUMBER, quote(number))


def check_mail_address(address: str) -> None:
    """Apprise reads o'neill@example.org as a name and an address, and would write to neill@example.org."""
    from apprise.utils.parse import is_email

    read = is_email(address)  # type: ignore[no-untyped-call]
    if not read or read["full_email"] != address:
        raise NotSent("mail cannot be sent to an address of that form, such as one with an apostrophe")


def mail_to(server_url: str, address: str) -> str:
    """
    >>> mail_to("mailtos://mail.example.org?from=a@example.org&to=a@example.org", "b+c@example.org")
    'mailtos://mail.example.org?from=a@example.org&to=b%2Bc%40example.org'
    """
    check_mail_address(address)
    server, _, query = server_url.partition("?")
    options = [option for option in query.split("&") if option and not option.startswith("to=")]
    return f"{server}?{'&'.join([*options, f'to={quote(address)}'])}"


def kind_of(url: str) -> str:
    return url.partition(":")[0].lower()


def send(url: str, title: str, body: str) -> None:
    """Blocks until the service has taken the message, or raises NotSent."""
    from apprise import Apprise, NotifyFormat

    service = _service_at(url)
    if service is None:
        raise NotSent("the channel's URL cannot be used")
    if not Apprise(service).notify(body, title, body_format=NotifyFormat.TEXT, timeout=SEND_TIMEOUT_S):
        raise NotSent(f"the {kind_of(url)} server could not be reached, or refused the message")


def _service_at(url: str) -> "NotifyBase | None":
    # Loading its services takes half a second, which a deployment without them is spared.
    from apprise import Apprise

    if not url.isprintable():
        return None
    try:
        return Apprise.instantiate(url)
    except ValueError:
        return None
