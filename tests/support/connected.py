"""A patient of a running service, with a phone that posts through the bridges."""

from uuid import uuid4

from sqlalchemy import select

from actistream.store.compression import decompress
from actistream.store.schema import metadata
from support.bridge_payloads import BY_MINUTE, HUB_USER, signed


class Patient:
    def __init__(self, api):
        self.api, self.id = api, f"patient-{uuid4().hex[:8]}"
        self.path = f"/v1/subjects/{self.id}"
        self.phone = api.client("ingest", self.id)
        self.set_profile()

    def set_profile(self, **fields):
        self.api.admin.put(self.path, json=fields).raise_for_status()

    def post(self, source, **options):
        return self.phone.post(f"/v1/connect/{source}", **options)

    def iphone(self, payload, headers=BY_MINUTE):
        return self.post("health-auto-export", json=payload, headers=headers).raise_for_status().json()

    def android(self, payload):
        return self.post("health-connect", json=payload).raise_for_status().json()

    def link(self, user=HUB_USER):
        return self.api.admin.post(f"{self.path}/connections/open-wearables", json={"user": user})

    def hub(self, event):
        return self.api.client().post("/v1/connect/open-wearables", **signed(event)).raise_for_status().json()

    def days(self):
        return self.api.items(f"{self.path}/days")

    def steps(self):
        return {day["date"]: day["steps"] for day in self.days() if day["steps"] is not None}

    def devices(self):
        return [device["name"] for device in self.api.items(f"{self.path}/devices")]

    def connection(self):
        [only] = self.api.items(f"{self.path}/connections")
        return only

    def store_holds(self, text):
        with self.api.database.read() as connection:
            rows = {table.name: connection.execute(select(table)).all() for table in metadata.sorted_tables}
        return text in repr([rows, [decompress(row.packed) for row in rows["recent_steps"]]])
