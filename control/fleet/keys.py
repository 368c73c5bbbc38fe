"""The network's identity and signing key, kept in a file beside the database."""

import hmac
import json
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings

from control import ControlError
from control.fleet.models import Unit
from control.links.brokers import Login
from control.protocol import Signer, UnitKey
from control.unit.files import write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Keys:
    signer: Signer
    broker_secret: bytes = field(repr=False)

    @property
    def network(self) -> int:
        return self.signer.network

    def unit_key(self, unit: Unit) -> UnitKey:
        return UnitKey(self.network, unit.address, bytes.fromhex(unit.secret))

    def unit_login(self, unit: Unit) -> Login:
        return _login(f"unit-{unit.address}", bytes.fromhex(unit.secret))

    def server_login(self) -> Login:
        """Each call gives a new client id, so that two senders never evict each other."""
        password = _login("server", self.broker_secret).password
        return Login("server", password, secrets.token_hex(11))


def _login(username: str, secret: bytes) -> Login:
    # Derived one way, so the broker never learns the key that authenticates statuses. The client
    # id is a secret too, because whoever uses it throws its owner off the broker.
    password = hmac.digest(secret, b"broker password", "sha256").hex()
    return Login(username, password, hmac.digest(secret, b"client id", "sha256")[:11].hex())


def _path() -> Path:
    return Path(settings.UVAHA_HOME) / "keys.json"


def create_keys() -> None:
    """Make the keys of a new network, unless there are some."""
    if _path().exists():
        return
    if Unit.objects.exists():
        raise ControlError(f"{_path()} is missing, and the units trust no other key. Restore it.")
    stored = {
        "format_version": FORMAT_VERSION,
        "network": secrets.token_hex(4),
        "signing_key": secrets.token_hex(32),
        "broker_secret": secrets.token_hex(32),
    }
    write_atomically(_path(), json.dumps(stored, indent=2))


def load_keys() -> Keys:
    try:
        stored = json.loads(_path().read_bytes())
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"format version {stored['format_version']} is not known")
        signer = Signer(int(stored["network"], 16), bytes.fromhex(stored["signing_key"]))
        return Keys(signer, bytes.fromhex(stored["broker_secret"]))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ControlError(f"{_path()} cannot be used ({error}). Restore it.") from None
