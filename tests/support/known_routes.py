"""Every route, and whom it is for. The test that walks them fails for a route that is not listed here.

A line is a method and a path. A route that would refuse an empty request anyway needs a line in `bodies`,
so that it is tried with one that would work for the right person. Routes under /me need no line: they are
tried as the patient's own.
"""

from support.service import START, minutes_record

VICTIM = "hidden-patient"

# No key is needed, and no patient is named.
PUBLIC = """
GET /healthz
HEAD /healthz
GET /readyz
HEAD /readyz
GET /metrics
GET /schema
GET /schema/openapi.json
GET /schema/reference
GET /schema/{path}
GET /static/{name}
GET /sign-in
POST /sign-in
GET /sign-in/{token}
GET /sign-in/oidc
GET /sign-in/oidc/callback
GET /sign-in/me
POST /sign-in/me
GET /sign-in/me/manifest
GET /static/me/{name}
"""

# Refused to all staff but admins.
ADMIN = """
GET /operations
GET /operations/audit
GET /operations/keys
POST /operations/keys
POST /operations/keys/{key_id}/revoke
GET /operations/wording
POST /operations/wording
PUT /v1/wording/{language}
GET /operations/webhooks
POST /operations/webhooks
POST /operations/webhooks/{webhook_id}/delete
POST /operations/webhooks/{webhook_id}/resume
POST /team
GET /team/staff/{staff_id}
POST /team/staff/{staff_id}
GET /v1/keys
POST /v1/keys
DELETE /v1/keys/{key_id}
POST /v1/panels
PUT /v1/panels/{panel_id}
DELETE /v1/panels/{panel_id}
POST /v1/staff
PUT /v1/staff/{staff_id}
POST /v1/staff/{staff_id}/sign-in-link
"""

# About one patient, alert, panel, webhook or person. Refused to the staff of another panel.
ONE = """
POST /alerts/{alert_id}
GET /patients/{subject}
GET /patients/{subject}/alerts
GET /patients/{subject}/connections
POST /patients/{subject}/connections/end
POST /patients/{subject}/connections/link
GET /patients/{subject}/course
POST /patients/{subject}/devices
POST /patients/{subject}/discharge
POST /patients/{subject}/events
POST /patients/{subject}/events/remove
GET /patients/{subject}/link
POST /patients/{subject}/link
POST /patients/{subject}/link/contact
POST /patients/{subject}/link/revoke
GET /patients/{subject}/notes
POST /patients/{subject}/notes
GET /patients/{subject}/phone
POST /patients/{subject}/phone
POST /patients/{subject}/phone/revoke
GET /patients/{subject}/profile
POST /patients/{subject}/profile
GET /patients/{subject}/programme
POST /patients/{subject}/programme
GET /patients/{subject}/report
GET /patients/{subject}/team
POST /patients/{subject}/team
GET /patients/{subject}/upload
POST /patients/{subject}/upload
GET /team/panels/{panel_id}
POST /team/panels/{panel_id}
GET /v1/alerts/{alert_id}
POST /v1/alerts/{alert_id}/acknowledge
PUT /v1/alerts/{alert_id}/note
POST /v1/alerts/{alert_id}/notes
POST /v1/alerts/{alert_id}/receipts
PUT /v1/panels/{panel_id}/staff/{staff_id}
DELETE /v1/panels/{panel_id}/staff/{staff_id}
PUT /v1/panels/{panel_id}/subjects/{subject}
DELETE /v1/panels/{panel_id}/subjects/{subject}
POST /v1/connect/google-health
POST /v1/connect/health-auto-export
POST /v1/connect/health-connect
POST /v1/connect/open-wearables
POST /v1/records
POST /v1/sensor-logger
GET /v1/staff/{staff_id}/notifications
PUT /v1/staff/{staff_id}/notifications
POST /v1/staff/{staff_id}/notifications/test
GET /v1/subjects/{subject}
PUT /v1/subjects/{subject}
GET /v1/subjects/{subject}/access
POST /v1/subjects/{subject}/access
DELETE /v1/subjects/{subject}/access
GET /v1/subjects/{subject}/bouts
GET /v1/subjects/{subject}/comparison
GET /v1/subjects/{subject}/connections
POST /v1/subjects/{subject}/connections/{source}
DELETE /v1/subjects/{subject}/connections/{source}
PUT /v1/subjects/{subject}/contact
GET /v1/subjects/{subject}/course
GET /v1/subjects/{subject}/days
GET /v1/subjects/{subject}/devices
PUT /v1/subjects/{subject}/devices/{device}
GET /v1/subjects/{subject}/milestones
POST /v1/subjects/{subject}/milestones
DELETE /v1/subjects/{subject}/milestones/{milestone_id}
GET /v1/subjects/{subject}/minutes
GET /v1/subjects/{subject}/notes
POST /v1/subjects/{subject}/notes
GET /v1/subjects/{subject}/notices
PUT /v1/subjects/{subject}/nurse
GET /v1/subjects/{subject}/team
GET /v1/subjects/{subject}/trends
GET /v1/subjects/{subject}/weeks
POST /v1/webhooks
DELETE /v1/webhooks/{webhook_id}
POST /v1/webhooks/{webhook_id}/resume
"""

# Shows the patient, or their panel, to the panel's manager. Others get an answer that leaves them out.
LISTING = """
GET /
GET /alerts
GET /team
GET /trial
GET /v1/alerts
GET /v1/audit
GET /v1/events
GET /v1/export
GET /v1/monitoring-days
GET /v1/morning-list
GET /v1/panels
GET /v1/staff
GET /v1/subjects
GET /v1/trial/decisions
GET /v1/webhooks
"""

# About whoever asks, or about new patients. It too must show and change nothing of the victim's.
OWN = """
GET /account
POST /account
GET /new-patient
POST /new-patient
GET /roster
POST /roster
POST /v1/roster
POST /sign-out
GET /v1/events/ticket
GET /v1/me
GET /v1/wording
GET /v1/trial
POST /v1/staff/{staff_id}/hand-over
"""


def bodies(panel, own_id, hook):
    """Options of a request, given the victim's panel, the id of whoever asks and a webhook's address."""
    pulse = {"name": "heartrate", "time": int(START.timestamp()) * 10**9, "values": {"bpm": 70}}
    roster = f"id,age\n{VICTIM},50\n"
    return {
        "POST /roster": {"files": {"files": ("roster.csv", roster)}},
        "POST /v1/roster": {"content": roster},
        "GET /v1/subjects/{subject}/comparison": {"params": {"around": "2026-03-02"}},
        "POST /alerts/{alert_id}": {"data": {"action": "acknowledge", "note": "Intruding."}},
        "POST /new-patient": {"data": {"subject": VICTIM, "name": "Intruder"}},
        "POST /patients/{subject}/profile": {"data": {"age": "50"}},
        "POST /patients/{subject}/team": {"data": {"action": "assign"}},
        "POST /team/panels/{panel_id}": {"data": {"action": "role", "staff": own_id, "role": "manager"}},
        "PUT /v1/alerts/{alert_id}/note": {"json": {"note": "Intruding."}},
        "POST /v1/alerts/{alert_id}/notes": {"json": {"note": "Intruding."}},
        "PUT /v1/panels/{panel_id}/staff/{staff_id}": {"json": {"role": "viewer"}},
        "POST /v1/connect/health-auto-export": {"params": {"subject": VICTIM}, "json": {"data": {}}},
        "POST /v1/connect/health-connect": {"params": {"subject": VICTIM}, "json": {"steps": []}},
        "POST /v1/records": {"json": minutes_record(VICTIM, steps=1)},
        "POST /v1/sensor-logger": {
            "params": {"subject": VICTIM},
            "json": {"deviceId": "d", "payload": [pulse]},
        },
        "POST /v1/staff/{staff_id}/hand-over": {"json": {"to": own_id}},
        "PUT /v1/subjects/{subject}": {"json": {"age": 50}},
        "PUT /v1/subjects/{subject}/nurse": {"json": {"staff": None}},
        "POST /v1/webhooks": {"json": {"url": hook, "panel": panel}},
    }
