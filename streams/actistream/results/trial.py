"""The log of a micro-randomised trial. docs/trials.md describes each field."""

from datetime import datetime

from msgspec import Struct

from actistream.results.alert import Withheld


class DecisionPoint(Struct, kw_only=True, frozen=True):
    """A sit that reached a limit, what was known then, and what was done. It is never revised."""

    subject: str
    number: int
    time: datetime
    available: bool
    reason: Withheld | None
    probability: float | None
    draw: float | None
    sent: bool
    alert_id: str
    message: str | None
    policy: str
    policy_version: int
    day: int
    hour: float
    weekend: bool
    limit_minutes: int
    sat_minutes: int
    steps_before: int | None
    nudges_today: int
    simulated: bool


class Aftermath(Struct, kw_only=True, frozen=True):
    """What followed an available point. `trace` has its minutes, so that late data can fill in any one."""

    subject: str
    number: int
    moved: bool | None
    steps: int | None
    trace: bytes


class LoggedPoint(DecisionPoint, kw_only=True, frozen=True):
    """A point with its outcomes, as it is exported. `outcome` is a break within ten minutes.

    `delivery` is the furthest that the nudge is known to have come on its way to the patient.
    """

    outcome: bool | None
    steps: int | None
    delivery: str | None
