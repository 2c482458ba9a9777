"""A real OpenID provider, Node's `oidc-provider`, on a loopback port."""

import json
import re
import subprocess
from contextlib import contextmanager

import httpx

from support.node import node_modules

SECRET = "a secret/with+signs"
ACCOUNTS = {
    "nurse-1": {"name": "Nurse A", "email": "a@example.org", "groups": ["heart-readers", "heart-nurses"]},
    "porter-1": {"name": "Porter", "groups": ["porters"]},
    "namesake-1": {"name": "Nurse B", "email": "b@example.org", "groups": ["heart-readers"]},
}

_SOURCE = """
import http from "node:http";
import Provider from "oidc-provider";

const { clients, accounts } = SETUP;
const server = http.createServer().listen(0, "127.0.0.1", () => {
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(issuer, {
    clients,
    claims: { profile: ["name", "groups"], email: ["email"] },
    pkce: { required: () => true },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
  });
  server.on("request", provider.callback());
  console.log(`issuer ${issuer}`);
});
"""


@contextmanager
def openid_provider(redirect_uri):
    """Gives the issuer. Its clients are `actistream` and `another-app`."""
    clients = [
        {"client_id": name, "client_secret": SECRET, "redirect_uris": [redirect_uri]}
        for name in ("actistream", "another-app")
    ]
    source = _SOURCE.replace("SETUP", json.dumps({"clients": clients, "accounts": ACCOUNTS}))
    command = ["node", "--input-type=module", "--eval", source]
    folder = node_modules("oidc-provider@9.16.1")
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield next(line.split()[1] for line in process.stdout if line.startswith("issuer "))
        finally:
            process.kill()


def log_in(address, account):
    """Go through the provider's login and consent forms. Gives where it sends the browser back to."""
    with httpx.Client(trust_env=False, verify=False, timeout=60) as browser:
        answer = browser.get(address)
        while True:
            if not answer.is_redirect:
                prompt = re.search(r'name="prompt" value="(\w+)"', answer.text)[1]
                answer = browser.post(
                    answer.url, data={"prompt": prompt, "login": account, "password": "any"}
                )
            elif (target := answer.next_request.url).port == answer.url.port:
                answer = browser.get(target)
            else:
                return target
