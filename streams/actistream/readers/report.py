"""What reading found out: what was recognised, assumed and skipped."""

from datetime import datetime

from msgspec import Struct

from actimodels.placement import Placement


class FileReport(Struct, kw_only=True):
    """One file, or one member of an archive. `skipped` counts what was left out, by reason.

    `days` counts the days that it gives as a total only.
    """

    name: str
    format: str | None = None
    devices: list[str] = []
    placement: Placement | None = None
    timezone: str | None = None
    unit: str | None = None
    rate_hz: float | None = None
    columns: dict[str, str] = {}
    first: datetime | None = None
    last: datetime | None = None
    samples: int = 0
    heart_rates: int = 0
    minutes: int = 0
    assumed: list[str] = []
    skipped: dict[str, int] = {}
    warnings: list[str] = []
    days: int = 0


class ReadReport(Struct, kw_only=True):
    """Filled in while records are read.

    `timezone`, `placement` and `age` are the first that a file stated. `ignored` gives the reason for each
    member of a folder or archive that held nothing to read. Each of `warnings` starts with its file's name.
    """

    files: list[FileReport] = []
    ignored: dict[str, str] = {}
    warnings: list[str] = []
    timezone: str | None = None
    placement: Placement | None = None
    age: float | None = None
    bytes_read: int = 0
    bytes_total: int = 0
