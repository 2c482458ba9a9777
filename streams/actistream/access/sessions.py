"""Browser sessions. One has the rights of its key or person, and ends when they are revoked or disabled."""

import hmac

from msgspec.structs import replace
from sqlalchemy import Connection

from actistream.access.keys import digest_of, new_secret, principals_of
from actistream.access.principal import Principal
from actistream.errors import UserError
from actistream.store.keys import delete_session, read_session_holder, save_session
from actistream.store.staff import Person

_SESSION, _LINK, _TICKET = "actisession", "actilink", "actiticket"
_LINK_LIFETIME_S = 3600
TICKET_LIFETIME_S = 3600


def start_session(connection: Connection, key_id: str, now_s: float, lifetime_s: float) -> str:
    """The token for the cookie."""
    return _issue(connection, _SESSION, key_id, now_s, lifetime_s)


def find_session(connection: Connection, token: str, now_s: float) -> Principal | None:
    return _find(connection, _SESSION, token, now_s)


def end_session(connection: Connection, token: str) -> bool:
    return delete_session(connection, digest_of(token))


def create_sign_in_link(connection: Connection, key_id: str, now_s: float) -> str:
    """A path that signs a browser in once, within an hour."""
    return f"/sign-in/{_issue(connection, _LINK, key_id, now_s, _LINK_LIFETIME_S)}"


def create_invitation(connection: Connection, person: Person, now_s: float) -> str:
    """As a link, but to a page with a button, which a mail scanner or a chat's preview does not press."""
    if person.disabled:
        raise UserError("a member of staff who is disabled cannot sign in")
    return f"/sign-in?link={_issue(connection, _LINK, person.id, now_s, _LINK_LIFETIME_S)}"


def use_sign_in_link(connection: Connection, token: str, now_s: float) -> Principal | None:
    principal = _find(connection, _LINK, token, now_s)
    # Of two requests that race, only one deletes the row.
    return principal if principal and end_session(connection, token) else None


def create_ticket(connection: Connection, key_id: str, now_s: float) -> str:
    """Stands in for the key in a URL, for a while, on the routes that take a ticket."""
    return _issue(connection, _TICKET, key_id, now_s, TICKET_LIFETIME_S)


def find_ticket(connection: Connection, token: str, now_s: float) -> Principal | None:
    principal = _find(connection, _TICKET, token, now_s)
    return principal and replace(principal, csrf_token="")


def _issue(connection: Connection, kind: str, key_id: str, now_s: float, lifetime_s: float) -> str:
    token = new_secret(kind)
    save_session(connection, digest_of(token), key_id, now_s, lifetime_s)
    return token


def _find(connection: Connection, kind: str, token: str, now_s: float) -> Principal | None:
    if not token.startswith(kind):
        return None
    holder = read_session_holder(connection, digest_of(token), now_s)
    principal = principals_of(connection, {token: holder}).get(token) if holder else None
    if principal is None:
        return None
    csrf_token = hmac.new(token.encode(), b"csrf", "sha256").hexdigest()
    return replace(principal, csrf_token=csrf_token)
