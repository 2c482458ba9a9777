"""The patient view as one HTML file that needs no server and no network."""

import base64
import datetime as dt
import hashlib
import time
from pathlib import Path

from markupsafe import Markup
from sqlalchemy import Connection

from actistream.alert_types import nudge_types
from actistream.behaviour.settings import BehaviourSettings
from actistream.dashboard.inbox import entry_of
from actistream.dashboard.patient_view import read_day_view, read_trend_view, read_week_view
from actistream.dashboard.rendering import STATIC, render
from actistream.errors import UserError
from actistream.export.plotly import plotly_script
from actistream.longterm.observed import is_observed
from actistream.profile import Profile
from actistream.readers.options import DEFAULT_SUBJECT
from actistream.store.alerts import AlertFilter, list_alerts
from actistream.store.notices import read_notices
from actistream.store.results import read_days
from actistream.store.subjects import read_profile

# Each day in full adds about 100 kB. Every day is in the table.
DETAILED_DAYS = 62
_MAX_ALERTS = 100_000


def write_report(connection: Connection, subject: str, settings: BehaviourSettings, path: Path) -> None:
    page = render_report(connection, subject, settings)
    try:
        Path(path).write_text(page, encoding="utf-8", newline="\n")
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error


def render_report(connection: Connection, subject: str, settings: BehaviourSettings) -> str:
    profile = read_profile(connection, subject) or Profile()
    days = read_days(connection, subject)
    detailed = [
        (
            read_day_view(connection, subject, day.date, settings, time.time(), zoom=True),
            read_week_view(connection, subject, day.date, dt.date.max),
        )
        for day in days[-DETAILED_DAYS:]
    ]
    # A recording usually ends with part of a day, which is a poor one to open on.
    opening = max(
        days[-DETAILED_DAYS:],
        key=lambda day: (day.valid, day.valid or day.minutes.awake_worn, day.date),
        default=None,
    )
    alerts = list_alerts(connection, AlertFilter(subject=subject), limit=_MAX_ALERTS, newest_first=True)
    entries = [entry_of(alert, profile, settings.timezone or "UTC") for alert in alerts]
    scripts = [_inline(script) for script in (plotly_script(), STATIC / "charts.js", STATIC / "report.js")]
    return render(
        "report.html",
        name=profile.name or (None if subject == DEFAULT_SUBJECT else subject),
        profile=profile,
        settings=settings,
        days=days,
        is_observed=is_observed,
        notices=read_notices(connection, subject, time.time()),
        detailed=detailed,
        opening=opening,
        trend=read_trend_view(connection, subject),
        alerts=[entry for entry in entries if entry.alert.type not in nudge_types()],
        nudges=[entry for entry in entries if entry.alert.type in nudge_types()],
        styles=[_inline(STATIC / name) for name in ("base.css", "pages.css")],
        scripts=scripts,
        script_hashes=" ".join(_hash_source(script) for script in scripts),
    )


def _inline(path: Path) -> Markup:
    # A browser turns a NUL into U+FFFD before it checks the hash.
    text = path.read_text(encoding="utf-8").replace("\x00", "\\x00")
    return Markup(text.replace("</script", "<\\/script"))


def _hash_source(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
