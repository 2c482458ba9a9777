"""Only Google's notifications are heeded."""

import json

import pytest

from actistream.connectors.google_health.failures import Failed
from actistream.connectors.google_health.progress import Progress
from actistream.connectors.google_health.signatures import Keyset
from actistream.runners.ingest import Unavailable
from support.google_health.accounts import Account, simulated_account
from support.google_health.clinic import MovableClock, daily_steps
from support.google_health.signing import Signer
from support.google_health.stand_in import NOTIFICATION_SECRET, NOTIFICATIONS

SECRET = {"Authorization": f"Bearer {NOTIFICATION_SECRET}"}


def test_googles_check_of_the_address_passes_only_with_the_secret(clinic):
    check = {"type": "verification"}
    assert clinic.stranger.post(NOTIFICATIONS, json=check, headers=SECRET).status_code == 201
    assert clinic.stranger.post(NOTIFICATIONS, json=check).status_code == 401
    assert clinic.client_with("n" * 33).post(NOTIFICATIONS, json=check).status_code == 401
    assert clinic.admin.post(NOTIFICATIONS, json=check).status_code == 403


def test_a_wrong_signature_is_refused_and_a_right_one_brings_the_minutes(clinic):
    account = simulated_account("a1", clinic.now, 2)
    clinic.connect("p1", account)
    clinic.settle("p1")
    account.wear(clinic.now - 5, [130] * 5)
    notification = account.notification(clinic.now - 5, clinic.now)
    body, signer, forger = json.dumps(notification).encode(), clinic.google.signer, Signer()
    unknown = forger.sign(body)
    forger.key_id = signer.key_id
    for signature in (b"", b"%%%", b"AQ==", b"\xff", unknown, forger.sign(body), signer.sign(body + b" ")):
        headers = SECRET | {"GOOGLE-HEALTH-API-SIGNATURE": signature}
        assert clinic.stranger.post(NOTIFICATIONS, content=body, headers=headers).status_code == 401
    headers = {"GOOGLE-HEALTH-API-SIGNATURE": signer.sign(body)}
    assert clinic.stranger.post(NOTIFICATIONS, content=body, headers=headers).status_code == 401
    for malformed in (b"", b"{", b'{"data": {}}', b'{"data": {"healthUserId": "\\u0000"}}', b"[" * 9000):
        assert clinic.google.notify(clinic.stranger, malformed).status_code == 400
    clinic.notify(account.notification(clinic.now - 5, clinic.now, "weight"))
    clinic.settle("p1")
    assert clinic.steps("p1") != daily_steps(account)

    clinic.notify([Account("unknown").notification(0, 1), notification, account.notification(0, 10**9)])
    clinic.settle("p1")
    assert clinic.steps("p1") == daily_steps(account)
    assert not Progress.of(clinic.link("p1")).hints


def test_a_signature_made_by_tink_itself_verifies():
    """Made once with tink 1.16.1, from its ECDSA_P256 template."""
    data = {
        "typeUrl": "type.googleapis.com/google.crypto.tink.EcdsaPublicKey",
        "value": "EgYIAxACGAIaICLjXq/kbTn2cIKWBa0MhHtx8Q7Teyt7URCmAKjkvNE/"
        "IiDp+baV9ZiEd06uOh780UUfX3q08cN/+xpilFmP6GjLNA==",
    }
    signature = (
        "ATTenvkwRAIgECRd4jBxxObm9VGiA+7crvr59tM4SvAiNWFShPoSt8gCIFFDqqu0CDq/kq5L2HWGHdW8zmrtoZrM65t3TQAI1iI6"
    )

    def keyset(status):
        text = json.dumps({"key": [{"keyData": data, "status": status, "keyId": 887004921}]})
        return Keyset(text.encode, MovableClock())

    assert keyset("ENABLED").verifies(signature, b'{"data": {}}')
    assert not keyset("ENABLED").verifies(signature, b'{"data": []}')
    assert not keyset("DISABLED").verifies(signature, b'{"data": {}}')


def test_a_new_key_is_fetched_but_not_at_will_and_an_outage_asks_for_a_retry():
    old, new, clock, fetches = Signer(), Signer(), MovableClock(), []
    published = old

    def fetch():
        fetches.append(published)
        if published is None:
            raise Failed("down")
        return json.dumps(published.keyset()).encode()

    keyset = Keyset(fetch, clock)
    assert keyset.verifies(old.sign(b"x"), b"x")
    assert not any(keyset.verifies(new.sign(b"x"), b"x") for _ in range(5))
    assert fetches == [old]
    published, clock.ahead_s = None, 4000
    assert keyset.verifies(old.sign(b"x"), b"x")
    with pytest.raises(Unavailable):
        keyset.verifies(new.sign(b"x"), b"x")
    published, clock.ahead_s = new, 4061
    assert keyset.verifies(new.sign(b"x"), b"x")
    assert not keyset.verifies(old.sign(b"x"), b"x")
