"""The routes of the API. The application's guard checks the `access` of each."""

from litestar import Router

from actistream.api.routes import administration, alerts, events, export, records, results, subjects

router = Router(
    "/v1",
    route_handlers=[
        module.router for module in (records, subjects, results, alerts, events, export, administration)
    ],
    security=[{"key": []}],
)
