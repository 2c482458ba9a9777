"""The routes of the API. The application's guard checks the `access` of each."""

from litestar import Router

from actistream.api.routes import (
    administration,
    alerts,
    devices,
    events,
    export,
    notices,
    panels,
    records,
    results,
    staff,
    subjects,
)

router = Router(
    "/v1",
    route_handlers=[
        module.router
        for module in (
            records,
            subjects,
            devices,
            results,
            notices,
            alerts,
            events,
            export,
            staff,
            panels,
            administration,
        )
    ],
    security=[{"key": []}],
)
