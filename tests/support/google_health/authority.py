"""The stand-in's OAuth server."""

import base64
import hashlib
import html
import secrets
from urllib.parse import urlencode

from support.google_health import discovery

CLIENT_ID, CLIENT_SECRET = "our-client", "a secret+with&signs=%"


class Refusal(Exception):
    def __init__(self, status, body, headers=None):
        self.status, self.body, self.headers = status, body, headers or {}


class Authority:
    """`signed_in` is the account that the next browser consents for. `issued` is every secret given out."""

    def __init__(self):
        self.signed_in = None
        self.on_refresh = None
        self.issued = []
        self.access_tokens, self.refresh_tokens, self._codes = {}, {}, {}

    def consent_page(self, query):
        assert query["client_id"] == CLIENT_ID
        asked = [query[name] for name in ("response_type", "access_type", "prompt", "code_challenge_method")]
        assert asked == ["code", "offline", "consent", "S256"]
        assert set(query["scope"].split()) <= set(discovery.document()["auth"]["oauth2"]["scopes"])
        code = self._issue(self._codes, (self.signed_in, query))
        links = (
            (text, f"{query['redirect_uri']}?{urlencode(answer | {'state': query['state']})}")
            for text, answer in (("Allow", {"code": code}), ("Cancel", {"error": "access_denied"}))
        )
        return "".join(f'<p><a href="{html.escape(address)}">{text}</a>' for text, address in links)

    def token(self, form):
        if (form["client_id"], form["client_secret"]) != (CLIENT_ID, CLIENT_SECRET):
            raise Refusal(401, {"error": "invalid_client"})
        if form["grant_type"] == "refresh_token":
            if (account := self.refresh_tokens.get(form["refresh_token"])) is None:
                raise Refusal(400, {"error": "invalid_grant"})
            account.refreshes += 1
            tokens = self._access(account)
            if self.on_refresh:
                self.on_refresh()
            return tokens
        assert form["grant_type"] == "authorization_code"
        account, asked = self._codes.pop(form["code"], (None, {}))
        digest = hashlib.sha256(form["code_verifier"].encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=")
        if (asked.get("code_challenge"), asked.get("redirect_uri")) != (challenge, form["redirect_uri"]):
            raise Refusal(400, {"error": "invalid_grant"})
        return self.grant(account)

    def grant(self, account):
        return self._access(account) | {"refresh_token": self._issue(self.refresh_tokens, account)}

    def revoke(self, form):
        if (account := self.refresh_tokens.get(form["token"])) is None:
            raise Refusal(400, {"error": "invalid_token"})
        self.withdraw(account)
        return {}

    def withdraw(self, account):
        self.access_tokens = {
            token: held for token, held in self.access_tokens.items() if held is not account
        }
        self.refresh_tokens = {
            token: held for token, held in self.refresh_tokens.items() if held is not account
        }

    def _access(self, account):
        token = self._issue(self.access_tokens, account)
        return {
            "access_token": token,
            "expires_in": 3599,
            "scope": " ".join(account.scopes),
            "token_type": "Bearer",
        }

    def _issue(self, book, holder):
        token = f"1//{secrets.token_urlsafe(40)}"
        book[token] = holder
        self.issued.append(token)
        return token
