"""One Web Push message (RFC 8030), encrypted for the phone (RFC 8291) and signed as ours (RFC 8292)."""

import base64
import time
from functools import lru_cache
from typing import Literal, NamedTuple

import http_ece
import httpx
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jwt
from joserfc.jwk import ECKey

from actistream.delivery.addresses import Unresolved, parse_url, resolve
from actistream.delivery.attempt import post
from actistream.delivery.settings import DeliverySettings
from actistream.errors import UserError
from actistream.retry_after import asked_wait_s
from actistream.store.database import Database
from actistream.store.phones import PushAddress, offer_push_key, read_push_key

# Apple refuses a signature that lasts over a day.
_SIGNATURE_LIFETIME_S = 12 * 3600
_AUTH_BYTES = 16
_NOT_TAKEN = (429, 500, 503)
# A proxy's answers: the service behind it may have taken the message.
_UNCERTAIN = (502, 504)


class Pushed(NamedTuple):
    """Only `unavailable` is worth another try. After `uncertain`, one could show the message twice."""

    kind: Literal["accepted", "uncertain", "unavailable", "refused", "gone"]
    error: str = ""
    retry_after_s: float = 0


class Signer:
    """Our key. `public_key` is what a browser subscribes with."""

    def __init__(self, private_key: str) -> None:
        self._key = ECKey.import_key(private_key)
        point = self._key.public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        self.public_key = base64.urlsafe_b64encode(point).decode().rstrip("=")

    def authorization(self, url: httpx.URL, contact: str | None) -> str:
        claims = {
            "aud": f"{url.scheme}://{url.netloc.decode()}",
            "exp": int(time.time()) + _SIGNATURE_LIFETIME_S,
        }
        token = jwt.encode({"alg": "ES256"}, claims | ({"sub": contact} if contact else {}), self._key)
        return f"vapid t={token}, k={self.public_key}"


def signer_of(database: Database) -> Signer:
    """The key is made when it is first needed, and all gateways share it through the store."""
    with database.read() as connection:
        private_key = read_push_key(connection)
    if private_key is None:
        with database.write() as connection:
            private_key = offer_push_key(
                connection, ECKey.generate_key("P-256").as_pem(private=True).decode()
            )
    return _signer(private_key)


def check_subscription(address: PushAddress, settings: DeliverySettings) -> None:
    """Raises UserError. A browser supplies all of it, so the endpoint is held to the rules of a webhook."""
    try:
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), _decoded(address.p256dh))
        has_keys = len(_decoded(address.auth)) == _AUTH_BYTES
    except ValueError:
        has_keys = False
    if not has_keys:
        raise UserError("`keys` must hold a P-256 public key as `p256dh`, and 16 bytes as `auth`")
    try:
        resolve(parse_url(address.endpoint), settings.webhook_allow_private)
    except UserError as error:
        raise UserError(_about_endpoint(error)) from None


class Push(NamedTuple):
    """The push service drops it after `life_s`, or when another of the same `topic` comes first."""

    content: bytes
    topic: str
    life_s: float


def push(
    address: PushAddress, message: Push, signer: Signer, contact: str | None, settings: DeliverySettings
) -> Pushed:
    try:
        url = parse_url(address.endpoint)
        addresses = resolve(url, settings.webhook_allow_private)
    except UserError as error:
        return Pushed("unavailable" if isinstance(error, Unresolved) else "refused", _about_endpoint(error))
    body = http_ece.encrypt(
        message.content,
        private_key=ec.generate_private_key(ec.SECP256R1()),
        dh=_decoded(address.p256dh),
        auth_secret=_decoded(address.auth),
    )
    headers = {
        "authorization": signer.authorization(url, contact),
        "content-encoding": "aes128gcm",
        "content-type": "application/octet-stream",
        "ttl": str(max(0, int(message.life_s))),
        "urgency": "high",
        "topic": message.topic,
    }
    try:
        return _judge(post(url, addresses, headers, body, settings.webhook_timeout_s))
    except (httpx.ConnectError, httpx.ConnectTimeout):
        return Pushed("unavailable", "the push service could not be reached")
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        return Pushed("uncertain", "the push service did not answer")


def _judge(response: httpx.Response) -> Pushed:
    status = response.status_code
    error = f"the push service answered {status}"
    if response.is_success:
        return Pushed("accepted")
    if status in (404, 410):
        return Pushed("gone", "the phone has turned messages off")
    if status in _NOT_TAKEN:
        return Pushed("unavailable", error, asked_wait_s(response.headers, time.time()))
    return Pushed("uncertain" if status in _UNCERTAIN else "refused", error)


_signer = lru_cache(maxsize=1)(Signer)


def _decoded(text: str) -> bytes:
    return base64.urlsafe_b64decode(text + "==")


def _about_endpoint(error: UserError) -> str:
    return str(error).replace("`url`", "the push address")
