"""Routes for monitors and load balancers. They need no key and name no subject."""

from litestar import Response, Router, get, route
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from actistream.runners.ingest import Unavailable
from actistream.web.context import WebRequest, service_of


@route("/healthz", http_method=["GET", "HEAD"], sync_to_thread=False)
def health() -> dict[str, str]:
    return {"status": "ok"}


@route("/readyz", http_method=["GET", "HEAD"], sync_to_thread=True)
def readiness(request: WebRequest) -> dict[str, str]:
    """A gateway without its broker still serves results and pages, so it stays ready and says so."""
    service = service_of(request)
    if service.stopping.is_set():
        raise Unavailable("the service is stopping")
    problem = service.ingest.problem()
    if problem and service.mode == "embedded":
        raise Unavailable(problem)
    service.database.ping()
    return {"status": "read-only", "detail": problem} if problem else {"status": "ready"}


@get("/metrics", sync_to_thread=True)
def prometheus_metrics() -> Response[bytes]:
    return Response(generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})


router = Router(
    "/",
    route_handlers=[health, readiness, prometheus_metrics],
    opt={"access": "public"},
    include_in_schema=False,
)
