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
