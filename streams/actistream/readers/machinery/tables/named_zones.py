"""The zone that a column's name gives its times, as in `Time (UTC+02:00)`."""

import re
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo

from actistream.errors import UserError
from actistream.profile import find_zone

_REGION = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+")
_OFFSET = re.compile(
    r"(?:(?:utc|gmt)\s*|[(\[]\s*(?=.\d\d:?\d\d))([+\u2212-])\s*(\d\d?)(?::?([0-5]\d))?(?!\d)", re.I | re.A
)
_SAYS_UTC = re.compile(r"^\W*utc|(?:utc|gmt)\W*$", re.IGNORECASE)
# People write these for the clocks of a region all year. CST and IST each name several regions.
_REGIONS = {
    "cet|cest|mez|mesz": "Europe/Berlin",
    "eet|eest": "Europe/Athens",
    "bst": "Europe/London",
    "est|edt": "America/New_York",
    "mdt": "America/Denver",
    "pst|pdt": "America/Los_Angeles",
    "jst": "Asia/Tokyo",
    "kst": "Asia/Seoul",
}


def zone_in_name(name: str) -> tzinfo | None:
    """
    >>> [str(zone_in_name(name)) for name in ("Time (GMT-5)", "time_utc", "Zeit [MEZ]", "Date/Time")]
    ['UTC-05:00', 'UTC', 'Europe/Berlin', 'None']
    """
    if region := _REGION.search(name):
        with suppress(UserError):
            return find_zone(region[0])
    if (offset := _OFFSET.search(name)) and int(offset[2]) <= 14:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    for letters, zone in _REGIONS.items():
        if re.search(rf"[\W_](?:{letters})\W*$", name, re.IGNORECASE):
            return find_zone(zone)
    return UTC if _SAYS_UTC.search(name) else None
