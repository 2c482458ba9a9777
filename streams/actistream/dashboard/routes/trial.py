"""What the trial of nudges shows so far."""

from dataclasses import replace

from litestar import get
from litestar.params import FromQuery

from actistream.dashboard.routes.pages import Html, patient_groups, reach_of_group, signed_in_page
from actistream.dashboard.trial_figure import CONTEXT, interval_plot, parts_of
from actistream.store.trials import count_unavailable
from actistream.trials import wording
from actistream.trials.log import Outcome, read_points
from actistream.trials.report import build_report
from actistream.web.context import WebRequest, audit, principal_of, service_of


@get("/trial", access="read", sync_to_thread=True)
def trial_page(
    request: WebRequest, outcome: FromQuery[Outcome] = "break", whose: FromQuery[str] = ""
) -> Html:
    viewer = principal_of(request)
    reach = reach_of_group(viewer, whose)
    with service_of(request).database.read() as connection:
        points = read_points(connection, reach, outcome, moderators=CONTEXT)
        unavailable = count_unavailable(connection, reach)
        groups = patient_groups(connection, viewer)
    audit(request, "read trial")
    report = build_report(replace(points, moderators={}))
    parts = {"All sits": report, **parts_of(points)}
    mine = {"nurse": reach.nurse} if whose == "mine" else {"panel": whose}
    return signed_in_page(
        request,
        "trial.html",
        section="trial",
        report=report,
        reports=parts,
        plot=interval_plot(parts, points.scale),
        unavailable=unavailable.most_common(),
        trial_words=wording,
        outcome=outcome,
        groups=groups,
        whose=whose,
        export_query=mine,
    )
