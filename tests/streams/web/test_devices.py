import html
import re

from support.service import minutes_record


def test_a_device_is_retired_and_put_back_by_the_care_team_alone(api):
    api.send(minutes_record() | {"device": "Ann's watch"})
    care, path = api.client("care"), "/v1/subjects/p1/devices"

    def states():
        return [(device["name"], device["state"]) for device in api.items(path)]

    assert states() == [("Ann's watch", "sending")]
    assert api.client("read").put(f"{path}/Ann's watch", json={"retired": True}).status_code == 403
    assert care.put(f"{path}/Ann's watch", json={"retired": True}).json()["state"] == "retired"
    assert states() == [("Ann's watch", "retired")]
    care.put(f"{path}/Ann's watch", json={"retired": False})
    assert states() == [("Ann's watch", "sending")]

    assert care.put(f"{path}/Ann's watch", json={"retire": True}).status_code == 400
    assert care.put(f"{path}/another", json={"retired": True}).status_code == 404
    assert care.put("/v1/subjects/nobody/devices/watch", json={"retired": True}).status_code == 404
    assert care.get("/v1/subjects/nobody/devices").status_code == 404


def test_the_button_on_a_patients_day_retires_a_device_and_puts_it_back(api):
    name = ' Ann\'s "watch" <2>'
    api.send(minutes_record() | {"device": name})
    care, viewer, path = api.client("care"), api.client("read"), "/patients/p1/devices"

    def press(label):
        form = (
            care.get("/patients/p1?date=latest").text.partition(f'action="{path}"')[2].partition("</form>")[0]
        )
        assert f">{label}</button>" in form
        fields = {key: html.unescape(text) for key, text in re.findall(r'name="(\w+)" value="([^"]*)"', form)}
        assert viewer.post(path, data=fields).status_code == 403
        assert care.post(path, data=fields).headers["location"] == "/patients/p1?date=latest#sources"
        return [(device["name"], device["state"]) for device in api.items("/v1/subjects/p1/devices")]

    assert press("Retire") == [(name, "retired")]
    assert press("Put back") == [(name, "sending")]
    assert path not in viewer.get("/patients/p1?date=latest").text
    assert care.post(path, data={"device": "another", "action": "retire"}).status_code == 404
    assert {"retire device", "put device back"} <= {entry["action"] for entry in api.items("/v1/audit")}
