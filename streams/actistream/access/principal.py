"""The holder of a key, and what the key allows."""

from msgspec import Struct

from actistream.store.keys import Scope

__all__ = ["Principal", "Scope"]

_INCLUDES: dict[Scope, set[Scope]] = {
    "admin": {"admin", "care", "read", "ingest"},
    "care": {"care", "read", "ingest"},
    "read": {"read"},
    "ingest": {"ingest"},
}


class Principal(Struct, frozen=True):
    """`subject` is the only one that a bound key may touch. `csrf_token` is set in a browser session.

    >>> Principal("k1", "Ward 3", "care", None).may("read")
    True
    """

    key_id: str
    name: str
    scope: Scope
    subject: str | None
    csrf_token: str = ""

    def may(self, access: Scope) -> bool:
        # Webhooks, keys and the audit log reach every subject, so a bound key must not manage them.
        if access == "admin" and self.subject is not None:
            return False
        return access in _INCLUDES[self.scope]

    def sees(self, subject: str) -> bool:
        return self.subject in (None, subject)
