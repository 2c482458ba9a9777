"""The operator's settings for Google, and Google's addresses."""

from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

NAME = "google-health"
CALLBACK_PATH = "/me/device/google-health/callback"


class Addresses(NamedTuple):
    consent: str = "https://accounts.google.com/o/oauth2/v2/auth"
    token: str = "https://oauth2.googleapis.com/token"
    revoke: str = "https://oauth2.googleapis.com/revoke"
    user: str = "https://health.googleapis.com/v4/users/me"
    keyset: str = "https://www.gstatic.com/googlehealthapi/webhooks/webhooks_public_keyset.json"


class GoogleSettings(Struct, frozen=True):
    google_client_id: str | None = None
    google_client_secret: str | None = None
    google_notification_secret: Annotated[str, Meta(pattern=r"^[!-~]{32,}\Z")] | None = None
    google_history_days: Annotated[int, Meta(ge=2, le=730)] = 30
    google_poll_s: Annotated[float, Meta(ge=1, le=86_400)] = 900
    google_requests_per_minute: Annotated[int, Meta(ge=60, le=120_000)] = 30_000
    google_stand_in: Annotated[str, Meta(pattern=r"^http://127\.0\.0\.1:\d{1,5}\Z")] | None = None
    token_keys: tuple[str, ...] = ()

    @property
    def addresses(self) -> Addresses:
        if self.google_stand_in is None:
            return Addresses()
        return Addresses(*(f"{self.google_stand_in}/{url.split('/', 3)[3]}" for url in Addresses()))
