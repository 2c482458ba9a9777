import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, closing

import httpx
import pytest

from actistream.delivery import attempt
from actistream.delivery.dispatcher import Dispatcher
from actistream.delivery.settings import DeliverySettings
from actistream.store.database import Database
from actistream.store.webhooks import create_webhook, list_webhooks, resume_webhook
from support.receiver import Receiver
from support.service import eventually, make_key, raise_alert, resolve_only, serving_process

QUICK = {"webhook_allow_private": True, "webhook_max_backoff_s": 0.2}


class Rig:
    def __init__(self, database, stack):
        self.database, self.stack = database, stack

    def receiver(self, url=None, **filters):
        receiver = self.stack.enter_context(closing(Receiver()))
        with self.database.write() as connection:
            address = (url or receiver.url).format(port=receiver.server_port)
            receiver.secret = create_webhook(connection, address, time.time(), **filters).secret
        return receiver

    def dispatch(self, **settings):
        dispatcher = Dispatcher(self.database, DeliverySettings(**QUICK | settings), time.time)
        return self.stack.enter_context(closing(dispatcher))

    def webhook(self):
        with self.database.read() as connection:
            return list_webhooks(connection)[0]


@pytest.fixture
def rig(tmp_path):
    with closing(Database.in_folder(tmp_path)) as database, ExitStack() as stack:
        yield Rig(database, stack)


def taken(receiver):
    return [message["data"]["id"] for message in receiver.taken]


def test_every_clinical_alert_arrives_across_the_receivers_outage_and_our_being_killed(rig, tmp_path):
    receiver = rig.stack.enter_context(closing(Receiver()))
    variables = {"ACTISTREAM_WEBHOOK_ALLOW_PRIVATE": "true", "ACTISTREAM_WEBHOOK_MAX_BACKOFF_S": "0.3"}
    headers = {"Authorization": f"Bearer {make_key(rig.database, 'admin')}"}
    with serving_process(tmp_path, **variables) as (_, url):
        receiver.secret = httpx.post(
            f"{url}/v1/webhooks", json={"url": receiver.url}, headers=headers
        ).json()["secret"]
        raise_alert(rig.database, "trend", kind="trend.negative", age_s=30 * 86_400)
        raise_alert(rig.database, "stale-nudge", kind="sedentary.prolonged", age_s=601)
        raise_alert(rig.database, "drop", kind="activity.drop")
        eventually(lambda: rig.webhook().failures >= 2, 60)
    raise_alert(rig.database, "silent", kind="data.silent")
    raise_alert(rig.database, "withheld", kind="sedentary.prolonged", withheld="paused")
    raise_alert(rig.database, "fresh-nudge", kind="sedentary.prolonged")

    with serving_process(tmp_path, **variables):
        receiver.listen()
        eventually(lambda: len(receiver.taken) >= 4 and rig.webhook().pending == 0, 60)
    assert sorted(taken(receiver)) == ["drop", "fresh-nudge", "silent", "trend"]
    assert receiver.secret not in (tmp_path / "log").read_text()


def test_a_message_has_the_standard_shape_and_keeps_its_id_on_a_retry(rig):
    receiver = rig.receiver().listen()
    answers = iter([(500, {}), (200, {})])
    receiver.answer = lambda _: next(answers)
    raise_alert(rig.database, "a1")
    rig.dispatch()

    (message,) = eventually(lambda: receiver.taken)
    assert (message["type"], message["timestamp"]) == ("trend.negative", "2026-03-02T09:00:00Z")
    assert set(message["data"]) == {"id", "subject", "type", "time", "message", "evidence"}
    assert [headers["webhook-id"] for headers in receiver.requests] == ["a1", "a1"]


def test_an_endpoint_gets_only_new_alerts_of_its_types_and_subject(rig):
    raise_alert(rig.database, "before")
    receiver = rig.receiver(types=["trend.negative"], subject="p1").listen()
    raise_alert(rig.database, "other-subject", subject="p2")
    raise_alert(rig.database, "other-type", kind="data.silent")
    raise_alert(rig.database, "wanted")
    rig.dispatch()
    assert eventually(lambda: taken(receiver)) == ["wanted"]


def test_neither_an_endpoint_that_hangs_nor_a_message_that_is_refused_holds_up_the_rest(rig):
    hanging, healthy, release = rig.receiver().listen(), rig.receiver().listen(), threading.Event()
    hanging.answer = lambda _: (release.wait(60), (204, {}))[1]
    healthy.answer = lambda alert_id: (400 if alert_id == "a0" else 204, {})
    rig.dispatch(webhook_timeout_s=60)
    rig.stack.callback(release.set)
    for number in range(4):
        raise_alert(rig.database, f"a{number}")

    eventually(lambda: taken(healthy) == ["a1", "a2", "a3"] and hanging.requests)
    assert hanging.taken == []


def test_an_endpoint_that_never_answers_times_out(rig):
    rig.receiver().server_activate()
    raise_alert(rig.database, "a1")
    rig.dispatch(webhook_timeout_s=0.2)
    assert eventually(lambda: rig.webhook().last_error) == "no answer within 0.2 s"


def test_410_disables_the_endpoint_and_resuming_delivers_what_it_missed(rig):
    receiver = rig.receiver().listen()
    receiver.answer = lambda _: (410, {})
    raise_alert(rig.database, "a1")
    rig.dispatch()
    eventually(lambda: rig.webhook().disabled)
    raise_alert(rig.database, "a2")
    time.sleep(0.6)
    assert len(receiver.requests) == 1

    receiver.answer = lambda _: (204, {})
    with rig.database.write() as connection:
        resume_webhook(connection, rig.webhook().id)
    eventually(lambda: taken(receiver) == ["a1", "a2"])


def test_retry_after_pauses_the_whole_endpoint(rig):
    receiver = rig.receiver().listen()
    receiver.answer = lambda _: (429, {"Retry-After": "600"})
    raise_alert(rig.database, "a1")
    raise_alert(rig.database, "a2")
    rig.dispatch()
    eventually(lambda: rig.webhook().failures)
    time.sleep(0.6)
    assert (len(receiver.requests), rig.webhook().pending) == (1, 2)


def test_neither_a_redirect_nor_a_proxy_in_the_environment_is_followed(rig, monkeypatch):
    receiver, elsewhere = rig.receiver().listen(), rig.stack.enter_context(closing(Receiver())).listen()
    receiver.answer = lambda _: (307, {"Location": elsewhere.url})
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{elsewhere.server_port}")
    monkeypatch.setenv("no_proxy", "")
    raise_alert(rig.database, "a1")
    rig.dispatch()
    assert eventually(lambda: rig.webhook().last_error) == "HTTP 307"
    assert elsewhere.requests == []


def test_a_name_that_has_come_to_mean_a_private_address_is_not_contacted(rig, monkeypatch):
    resolve_only(monkeypatch, {"app.test": ["127.0.0.1"]})
    receiver = rig.receiver("http://app.test:{port}/").listen()
    raise_alert(rig.database, "a1")
    rig.dispatch(webhook_allow_private=False)
    assert "private address" in eventually(lambda: rig.webhook().last_error)
    assert receiver.requests == []


def test_registering_a_private_address_names_the_setting(api):
    with closing(Receiver()) as receiver:
        response = api.admin.post("/v1/webhooks", json={"url": receiver.url})
    assert response.status_code == 400
    assert "ACTISTREAM_WEBHOOK_ALLOW_PRIVATE" in response.json()["detail"]


@pytest.mark.parametrize(("host", "trusted"), [("app.test", True), ("impostor.test", False)])
def test_the_name_is_resolved_once_and_the_certificate_is_checked_against_it(
    rig, monkeypatch, tmp_path, host, trusted
):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    certificate = tmp_path / "certificate.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=app.test"
    options += " -addext subjectAltName=DNS:app.test"
    subprocess.run(
        ["openssl", *options.split(), "-keyout", tmp_path / "key.pem", "-out", certificate],
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, tmp_path / "key.pem")
    monkeypatch.setattr(attempt, "_trust", lambda: ssl.create_default_context(cafile=certificate))
    resolve_only(monkeypatch, {host: ["127.0.0.1"]})
    looked_up, look_up = [], socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda name, *rest, **_: looked_up.append(name) or look_up(name, *rest)
    )

    receiver = rig.receiver(f"https://{host}:{{port}}/")
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    receiver.listen()
    raise_alert(rig.database, "a1")
    rig.dispatch()
    if trusted:
        eventually(lambda: receiver.taken)
        assert receiver.requests[0]["host"] == f"app.test:{receiver.server_port}"
        assert [name for name in looked_up if name != "127.0.0.1"] == ["app.test"]
    else:
        assert "certificate" in eventually(lambda: rig.webhook().last_error)


def test_three_gateways_deliver_each_alert_once(postgres_url):
    with closing(Database(postgres_url)) as database, ExitStack() as stack:
        rig = Rig(database, stack)
        receiver = rig.receiver().listen()
        dispatchers = [rig.dispatch() for _ in range(3)]
        names = [f"a{number:02}" for number in range(40)]
        for name in names:
            raise_alert(database, name)
        eventually(lambda: len(receiver.taken) >= 40)
        for dispatcher in dispatchers:
            dispatcher.close()
        assert taken(receiver) == names
