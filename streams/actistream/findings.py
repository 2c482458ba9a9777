"""What a check of the deployment found, for `actistream doctor` and the start of a service."""

import logging
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from actistream.errors import UserError

logger = logging.getLogger(__name__)


class Finding(Struct, frozen=True):
    """`check` names what was looked at, `fact` says how it is, and `remedy` what to change.

    An `error` keeps a service from starting. A `warning` is logged, and `ok` needs no remedy.

    >>> print(Finding("warning", "clock", "The database is 90 s ahead.", "Run NTP on both machines."))
    clock: The database is 90 s ahead. Run NTP on both machines.
    """

    level: Literal["ok", "warning", "error"]
    check: str
    fact: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.check}: {self.fact} {self.remedy}".rstrip()


def heed(findings: Iterable[Finding]) -> None:
    """At start: log each warning, then raise the errors as one UserError."""
    errors = []
    for finding in findings:
        if finding.level == "warning":
            logger.warning("%s", finding)
        elif finding.level == "error":
            errors.append(str(finding))
    if errors:
        raise UserError("\n".join(errors))


def as_finding(check: str, error: UserError, remedy: str) -> Finding:
    """An error's own advice follows its semicolon. `remedy` stands in where it has none."""
    fact, _, advice = str(error).partition("; ")
    return Finding("error", check, _sentence(fact), _sentence(advice) if advice else remedy)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
