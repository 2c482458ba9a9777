"""A module for each format, and the list of those that come as files. The first line that matches wins.

To add a format, write its module and give it a line in `device_list` or `tracker_list`.
`radar` and `sensor_logger` arrive live, and so have no line.
"""

from actistream.readers.formats.device_list import DEVICES
from actistream.readers.formats.tracker_list import TRACKERS
from actistream.readers.machinery.signatures import Binary, Signature, Text

# These belong to no maker, and their patterns are loose, so they come last.
_GENERAL: tuple[Signature, ...] = (
    Binary(rb"PAR1", "parquet.read"),
    Text(
        "json",
        r'(?i)"type"\s*:\s*"\s*(?:accel|heart_rate|minutes|totals|daily|profile)\s*"',
        "json_records.read",
    ),
    Text(
        "json",
        r'"(?:effective_time_frame|schema_id|step_count)"\s*:|"heart_rate"\s*:\s*\{',
        "open_mhealth.read",
    ),
    # A record's type may come after its long arrays.
    Text("json", r'"subject"\s*:|"(?:x|packed|offsets_ms)"\s*:\s*["[]', "json_records.read"),
    Text("plain", "", "text_table.read"),
)

# Gadgetbridge's line must come before the one that takes any SQLite database.
FORMATS = (*TRACKERS, *DEVICES, *_GENERAL)
