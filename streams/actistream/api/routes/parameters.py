"""Parameters that several routes take."""

from typing import Annotated

from litestar.params import PathParameter, QueryParameter
from sqlalchemy import Connection

from actistream.api.listings import zone_of
from actistream.api.period import Period
from actistream.web.context import WebRequest, service_of

SubjectPath = Annotated[str, PathParameter(description="The subject's id.")]
SubjectFilter = Annotated[str | None, QueryParameter(description="Only this subject.")]
PanelFilter = Annotated[
    str | None, QueryParameter(description="Only the patients of the panel with this id.")
]
NurseFilter = Annotated[
    str | None, QueryParameter(description="Only those assigned to this member of staff.")
]
TypeFilter = Annotated[str | None, QueryParameter(name="type")]
From = Annotated[str | None, QueryParameter(name="from", description="First local date, or ISO 8601 time.")]
To = Annotated[str | None, QueryParameter(name="to", description="Last local date, or ISO 8601 time.")]


def period_of(
    request: WebRequest, connection: Connection, subject: str | None, first: str | None, last: str | None
) -> Period:
    return Period.parse(first, last, zone_of(connection, subject, service_of(request).behaviour_settings))
