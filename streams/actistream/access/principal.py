"""Who makes a request, and what they may do to whom."""

from typing import Literal

from msgspec import Struct

from actistream.store.keys import Scope
from actistream.store.reach import NOBODY, Reach
from actistream.store.staff import Person, Role

__all__ = ["Access", "Principal", "Scope", "as_principal"]

# What a route needs. No key has the scope `manage`: it is for admins, and for the managers of a panel.
Access = Scope | Literal["manage"]

_INCLUDES: dict[Scope, set[Access]] = {
    "admin": {"admin", "manage", "care", "read", "ingest"},
    "care": {"care", "read", "ingest"},
    "read": {"read"},
    "ingest": {"ingest"},
}
_ROLE_INCLUDES: dict[Role, set[Access]] = {
    "manager": {"manage", "care", "read", "ingest"},
    "member": {"care", "read", "ingest"},
    "viewer": {"read"},
}


class Principal(Struct, frozen=True):
    """`subject` is the only one that a bound key may touch. `csrf_token` is set in a browser session.

    `name` is the author of what they write. A member of staff has a `staff_id`, and unless they are an
    admin, `panels`: for each kind of access, the panels in which they have it.

    >>> Principal("k1", "Ward 3", "care", None).may("read")
    True
    """

    key_id: str
    name: str
    scope: Scope
    subject: str | None
    csrf_token: str = ""
    staff_id: str | None = None
    panels: frozenset[tuple[Access, str]] | None = None

    def may(self, access: Access) -> bool:
        """For anyone at all. `reach_for` says for whom."""
        if self.panels is not None:
            return access == "read" or any(granted == access for granted, _ in self.panels)
        # Webhooks, keys and the audit log reach every subject, so a bound key must not manage them.
        if access in ("admin", "manage") and self.subject is not None:
            return False
        return access in _INCLUDES[self.scope]

    def reach_for(self, access: Access) -> Reach:
        if self.panels is not None:
            return Reach(panels=frozenset(panel for granted, panel in self.panels if granted == access))
        return Reach(subject=self.subject) if self.may(access) else NOBODY

    @property
    def reach(self) -> Reach:
        """Whom they may read about."""
        return self.reach_for("read")

    @property
    def is_patient(self) -> bool:
        """A bound key is taken to be its subject's own, and is shown no notes or staff."""
        return self.subject is not None

    def sees(self, subject: str) -> bool:
        """Whether a key's binding allows the subject. Panels are in the store: ask `reaches` about those."""
        return self.panels is None and self.subject in (None, subject)


def as_principal(person: Person, key_id: str | None = None, limit: Scope = "admin") -> Principal:
    """The person with all their rights, or with those that the scope of a key of theirs leaves them."""
    if person.admin:
        return Principal(key_id or person.id, person.name, limit, None, staff_id=person.id)
    panels = frozenset(
        (access, panel)
        for panel, role in person.roles.items()
        for access in _ROLE_INCLUDES[role] & _INCLUDES[limit]
    )
    scope: Scope = "care" if any(access == "care" for access, _ in panels) else "read"
    return Principal(key_id or person.id, person.name, scope, None, staff_id=person.id, panels=panels)
