import pytest

from support.pages import text_of
from support.service import make_panel, minutes_record, raise_alert

SECRETS = ("Suspect depression", "Lives alone", "Relapse", "Night shift")


def test_a_second_note_joins_the_first_under_its_own_author(shared_api):
    shared_api.send(minutes_record("two"))
    raise_alert(shared_api.database, "twice", "two")
    day, night = (shared_api.client("care", name=name) for name in ("Day", "Night"))

    day.post("/v1/alerts/twice/acknowledge", json={"note": "Called."})
    night.put("/v1/alerts/twice/note", json={"note": "Visited."})
    night.put("/v1/alerts/twice/note", json={"note": "Visited."})
    day.post("/v1/subjects/two/notes", json={"note": "Has a dog."})
    night.post("/v1/alerts/twice/notes", json={"note": "x" * 4000})
    alert = day.put("/v1/alerts/twice/note", json={"note": None}).json()

    assert [(note["author"], note["text"][:8]) for note in alert["notes"]] == [
        ("Day", "Called."),
        ("Night", "Visited."),
        ("Night", "x" * 8),
    ]
    assert all(note["time"] for note in alert["notes"])
    history = shared_api.items("/v1/subjects/two/notes", limit=1)
    assert [note["alert"] for note in history] == ["twice", None, "twice", "twice"]
    for wrong in ("", " ", "\x00", "x" * 4001):
        assert day.post("/v1/subjects/two/notes", json={"note": wrong}).status_code == 400
    assert day.post("/v1/subjects/nobody/notes", json={"note": "Hello"}).status_code == 404


@pytest.mark.parametrize("scope", ["read", "care"])
def test_a_patients_own_key_is_shown_nothing_that_staff_wrote(shared_api, scope):
    subject = f"own-{scope}"
    shared_api.send(minutes_record(subject))
    for alert in (f"{subject}-open", f"{subject}-seen"):
        raise_alert(shared_api.database, alert, subject)
    nurse = shared_api.staff(SECRETS[3], {make_panel(shared_api.database, subject, [subject]): "member"})
    nurse.post(f"/patients/{subject}/team", data={"action": "assign", "nurse": nurse.staff_id})
    nurse.post(f"/v1/alerts/{subject}-open/notes", json={"note": SECRETS[0]})
    nurse.post(f"/v1/alerts/{subject}-seen/acknowledge", json={"note": SECRETS[0]})
    nurse.post(f"/v1/subjects/{subject}/notes", json={"note": SECRETS[1]})
    nurse.post(f"/v1/subjects/{subject}/milestones", json={"date": "2026-03-02", "label": SECRETS[2]})
    tabs = ("", "/course", "/report", "/alerts", "/alerts?view=acknowledged", "/notes", "/programme", "/team")
    paths = [
        *(f"/patients/{subject}{tab}" for tab in tabs),
        *(f"/v1/subjects/{subject}{part}" for part in ("", "/notes", "/milestones", "/course")),
        *("/", "/alerts", "/alerts?view=acknowledged", "/v1/alerts", f"/v1/alerts/{subject}-seen"),
        *("/v1/morning-list", "/v1/monitoring-days", "/v1/export?table=alerts"),
    ]

    def found(client):
        answers = {path: client.get(path) for path in paths}
        assert {answer.status_code for answer in answers.values()} <= {200, 403}
        return {
            (path, secret) for path, answer in answers.items() for secret in SECRETS if secret in answer.text
        }

    assert {secret for _, secret in found(nurse)} == set(SECRETS)
    assert found(shared_api.client(scope, subject)) == set()


def test_staff_see_their_panels_and_act_only_where_they_are_members(shared_api):
    subjects = ("cared", "viewed", "foreign")
    shared_api.send(*map(minutes_record, subjects))
    cared, viewed, _ = (make_panel(shared_api.database, name, [name]) for name in subjects)
    for subject in subjects:
        raise_alert(shared_api.database, f"on-{subject}", subject)
    nurse = shared_api.staff("Nurse", {cared: "member", viewed: "viewer"})

    for path in ("/", "/?search=o", "/alerts", "/v1/alerts", "/v1/morning-list", "/v1/monitoring-days"):
        assert "foreign" not in nurse.get(path).text, path
    assert "Alerts 2 to review" in text_of(nurse.get("/"))
    assert "/patients/viewed" not in nurse.get(f"/?whose={cared}").text
    assert nurse.get("/alerts").text.count(">Acknowledge<") == 1
    answers = [nurse.post(f"/alerts/on-{subject}", data={"note": "Seen."}) for subject in subjects]
    assert [answer.status_code for answer in answers] == [303, 403, 404]
