"""Settings of the HTTP service."""

import re
from typing import Annotated

from msgspec import Meta, Struct

from actistream.errors import UserError

_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")

Count = Annotated[int, Meta(ge=1)]
Duration = Annotated[float, Meta(gt=0, le=1_000_000)]


class WebSettings(Struct, frozen=True):
    public_url: Annotated[str, Meta(pattern=r"^https?://[^/\s]+/?\Z")] | None = None
    session_hours: Duration = 12
    max_body_bytes: Count = 16 * 2**20
    max_buffered_bytes: Count = 128 * 2**20
    max_records_per_request: Annotated[int, Meta(ge=1, le=1_000_000)] = 50_000
    max_requests_per_s: Annotated[float, Meta(gt=0, le=1e9)] = 2000
    max_event_streams: Count = 1000
    body_timeout_s: Duration = 120
    max_rejected_records: Count = 10_000
    max_rejected_bytes: Count = 256 * 2**20
    cors_origins: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for origin in self.cors_origins:
            if not _ORIGIN.fullmatch(origin):
                raise UserError(
                    f"ACTISTREAM_CORS_ORIGINS holds {origin[:80]!r}; list each origin in lower case and in "
                    "full, as https://app.example.org, with no path and no *"
                )
