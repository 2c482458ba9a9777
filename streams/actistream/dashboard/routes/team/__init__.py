"""The pages about staff, panels and who looks after whom."""

from litestar import Router

from actistream.dashboard.routes.team import overview, panel, patient, person

router = Router("/", route_handlers=[module.router for module in (overview, panel, person, patient)])
