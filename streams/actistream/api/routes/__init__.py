"""The routes of the API. The application's guard checks the `access` of each."""

from litestar import Router

from actistream.api.routes import (
    administration,
    alerts,
    connect,
    connections,
    devices,
    enrolment,
    events,
    export,
    google_health,
    messages,
    notices,
    panels,
    programme,
    records,
    results,
    staff,
    subjects,
    trial,
)

router = Router(
    "/v1",
    route_handlers=[
        module.router
        for module in (
            records,
            subjects,
            google_health,
            devices,
            connect,
            connections,
            results,
            notices,
            alerts,
            events,
            messages,
            export,
            trial,
            programme,
            enrolment,
            staff,
            panels,
            administration,
        )
    ],
    security=[{"key": []}],
)
