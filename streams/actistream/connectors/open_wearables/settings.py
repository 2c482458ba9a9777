"""Settings of the Open Wearables hub."""

import base64
from typing import Annotated

from msgspec import Meta, Struct

from actistream.errors import UserError


class OpenWearablesSettings(Struct, frozen=True):
    """The secret is that of its webhook endpoint. With its address and an API key, history is read too."""

    open_wearables_secret: str | None = None
    open_wearables_url: Annotated[str, Meta(pattern=r"^https?://[^\s?#]+\Z")] | None = None
    open_wearables_api_key: str | None = None
    open_wearables_backfill_days: Annotated[int, Meta(ge=0, le=366)] = 30

    def __post_init__(self) -> None:
        if bool(self.open_wearables_url) != bool(self.open_wearables_api_key):
            raise UserError("ACTISTREAM_OPEN_WEARABLES_URL and ACTISTREAM_OPEN_WEARABLES_API_KEY go together")
        key = self.open_wearables_api_key or ""
        if not (key.isascii() and key.isprintable()):
            raise UserError("ACTISTREAM_OPEN_WEARABLES_API_KEY has a character that no key has")
        if self.open_wearables_secret is not None and not _is_secret(self.open_wearables_secret):
            raise UserError(
                "ACTISTREAM_OPEN_WEARABLES_SECRET must be the endpoint's secret: whsec_ and base64"
            )


def _is_secret(text: str) -> bool:
    try:
        return len(base64.b64decode(text.removeprefix("whsec_") + "==")) >= 16
    except ValueError:
        return False
