"""A worker's nudge reaches the phone once, whichever gateway the phone talks to."""

from contextlib import ExitStack

import httpx

from actistream.access.phones import ENTRANCE
from support.push import push_service, subscribed
from support.service import sitting_record
from support.services import fresh_cluster, wait_for


def test_two_gateways_share_the_link_the_session_and_the_key_and_push_once(
    tmp_path, kafka, postgres_server_url
):
    settings = {"webhook_allow_private": True, "quiet_start": "00:00", "quiet_end": "00:00"}
    with ExitStack() as stack:
        cluster = stack.enter_context(fresh_cluster(tmp_path, kafka, postgres_server_url, **settings))
        subscribe = stack.enter_context(push_service())
        cluster.start_worker()
        first, second = cluster.start_server(), cluster.start_server()
        first.wait_until_ready()
        second.wait_until_ready()
        key = {"Authorization": f"Bearer {cluster.key}"}
        nurse = stack.enter_context(
            httpx.Client(base_url=first.url, headers=key, trust_env=False, timeout=60)
        )
        phone = stack.enter_context(httpx.Client(base_url=second.url, trust_env=False, timeout=60))
        nurse.put("/v1/subjects/p1", json={}).raise_for_status()
        phone.post(ENTRANCE, data={"link": nurse.post("/v1/subjects/p1/access").json()["url"]})
        phone.headers["X-CSRF-Token"] = phone.get("/me/session").json()["csrf_token"]
        subscriber = subscribed(phone, subscribe)

        nurse.post("/v1/records", json=sitting_record("p1", 31)).raise_for_status()
        wait_for(lambda: subscriber.messages, "the push", cluster.output)
        [message] = subscriber.messages
        receipt = {"id": message["id"], "step": "opened", "way": "push"}
        phone.post(f"{first.url}/me/receipts", json=receipt).raise_for_status()
        # A clean stop finishes whatever a gateway has begun to send.
        second.stop()

        assert nurse.get(f"/v1/alerts/{message['id']}").json()["delivery"]["opened_at"]
        first.stop()
        assert len(subscriber.requests) == 1
