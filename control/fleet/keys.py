"""The network's identity and signing keys, kept in a file beside the database."""

import hmac
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.db import transaction
from filelock import FileLock

from control import ControlError
from control.fleet import sql
from control.fleet.models import RELAYS, SealedKeys, Unit
from control.links.brokers import Login
from control.protocol import Signer, UnitKey
from control.unit.files import write_atomically

FORMAT_VERSION = 1
NONCE_BYTES = 12


@dataclass(frozen=True)
class Keys:
    signers: tuple[Signer, ...]  # the newest first; the others serve units that still trust them
    broker_secret: bytes = field(repr=False)
    generation: int = 0  # grows each time they are stored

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
        """A unit's name there is its level in its topics, so that one rule can serve them all."""
        name = f"relay-{unit.address}" if unit.links in RELAYS else str(unit.address)
        return _login(name, bytes.fromhex(unit.secret))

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
    if Unit.ever.exists() or SealedKeys.objects.exists():
        raise ControlError(
            f"{_path()} is missing, and the units trust no other key. "
            "Restore it, or copy it from another server."
        )
    signer = Signer(secrets.randbits(32), secrets.token_bytes(32))
    store_keys(Keys((signer,), secrets.token_bytes(32)))


def store_keys(keys: Keys) -> None:
    keys = replace(keys, generation=keys.generation + 1)
    _write_file(keys)
    _write_row(keys)


def share_keys() -> None:
    """Of the file and the database's copy, bring the older up to the newer."""
    if _generations_agree():
        return
    with FileLock(_path().with_suffix(".lock")), transaction.atomic():
        _catch_up()


def shared_keys(keys: Keys) -> Keys | None:
    """The database's copy, which `keys` can open if they are of the same network."""
    if not (rows := sql.rows("SELECT sealed FROM fleet_sealedkeys")):
        return None
    sealed = bytes(rows[0][0])
    try:
        return _parse(_cipher(keys).decrypt(sealed[:NONCE_BYTES], sealed[NONCE_BYTES:], None))
    except (InvalidTag, ValueError):
        raise ControlError(
            f"{_path()} is not of the network in this database. Restore the right one."
        ) from None


def _generations_agree() -> bool:
    shared = shared_keys(keys := load_keys())
    return shared is not None and shared.generation == keys.generation


def _catch_up() -> None:
    shared = shared_keys(keys := load_keys())
    if shared is None or shared.generation < keys.generation:
        _write_row(keys)
    elif shared.generation > keys.generation:
        _write_file(shared)


def _cipher(keys: Keys) -> AESGCM:
    return AESGCM(hmac.digest(keys.broker_secret, b"sealed keys", "sha256"))


def _dump(keys: Keys) -> bytes:
    stored = {
        "format_version": FORMAT_VERSION,
        "network": f"{keys.network:08x}",
        "generation": keys.generation,
        "signing_keys": [signer.private_key.hex() for signer in keys.signers],
        "broker_secret": keys.broker_secret.hex(),
    }
    return json.dumps(stored, indent=2).encode()


def _write_file(keys: Keys) -> None:
    try:
        write_atomically(_path(), _dump(keys))
    except OSError as error:
        raise ControlError(f"{_path()} cannot be written: {error.strerror}.") from None


def _write_row(keys: Keys) -> None:
    nonce = secrets.token_bytes(NONCE_BYTES)
    SealedKeys(pk=1, sealed=nonce + _cipher(keys).encrypt(nonce, _dump(keys), None)).save()


def load_keys() -> Keys:
    try:
        return _parse(_path().read_bytes())
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ControlError(f"{_path()} cannot be used ({error}). Restore it.") from None


@contextmanager
def changing_keys() -> Iterator[Keys]:
    """One change at a time, and its log entry only if it is stored."""
    with FileLock(_path().with_suffix(".lock")), transaction.atomic():
        _catch_up()
        yield load_keys()


@lru_cache(maxsize=2)
def _parse(data: bytes) -> Keys:
    stored = json.loads(data)
    if stored["format_version"] != FORMAT_VERSION:
        raise ValueError(f"format version {stored['format_version']} is not known")
    network = int(stored["network"], 16)
    newest, *older = (Signer(network, bytes.fromhex(key)) for key in stored["signing_keys"])
    return Keys((newest, *older), bytes.fromhex(stored["broker_secret"]), int(stored["generation"]))
