"""The signature of api.ukrainealarm.com's webhooks."""

import base64
from collections.abc import Mapping
from contextlib import suppress

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from django.utils import timezone

from control import ControlError

WINDOW_S = 300


def public_key(pem: str) -> rsa.RSAPublicKey:
    with suppress(ValueError, UnsupportedAlgorithm):
        key = serialization.load_pem_public_key(pem.encode())
        if isinstance(key, rsa.RSAPublicKey) and 2048 <= key.key_size <= 16384:
            return key
    raise ControlError("The webhooks' key must be an RSA public key in PEM form.")


def is_signed(pem: str, headers: Mapping[str, str], body: bytes) -> bool:
    with suppress(ControlError, InvalidSignature, KeyError, ValueError, OverflowError):
        stamp = headers["x-webhook-timestamp"]
        signature = base64.b64decode(headers["x-webhook-signature"])
        signed = f"{stamp}.".encode() + body
        public_key(pem).verify(signature, signed, padding.PKCS1v15(), hashes.SHA256())
        return abs(timezone.now().timestamp() - int(stamp)) <= WINDOW_S
    return False
