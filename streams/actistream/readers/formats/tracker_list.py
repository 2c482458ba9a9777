"""The formats of consumer trackers and of their accounts' exports."""

from actistream.readers.machinery.signatures import Binary, Export, Signature, Text

_NOTHING = "(?!)"
_NEXT_CELL = r"""[ "']*[,;\t|][ "']*"""
_TIME_AND_OFFSET = r"\d\d:\d\d:\d\d[.,]\d{3}[+-]\d\d:\d\d"

TRACKERS: tuple[Signature, ...] = (
    Export(r"/apple_health_export/", r"\A(?=<)[\s\S]*<HealthData", _NOTHING, "apple_health.read"),
    Text("json", r'"activities-(?:steps|heart)(?:-intraday)?"\s*:', "fitbit.read_web_api"),
    Export(
        r"/(?:takeout/(?:fitbit|google health)|myfitbitdata"
        r"|global export data|your profile|[^/]*_googledata)/"
        r"|/usersleeps_[^/]*\.csv$",
        r'"dateTime"\s*:\s*"[\d/.-]+ [\d:]+"|"dateOfSleep"\s*:'
        rf"|(?im:^\W?timestamp{_NEXT_CELL}(?:steps|beats per minute){_NEXT_CELL}"
        r"(?:data source|distance milli))"
        rf"|(?im:^\W?sleep_id{_NEXT_CELL}sleep_type)"
        r"|\Atimestamp,steps\s+[\d-]+T[\d:]+Z[^\0]*\0steps_\d{4}-\d\d-\d\d\.csv\Z"
        rf"|\Atimestamp,beats per minute\s|(?i:\A\W?id{_NEXT_CELL}full_name.{{1,999}}timezone)",
        r"/(?:fitbit|google health)/[^/]+/[^/]+\.(?:csv|json|txt)$"
        r"|/(?:profile|(?:steps|heart_rate|live_pace)_\d{4}-\d\d-\d\d)\.csv$",
        "fitbit.read_takeout",
    ),
    Export(
        r"/(?:takeout/(?:google )?fit|daily activity metrics|daily aggregations)/"
        r"|/(?:derived|raw)_com\.google\.|/daily activity metrics\.csv$",
        rf'"Data Source"\s*:\s*"(?:derived|raw):|(?m:^"?{_TIME_AND_OFFSET}{_NEXT_CELL}{_TIME_AND_OFFSET})'
        r"|\A.{0,40}Move Minutes count",
        _NOTHING,
        "google_fit.read",
    ),
    Export(
        r"/com\.samsung\.s?health\.",
        r'(?m)^"?com\.samsung\.s?health\.[\w.]+"?[,;\t|]|com\.samsung\.health\.\w+\.start_time"?[,;\t|]',
        r"/samsunghealth_[^/]*/(?:jsons|files)/",
        "samsung_health.read",
    ),
    Export(
        r"/(?:activity_minute|activity_stage|heartrate_auto)(?:_\d+)?\.csv$"
        r"|/(?:activity|sleep|sleep_minute|heartrate|user|body|sport|health_data)_\d{13}\.csv$",
        rf"\A.{{0,40}}(?:deepSleepTime{_NEXT_CELL}shallowSleepTime|distance{_NEXT_CELL}runDistance)",
        r"/(activity|sleep|sleep_minute|heartrate|user|body|sport|health_data)/\1[^/]*\.csv$",
        "zepp.read",
    ),
    Export(
        r"/(?:raw_(?:tracker|hr|bed|spo2|sleep-monitor|location|apple)_[^/]*"
        r"|aggregates_(?:steps|distance|elevation|calories_\w+))\.csv$",
        rf'\A"?start{_NEXT_CELL}duration{_NEXT_CELL}value\W*\d.{{9,40}}\[',
        r"/(?:raw_[^/]*|account|activities|bp|devices|height|manual_spo2|note|other|pwv|signal|sleep|user"
        r"|weight)\.csv$|/readme\.txt$",
        "withings.read",
    ),
    Binary(rb"SQLite format 3\0.*ACTIVITY_SAMPLE", "gadgetbridge.read"),
    Binary(rb"[\x0c\x0e].{7}\.FIT", "garmin.read"),
)
