"""A patient's phone, as an HTTP client."""

import re
from datetime import UTC, datetime, timedelta

from actistream.access.phones import ENTRANCE, create_patient_link
from actistream.results.alert import Alert
from actistream.store.changes import Changes, Decision


def make_link(api, subject, age_s=0):
    with api.database.write() as connection:
        return create_patient_link(connection, subject, api.service.clock() - age_s)


def patient_client(api, subject):
    """Signed in through a link, and sending its CSRF token with every request."""
    api.admin.put(f"/v1/subjects/{subject}", json={}).raise_for_status()
    phone = api.client()
    assert phone.post(ENTRANCE, data={"link": make_link(api, subject)}).status_code == 303
    phone.headers["X-CSRF-Token"] = re.search(r'data-csrf="(\w+)"', phone.get("/me").text)[1]
    return phone


def raise_for(database, name, subject, kind="sedentary.prolonged", age_s=0, withheld=None, **evidence):
    """A nudge, or another alert, of this moment."""
    now = datetime.now(UTC) - timedelta(seconds=age_s)
    evidence = evidence or {"minutes": 30, "limit_minutes": 30, "bout_start": now.isoformat()}
    alert = Alert(id=name, subject=subject, type=kind, time=now, message="For staff.", evidence=evidence)
    with database.write() as connection:
        Changes(decisions=[Decision(alert, withheld)]).write(connection, now.timestamp(), publish=False)


def delivery_of(api, alert_id):
    return api.admin.get(f"/v1/alerts/{alert_id}").json()["delivery"] or {}
