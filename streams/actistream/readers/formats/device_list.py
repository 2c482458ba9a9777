"""The formats of research devices and sensor apps."""

from actistream.readers.machinery.signatures import Binary, Bundle, Signature, Text

DEVICES: tuple[Signature, ...] = (
    Binary(rb"SQLite format 3\0", "actilife.read"),
    Text("plain", r'\A"?-+ Data (?:Table )?File Created By', "actilife_csv.read"),
    Binary(rb"MD\xfc[\x01\x03]", "axivity.read"),
    Binary(rb"Device Identity", "geneactiv.read"),
    Bundle(r"(?:log|activity)\.bin", "gt3x.find_parts"),
    Bundle(r"metadata\.csv", "sensor_logger_export.find_parts"),
)
