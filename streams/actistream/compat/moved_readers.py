"""Where the readers of 0.2.0 are now. `Forwarding` describes both tables."""

_READERS = "actistream.readers"
_FORMATS = (
    "actilife",
    "actilife_csv",
    "apple_health",
    "axivity",
    "fitbit",
    "garmin",
    "geneactiv",
    "gt3x",
    "json_records",
    "open_mhealth",
    "radar",
    "sensor_logger",
    "sensor_logger_export",
)
_MACHINERY = (
    "acceleration",
    "archives",
    "gravity",
    "json_values",
    "packing",
    "recording",
    "series",
    "sources",
    "text",
    "timing",
    "zones",
    "tables",
    "tables.cells",
    "tables.columns",
    "tables.dates",
    "tables.delimited",
    "tables.epoch_rows",
    "tables.layout",
    "tables.rows",
    "tables.selection",
    "tables.table",
    "tables.timed_rows",
    "tables.times",
    "tables.workbook",
)

MODULES: dict[str, str] = {
    **{f"{_READERS}.{name}": f"{_READERS}.formats.{name}" for name in _FORMATS},
    **{f"{_READERS}.{name}": f"{_READERS}.machinery.{name}" for name in _MACHINERY},
    f"{_READERS}.tables.parquet": f"{_READERS}.formats.parquet",
    # `from actistream.readers.tables import parquet` looks under the package's new name.
    f"{_READERS}.machinery.tables.parquet": f"{_READERS}.formats.parquet",
    "actistream.runners.signal_states": "actistream.store.signal_states",
}

NAMES: dict[str, dict[str, str]] = {
    f"{_READERS}.formats": {
        **dict.fromkeys(("Part", "Reader"), f"{_READERS}.machinery.signatures"),
        **dict.fromkeys(("find_parts", "find_reader", "is_workbook"), f"{_READERS}.detection"),
    },
    # The old `tables.delimited` is this module, so the name that it lost is looked for here.
    f"{_READERS}.machinery.tables.delimited": {"read": f"{_READERS}.formats.text_table"},
}
