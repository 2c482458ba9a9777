"""The client's side of OpenID Connect: discovery, and the code flow with PKCE, `state` and `nonce`."""

import hmac
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Self
from urllib.parse import quote_plus

import httpx
import msgspec
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry
from msgspec import Struct

from actistream.access.identities import Identity
from actistream.access.settings import OidcSettings
from actistream.errors import UserError
from actistream.web.loopback import is_loopback

CALLBACK_PATH = "/sign-in/oidc/callback"

# Only those that need the provider's private key.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + [
    "EdDSA",
    "Ed25519",
]
_TIMEOUT_S = 10
_CLOCK_SKEW_S = 60
_DISCOVERY_LIFETIME_S = 3600


class Refused(UserError):
    """The reason quotes no token or claim, so it can be shown and logged."""


class Attempt(NamedTuple):
    """One sign-in's secrets. The browser keeps them, so any gateway can finish what another began."""

    state: str
    nonce: str
    verifier: str

    @classmethod
    def new(cls) -> Self:
        return cls(*(secrets.token_hex(32) for _ in cls._fields))


class _Discovery(Struct):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: list[str] = msgspec.field(
        default_factory=lambda: ["client_secret_basic"]
    )


class Provider:
    """It is first contacted at a sign-in, so the service starts, and keys work, while it is down."""

    def __init__(self, settings: OidcSettings, public_url: str | None) -> None:
        if not (settings.oidc_issuer and settings.oidc_client_id and public_url):
            raise UserError(
                "ACTISTREAM_OIDC_ISSUER needs ACTISTREAM_OIDC_CLIENT_ID and ACTISTREAM_PUBLIC_URL"
            )
        if not _is_private_line(settings.oidc_issuer):
            raise UserError("ACTISTREAM_OIDC_ISSUER must use https")
        self.settings = settings
        self._issuer, self._client_id = settings.oidc_issuer, settings.oidc_client_id
        self._redirect_uri = public_url.rstrip("/") + CALLBACK_PATH
        self._trust = httpx.create_ssl_context()
        self._discovered: tuple[float, _Discovery] | None = None

    def address_for(self, attempt: Attempt) -> str:
        """Where to send the browser."""
        with self._client() as (_, discovery):
            url: str = prepare_grant_uri(
                discovery.authorization_endpoint,
                self._client_id,
                "code",
                redirect_uri=self._redirect_uri,
                scope=" ".join(dict.fromkeys(("openid", *self.settings.oidc_scopes))),
                state=attempt.state,
                nonce=attempt.nonce,
                code_challenge=create_s256_code_challenge(attempt.verifier),
                code_challenge_method="S256",
            )
        return url

    def identify(self, attempt: Attempt, answer: Mapping[str, str]) -> Identity:
        """`answer` is the query with which the browser came back."""
        if not hmac.compare_digest(answer.get("state", "").encode(errors="replace"), attempt.state.encode()):
            raise Refused("the answer's `state` is not that of this browser's sign-in")
        if answer.get("iss", self._issuer) != self._issuer:
            raise Refused("the answer is from another provider")
        if not answer.get("code"):
            raise Refused("the provider did not sign you in")
        with self._client() as (client, discovery):
            tokens = self._exchange(client, discovery, answer["code"], attempt.verifier)
            # Fetched each time, so that a key which the provider has withdrawn is not trusted.
            keys = client.get(discovery.jwks_uri).raise_for_status().json()
            claims = self._verified(tokens, KeySet.import_key_set(keys), attempt.nonce)
            # Many providers keep names and groups out of the ID token.
            if discovery.userinfo_endpoint and not {"name", self.settings.oidc_groups_claim} <= claims.keys():
                bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
                details = client.get(discovery.userinfo_endpoint, headers=bearer).raise_for_status().json()
                if details["sub"] != claims["sub"]:
                    raise Refused("the provider described someone other than the person who signed in")
                claims = details | claims
            return self._as_identity(claims)

    def _exchange(
        self, client: httpx.Client, discovery: _Discovery, code: str, verifier: str
    ) -> dict[str, Any]:
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "code_verifier": verifier,
            "redirect_uri": self._redirect_uri,
        }
        secret = self.settings.oidc_client_secret
        if secret and "client_secret_basic" in discovery.token_endpoint_auth_methods_supported:
            # RFC 6749 has both escaped. Authlib's own client does not, and so fails with a `+` in the secret.
            answer = client.post(
                discovery.token_endpoint, data=form, auth=(quote_plus(self._client_id), quote_plus(secret))
            )
        else:
            form |= {"client_id": self._client_id} | ({"client_secret": secret} if secret else {})
            answer = client.post(discovery.token_endpoint, data=form)
        if answer.is_client_error:
            raise Refused(f"the provider refused the code: {str(answer.json()['error'])[:40]}")
        tokens: dict[str, Any] = answer.raise_for_status().json()
        return tokens

    def _verified(self, tokens: Mapping[str, Any], keys: KeySet, nonce: str) -> dict[str, Any]:
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        token = jwt.decode(tokens["id_token"], keys, registry=registry)
        expected = {
            "iss": {"essential": True, "value": self._issuer},
            "aud": {"essential": True, "value": self._client_id},
            "nonce": {"essential": True, "value": nonce},
        }
        given = {"client_id": self._client_id, "access_token": tokens.get("access_token")}
        CodeIDToken(token.claims, token.header, expected, given).validate(leeway=_CLOCK_SKEW_S)
        return token.claims

    def _as_identity(self, claims: Mapping[str, Any]) -> Identity:
        groups = claims.get(self.settings.oidc_groups_claim) or []
        email = None if claims.get("email_verified") is False else claims.get("email")
        name = claims.get("name") or claims.get("preferred_username") or email or ""
        values = (self._issuer, claims["sub"], name, email, [groups] if isinstance(groups, str) else groups)
        return msgspec.convert(values, Identity)

    @contextmanager
    def _client(self) -> Iterator[tuple[httpx.Client, _Discovery]]:
        try:
            with httpx.Client(timeout=_TIMEOUT_S, verify=self._trust) as client:
                yield client, self._discover(client)
        except Refused:
            raise
        except JoseError as error:
            claim = getattr(error, "claim", None)
            raise Refused(
                f"the ID token is not valid: {f'its `{claim}` is wrong' if claim else error.error}"
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL):
            raise Refused("the provider cannot be reached, or answered with an error") from None
        except (ValueError, KeyError, TypeError, msgspec.MsgspecError):
            raise Refused("the provider's answer is not one of OpenID Connect") from None

    def _discover(self, client: httpx.Client) -> _Discovery:
        if self._discovered is None or time.monotonic() > self._discovered[0]:
            answer = client.get(f"{self._issuer.rstrip('/')}/.well-known/openid-configuration")
            found = msgspec.json.decode(answer.raise_for_status().content, type=_Discovery)
            if found.issuer != self._issuer:
                raise Refused("the provider's own name for itself is not ACTISTREAM_OIDC_ISSUER")
            endpoints = (
                found.authorization_endpoint,
                found.token_endpoint,
                found.jwks_uri,
                found.userinfo_endpoint,
            )
            if not all(_is_private_line(url) for url in endpoints if url):
                raise Refused("the provider's endpoints must use https")
            self._discovered = (time.monotonic() + _DISCOVERY_LIFETIME_S, found)
        return self._discovered[1]


def _is_private_line(url: str) -> bool:
    return url.startswith("https://") or is_loopback(url)
