"""What 0.2.0 said of the types of alert outside their rules."""

from sqlalchemy import ColumnElement

from actistream.alert_types import inbox_types
from actistream.delivery.feed import expiry_at
from actistream.delivery.settings import DeliverySettings
from actistream.store import inbox

NUDGE = "sedentary.prolonged"
FOR_THE_TEAM = tuple(inbox_types().for_the_team)


def is_open(now_s: float) -> ColumnElement[bool]:
    return inbox.is_open(inbox_types(), now_s)


def is_expired(settings: DeliverySettings, now_s: float) -> ColumnElement[bool]:
    return expiry_at(settings, now_s).condition()
