"""Where the queries, the API and the app of 0.2.0 are now. `Forwarding` describes both tables."""

MODULES: dict[str, str] = {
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
}

NAMES: dict[str, dict[str, str]] = {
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
}
