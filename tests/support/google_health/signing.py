"""Signing as Google does, in Tink's forms."""

import base64
import secrets

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256

# SHA-256, P-256, DER.
_PARAMETERS = bytes.fromhex("1206080310021802")


class Signer:
    def __init__(self):
        self.key_id = secrets.randbits(32)
        self._key = ec.generate_private_key(ec.SECP256R1())

    def sign(self, body):
        return base64.b64encode(b"\x01" + self.key_id.to_bytes(4) + self._key.sign(body, ec.ECDSA(SHA256())))

    def keyset(self):
        point = self._key.public_key().public_numbers()
        message = _PARAMETERS + b"\x1a\x21" + point.x.to_bytes(33) + b"\x22\x21" + point.y.to_bytes(33)
        data = {
            "typeUrl": "type.googleapis.com/google.crypto.tink.EcdsaPublicKey",
            "value": base64.b64encode(message).decode(),
            "keyMaterialType": "ASYMMETRIC_PUBLIC",
        }
        key = {"keyData": data, "status": "ENABLED", "keyId": self.key_id, "outputPrefixType": "TINK"}
        return {"primaryKeyId": self.key_id, "key": [key]}
