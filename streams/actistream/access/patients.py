"""Which patients someone may act on, which panel a new one joins, and who their nurse is."""

from collections.abc import Collection

from msgspec import Struct
from sqlalchemy import Connection

from actistream.access.principal import Access, Principal, as_principal
from actistream.errors import UserError
from actistream.store import assignments
from actistream.store.panels import Panel, panels_of, place_subjects, read_panels
from actistream.store.reach import Reach, reaches, within_reach
from actistream.store.staff import Person, read_people, read_person
from actistream.store.subject_list import read_listed, subject_ids


class NotAllowed(UserError):
    """Answered with 403."""


class HandOver(Struct):
    """The patients who are `kept` are in none of the new nurse's panels."""

    moved: list[str]
    kept: list[str]


def may_for(connection: Connection, principal: Principal, access: Access, subject: str) -> bool:
    return reaches(connection, principal.reach_for(access), subject)


def require(connection: Connection, principal: Principal, access: Access, subject: str) -> None:
    """Raises NotAllowed, in the same words for a patient of another panel as for one who does not exist."""
    if may_for(connection, principal, access, subject):
        return
    if principal.panels is None:
        bound_elsewhere = not principal.sees(subject)
        raise NotAllowed(
            "this key is bound to another subject"
            if bound_elsewhere
            else f"this needs a key with the scope `{access}`"
        )
    if not may_for(connection, principal, "read", subject):
        raise NotAllowed("this patient is in none of your panels")
    role = "manager" if access == "manage" else "member"
    raise NotAllowed(f"this needs the role of {role} in one of this patient's panels")


def panels_for(connection: Connection, principal: Principal, access: Access = "read") -> list[Panel]:
    """The panels in which they have that access, by name. A bound key has none."""
    reach = principal.reach_for(access)
    return [] if reach.subject is not None else read_panels(connection, reach.panels)


def admit(
    connection: Connection, principal: Principal, subjects: Collection[str], panel: str | None = None
) -> None:
    """Call before creating or changing subjects, in the same transaction. They join `panel`, an id or a name.

    Staff of a single panel need not name it for a new patient. Nobody can take in a patient who exists and
    whom they may not already change.
    """
    own = panels_for(connection, principal, "care")
    outside = set(subjects) - within_reach(connection, principal.reach_for("care"), subjects)
    for subject in sorted(outside):
        if principal.panels is None or read_listed(connection, [subject]) or panels_of(connection, subject):
            require(connection, principal, "care", subject)
    if panel:
        chosen = [each for each in own if each.is_called(panel)]
        if not chosen:
            raise NotAllowed(f"there is no panel {panel[:80]!r} to which you may add patients")
        place_subjects(connection, chosen[0].id, subjects)
    elif outside:
        if len(own) != 1:
            raise UserError("name the `panel` that a new patient joins")
        place_subjects(connection, own[0].id, outside)


def require_known(connection: Connection, subjects: Collection[str]) -> None:
    """So that a mistyped id does not wait in a panel for whoever is given it later."""
    if unknown := sorted(set(subjects).difference(subject_ids(connection))):
        raise UserError(f"there is no patient {', '.join(repr(subject[:128]) for subject in unknown[:5])}")


def possible_nurses(connection: Connection, subject: str) -> list[Person]:
    """The staff who may look after the patient, by name."""
    panels = panels_of(connection, subject)
    return [person for person in read_people(connection).values() if _may_look_after(person, panels)]


def assign_nurse(connection: Connection, subject: str, staff_id: str | None, now_s: float) -> None:
    """Hand the patient over, or with None leave them without a nurse. The caller checks who asks."""
    if staff_id is None:
        assignments.delete_assignment(connection, subject)
        return
    person = read_person(connection, staff_id)
    if person is None or not _may_look_after(person, panels_of(connection, subject)):
        raise UserError("the nurse must be a member or manager of one of the patient's panels")
    assignments.save_assignments(connection, [subject], staff_id, now_s)


def hand_over(connection: Connection, reach: Reach, giver: str, taker: str, now_s: float) -> HandOver:
    """All of one nurse's patients within `reach`, as far as the other may look after them."""
    person = read_person(connection, taker)
    if person is None or person.disabled or giver == taker:
        raise UserError("hand the patients to another member of staff, who is not disabled")
    theirs = subject_ids(connection, reach.narrowed(nurse=giver))
    moved = within_reach(connection, as_principal(person).reach_for("care"), theirs)
    assignments.save_assignments(connection, moved, taker, now_s)
    return HandOver(sorted(moved), sorted(set(theirs) - moved))


def _may_look_after(person: Person, panels: set[str]) -> bool:
    own = as_principal(person).reach_for("care").panels
    return not person.disabled and (own is None or bool(own & panels))
