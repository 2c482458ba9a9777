"""The formats of consumer trackers and of their accounts' exports."""

from actistream.readers.machinery.signatures import Binary, Signature, Text

TRACKERS: tuple[Signature, ...] = (
    Text("xml", "<HealthData", "apple_health.read"),
    Text("json", r'"activities-(?:steps|heart)(?:-intraday)?"\s*:', "fitbit.read_web_api"),
    Text("json", r'"dateTime"\s*:\s*"[\d/.-]+ [\d:]+"', "fitbit.read_takeout"),
    Binary(rb"[\x0c\x0e].{7}\.FIT", "garmin.read"),
)
