"""The network's identity and signing keys, kept in a file beside the database."""

import hmac
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from django.conf import settings
from django.db import transaction
from filelock import FileLock

from control import ControlError
from control.fleet.models import Unit
from control.links.brokers import Login
from control.protocol import Signer, UnitKey
from control.unit.files import write_atomically

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Keys:
    signers: tuple[Signer, ...]  # the newest first; the others serve units that still trust them
    broker_secret: bytes = field(repr=False)

    @property
    def signer(self) -> Signer:
        return self.signers[0]

    def signer_with(self, key_id: int) -> Signer | None:
        return next((signer for signer in self.signers if signer.key_id == key_id), None)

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
    if Unit.ever.exists():
        raise ControlError(f"{_path()} is missing, and the units trust no other key. Restore it.")
    signer = Signer(secrets.randbits(32), secrets.token_bytes(32))
    store_keys(Keys((signer,), secrets.token_bytes(32)))


def store_keys(keys: Keys) -> None:
    stored = {
        "format_version": FORMAT_VERSION,
        "network": f"{keys.network:08x}",
        "signing_keys": [signer.private_key.hex() for signer in keys.signers],
        "broker_secret": keys.broker_secret.hex(),
    }
    try:
        write_atomically(_path(), json.dumps(stored, indent=2))
    except OSError as error:
        raise ControlError(f"{_path()} cannot be written: {error.strerror}.") from None


def load_keys() -> Keys:
    try:
        return _parse(_path().read_bytes())
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ControlError(f"{_path()} cannot be used ({error}). Restore it.") from None


@contextmanager
def changing_keys() -> Iterator[Keys]:
    """One change at a time, and its log entry only if it is stored."""
    with FileLock(_path().with_suffix(".lock")), transaction.atomic():
        yield load_keys()


@lru_cache(maxsize=1)
def _parse(data: bytes) -> Keys:
    stored = json.loads(data)
    if stored["format_version"] != FORMAT_VERSION:
        raise ValueError(f"format version {stored['format_version']} is not known")
    network = int(stored["network"], 16)
    newest, *older = (Signer(network, bytes.fromhex(key)) for key in stored["signing_keys"])
    return Keys((newest, *older), bytes.fromhex(stored["broker_secret"]))
