"""The formats of research devices and sensor apps."""

from actistream.readers.machinery.signatures import Binary, Bundle, Signature, Text

# People put a title above an export, and a spreadsheet may quote its first cell.
_TOP = r'(?i)\A(?:[^\r\n]{0,200}+(?>\r\n?|\n)){0,8}?"?'
# A name, a date, a time and the code of the epoch, each alone on its line.
_LINE_END = r'[ ",;\t]*(?:\r\n?|\n)[ "]*'
_AWD = _LINE_END.join(
    (
        r"\A(?:[^\r\n]{0,99}(?:\r\n?|\n))?\"?\d+[-/. ]\w+\.?[-/. ]\d+",
        r"\d\d?:[:\d]+(?: ?[APap][Mm])?",
        r"\w\w?",
        "",
    )
)
# A time, alone or three times over, and below it a sample rate.
_E4 = (
    r'\A"?(1\d{9}(?:[.,]\d+)?|\d{4}-\d\d-\d\d [\d:.]+)(?:(?:[ "]*[,;\t][ "]*\1){2})?[ ",;\t]*[\r\n]\s*'
    r'"?(?:1|4|32|64)(?:[.,]0+)?\b'
)
_ACTIVPAL = r"(?i)\A(?:[^\r\n]*+(?>\r\n?|\n)){0,40}?(?=[^\r\n]*%s)(?=[^\r\n]*%s)"

DEVICES: tuple[Signature, ...] = (
    Binary(rb"SQLite format 3\0", "actilife.read"),
    Text("plain", rf"{_TOP}-+ *Data (?:Table )?File Created By", "actilife_csv.read"),
    Binary(rb"MD\xfc[\x01\x03]", "axivity.read"),
    Binary(rb"Device Identity", "geneactiv.read"),
    # Its settings may be padded with zero bytes, which text does not have.
    Binary(rb"Device Type,GENE", "geneactiv_csv.read"),
    Text("plain", rf'{_TOP}Device Type"?[,;\t] *"?GENE', "geneactiv_csv.read"),
    Text(
        "plain",
        rf"{_TOP}[^\r\n]{{0,60}}Actiware[^\r\n(]{{0,40}}[(\uff08][^\r\n]{{0,20}}\d\d[.,]\d\d",
        "actiware.read",
    ),
    Text("plain", rf"{_TOP}Actical [^\r\n]{{0,20}}Export", "actical.read"),
    Text("plain", _AWD, "actiwatch_awd.read"),
    Text("xml", "<motionfile", "motionwatch.read"),
    Text("plain", _ACTIVPAL % ("(?:Activity ?Code|Event Type)", "Cumulative ?Step ?Count"), "activpal.read"),
    Text("plain", _ACTIVPAL % ("StepCount", r"Upright Time \(s\)"), "activpal.read"),
    Text("plain", _E4, "empatica.read"),
    Text("plain", rf"{_TOP}Name\W+Sport\W+Date\W+Start time", "polar_flow.read"),
    Bundle(r"(?:log|activity)\.bin", "gt3x.find_parts"),
    Bundle(r"metadata\.csv", "sensor_logger_export.find_parts"),
    Bundle(r".+\.csv", "phyphox.find_parts"),
)
