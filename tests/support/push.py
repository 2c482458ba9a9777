"""An independent push service on loopback: the npm package web-push-testing, which decrypts and verifies."""

import json
import subprocess
from contextlib import contextmanager

import httpx

from support.node import node_modules

# Its own command listens on every interface, so its Express app is started here. The lines before its
# handlers keep each request's headers, and let a test stand in for a service that is busy or slow.
_SCRIPT = """
const { PushApiModel } = require("web-push-testing/src/PushApiModel");
const Server = require("web-push-testing/src/server");
const model = new PushApiModel(), service = new Server(model, 0), app = service._app;
const requests = {}, faults = {};
app.post("/fault/:id", (request, answer) => { faults[request.params.id] = request.body; answer.end(); });
app.get("/requests/:id", (request, answer) => answer.json(requests[request.params.id] ?? []));
app.post("/notify/:id", (request, answer, next) => {
  (requests[request.params.id] ??= []).push(request.headers);
  const fault = faults[request.params.id] ?? {};
  if (fault.status) return answer.sendStatus(fault.status);
  if (fault.silent) answer.send = () => {};
  next();
});
service.setRequestHandlers();
const listener = app.listen(0, "127.0.0.1", () => {
  model.notifyUrl = `http://127.0.0.1:${listener.address().port}/notify/`;
  console.log(listener.address().port);
});
process.stdin.on("end", () => process.exit()).resume();
"""


class Subscriber:
    """What a browser's maker keeps for one phone. `subscription` is what the browser would hand the page."""

    def __init__(self, client, key):
        self._client = client
        options = {"userVisibleOnly": "true", "applicationServerKey": key}
        made = client.post("/subscribe", json=options).raise_for_status().json()["data"]
        self._id = made.pop("clientHash")
        self.subscription = made

    @property
    def messages(self):
        """Those that decrypted, and whose signature was of the subscribed key."""
        found = self._client.post("/get-notifications", json={"clientHash": self._id}).json()
        return [json.loads(message) for message in found["data"]["messages"]]

    @property
    def requests(self):
        return self._client.get(f"/requests/{self._id}").json()

    def expire(self):
        self._client.post(f"/expire-subscription/{self._id}").raise_for_status()

    def fail(self, **fault):
        """Answer with `status`, or take the message and stay `silent`. With neither, work again."""
        self._client.post(f"/fault/{self._id}", json=fault).raise_for_status()


@contextmanager
def push_service():
    """Gives a function that makes a Subscriber for a public key."""
    folder = node_modules("web-push-testing@1.2.2")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["node", "--eval", _SCRIPT], cwd=folder, text=True, **pipes) as process:
        try:
            url = f"http://127.0.0.1:{int(process.stdout.readline())}"
            with httpx.Client(base_url=url, trust_env=False, timeout=60, verify=False) as client:
                yield lambda key: Subscriber(client, key)
        finally:
            process.kill()


def subscribed(phone, subscribe):
    subscriber = subscribe(phone.get("/me/session").json()["push_key"])
    phone.post("/me/push", json=subscriber.subscription).raise_for_status()
    return subscriber
