"""Getting, refreshing and revoking a patient's tokens: OAuth's code flow, with PKCE."""

from typing import Annotated, Literal
from urllib.parse import urlencode

from authlib.oauth2.rfc7636 import create_s256_code_challenge
from msgspec import Meta, Struct

from actistream.clock import Clock
from actistream.connectors.google_health.answers import Kind, Printable, decode
from actistream.connectors.google_health.failures import Failed
from actistream.connectors.google_health.line import Line
from actistream.connectors.google_health.settings import CALLBACK_PATH, GoogleSettings

Shared = Kind | Literal["settings"]

_PREFIX = "https://www.googleapis.com/auth/googlehealth."
SCOPES: dict[Shared, str] = {
    "steps": f"{_PREFIX}activity_and_fitness.readonly",
    "heart-rate": f"{_PREFIX}health_metrics_and_measurements.readonly",
    "sleep": f"{_PREFIX}sleep.readonly",
    "settings": f"{_PREFIX}settings.readonly",
}


class Grant(Struct):
    """It is stored only sealed."""

    refresh_token: str
    access_token: str
    expires_at: float
    account: str = ""

    def __repr__(self) -> str:
        return "Grant(...)"


class Tokens(Struct):
    access_token: Printable
    expires_in: Annotated[float, Meta(ge=0, le=1e9)] = 3600
    refresh_token: Printable | None = None
    # RFC 6749 lets it be left out when all was granted.
    scope: str = " ".join(SCOPES.values())


class OAuth:
    def __init__(self, line: Line, settings: GoogleSettings, public_url: str, clock: Clock) -> None:
        self._line = line
        self._settings = settings
        self._redirect_uri = public_url.rstrip("/") + CALLBACK_PATH
        self._clock = clock

    def consent_address(self, state: str, verifier: str) -> str:
        query = {
            "client_id": self._settings.google_client_id,
            "redirect_uri": self._redirect_uri,
            "response_type": "code",
            "scope": " ".join(SCOPES.values()),
            # Without both, Google gives no refresh token to someone who has consented before.
            "access_type": "offline",
            "prompt": "consent",
            "state": state,
            "code_challenge": create_s256_code_challenge(verifier),
            "code_challenge_method": "S256",
        }
        return f"{self._line.addresses.consent}?{urlencode(query)}"

    def exchange(self, code: str, verifier: str) -> tuple[Grant, list[Shared]]:
        tokens = self._ask(
            grant_type="authorization_code",
            code=code,
            code_verifier=verifier,
            redirect_uri=self._redirect_uri,
        )
        if tokens.refresh_token is None:
            raise Failed("Google gave no lasting permission.")
        shared = [name for name, scope in SCOPES.items() if scope in tokens.scope.split()]
        return Grant(tokens.refresh_token, tokens.access_token, self._clock() + tokens.expires_in), shared

    def refresh(self, grant: Grant) -> Grant:
        tokens = self._ask(grant_type="refresh_token", refresh_token=grant.refresh_token)
        refresh_token = tokens.refresh_token or grant.refresh_token
        return Grant(refresh_token, tokens.access_token, self._clock() + tokens.expires_in, grant.account)

    def revoke(self, grant: Grant) -> None:
        """It ends every token that the account has given to this client."""
        self._line.ask("POST", self._line.addresses.revoke, data={"token": grant.refresh_token})

    def _ask(self, **form: str) -> Tokens:
        client = {
            "client_id": self._settings.google_client_id,
            "client_secret": self._settings.google_client_secret,
        }
        return decode(self._line.ask("POST", self._line.addresses.token, data=form | client), Tokens)
