"""Where the modules and names of earlier releases are now. `Forwarding` describes the three tables."""

_ALERTS = "actistream.behaviour.alerts"
_OLD_RULES = "actistream.compat.alert_rules"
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
    "actistream.behaviour.crossings": f"{_ALERTS}.crossings",
    "actistream.access.schema": "actistream.store.schema",
    "actistream.broker.outbox": "actistream.store.outbox",
    "actistream.dashboard.demo_feed": "actistream.app.demo_feed",
    "actistream.dashboard.search": "actistream.store.search",
    "actistream.delivery.schema": "actistream.store.schema",
    "actistream.delivery.webhooks": "actistream.store.webhooks",
    "actistream.web.alert_queries": "actistream.store.alerts",
    "actistream.web.app": "actistream.app.application",
    "actistream.web.bodies": "actistream.api.bodies",
    "actistream.web.openapi": "actistream.api.openapi",
    "actistream.web.period": "actistream.api.period",
    "actistream.web.result_queries": "actistream.api.listings",
    "actistream.web.routes": "actistream.api.routes",
    "actistream.web.routes.administration": "actistream.api.routes.administration",
    "actistream.web.routes.alerts": "actistream.api.routes.alerts",
    "actistream.web.routes.events": "actistream.api.routes.events",
    "actistream.web.routes.export": "actistream.api.routes.export",
    "actistream.web.routes.parameters": "actistream.api.routes.parameters",
    "actistream.web.routes.probes": "actistream.api.routes.probes",
    "actistream.web.routes.records": "actistream.api.routes.records",
    "actistream.web.routes.results": "actistream.api.routes.results",
    "actistream.web.routes.subjects": "actistream.api.routes.subjects",
    "actistream.web.search": "actistream.store.search",
    "actistream.web.server": "actistream.app.server",
    "actistream.web.subject_queries": "actistream.store.subject_list",
    **{f"{_READERS}.{name}": f"{_READERS}.formats.{name}" for name in _FORMATS},
    **{f"{_READERS}.{name}": f"{_READERS}.machinery.{name}" for name in _MACHINERY},
    f"{_READERS}.tables.parquet": f"{_READERS}.formats.parquet",
    # `from actistream.readers.tables import parquet` looks under the package's new name.
    f"{_READERS}.machinery.tables.parquet": f"{_READERS}.formats.parquet",
    "actistream.runners.signal_states": "actistream.store.signal_states",
}

NAMES: dict[str, dict[str, str]] = {
    "actistream.behaviour.hour": {"FORMAT_VERSION": "actistream.behaviour.hour_format"},
    "actistream.behaviour.nudges": {
        **dict.fromkeys(("RESPONSE_MINUTES", "Policy", "policy_of"), f"{_ALERTS}.prolonged_sitting"),
        **dict.fromkeys(("Nudges", "note_responses"), _OLD_RULES),
    },
    "actistream.behaviour.review": {"note_revised": _OLD_RULES},
    "actistream.behaviour.silence": {
        **dict.fromkeys(("LONGEST_PATIENCE_S", "silent_alert"), f"{_ALERTS}.silent_device"),
        **dict.fromkeys(("hear", "next_check", "find_silent"), _OLD_RULES),
    },
    "actistream.behaviour.update": {"SubjectCache": _OLD_RULES},
    "actistream.longterm.alerts": {
        "DAY": "actistream.behaviour.local_time",
        "DROP_LEEWAY": f"{_ALERTS}.episodes:LEEWAY",
        "TREND_LEEWAY": f"{_ALERTS}.negative_trend",
        "Episode": f"{_ALERTS}.episodes",
        "find_episodes": f"{_ALERTS}.rules",
    },
    "actistream.results.alert": {"AlertType": _OLD_RULES},
    "actistream.runners.worker.signal": {"Item": "actistream.compat.worker"},
    "actistream.store.subjects": {"Progress": "actistream.compat.subject_rows"},
    "actistream.access.audit": {
        "AuditEntry": "actistream.store.audit",
        "read_audit": "actistream.store.audit",
    },
    "actistream.access.keys": {"ACTIVE_KEYS": "actistream.store.keys"},
    "actistream.api.listings": {"DATED": "actistream.store.calendar"},
    "actistream.dashboard.evidence": {"describe": "actistream.compat.alert_types"},
    "actistream.dashboard.wording": dict.fromkeys(("ALERTS", "ALERT_TONES"), "actistream.compat.alert_types"),
    "actistream.dashboard.inbox": {
        "FOR_THE_TEAM": "actistream.compat.alert_types",
        "NUDGE": "actistream.compat.alert_types",
        "NUDGE_OPEN_MINUTES": "actistream.store.inbox",
        "is_open": "actistream.compat.alert_types",
    },
    "actistream.dashboard.patient_view": {
        "Neighbours": "actistream.store.calendar",
        "read_neighbours": "actistream.store.calendar",
    },
    "actistream.dashboard.rendering": {"plotly_script": "actistream.export.plotly"},
    "actistream.delivery.feed": {
        "FeedItem": "actistream.store.alert_feed",
        "is_expired": "actistream.compat.alert_types",
        "read_feed": "actistream.store.alert_feed",
    },
    "actistream.operations.retention": {"Expired": "actistream.store.pruning"},
    "actistream.web.service": {"logger": "actistream.app.service", "open_service": "actistream.app.service"},
    f"{_READERS}.formats": {
        **dict.fromkeys(("Part", "Reader"), f"{_READERS}.machinery.signatures"),
        **dict.fromkeys(("find_parts", "find_reader", "is_workbook"), f"{_READERS}.detection"),
    },
    # The old `tables.delimited` is this module, so the name that it lost is looked for here.
    f"{_READERS}.machinery.tables.delimited": {"read": f"{_READERS}.formats.text_table"},
}

AMENDMENTS = {"actistream.store.subjects": "actistream.compat.subject_rows"}
