"""Settings of alert delivery."""

from typing import Annotated

from msgspec import Meta, Struct


class DeliverySettings(Struct, frozen=True):
    nudge_expiry_s: Annotated[float, Meta(gt=0, le=86_400)] = 600
    webhook_allow_private: bool = False
    webhook_timeout_s: Annotated[float, Meta(gt=0, le=120)] = 10
    webhook_max_backoff_s: Annotated[float, Meta(gt=0, le=86_400)] = 300
    mail_url: str | None = None
    notify_interval_s: Annotated[float, Meta(gt=0, le=86_400)] = 60
    sms_url: str | None = None
    push_contact: Annotated[str, Meta(pattern=r"^(mailto:\S+@|https://)\S+\Z")] | None = None
