"""A patient's phone, as an HTTP client."""

import re

from actistream.access.phones import ENTRANCE, create_patient_link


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
