"""What a unit, or the server's own link, needs to reach the other."""

import hmac
from collections.abc import Sequence
from pathlib import Path

import tomli_w
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from django.conf import settings
from django.db.models import Q

from control import ControlError
from control.fleet.gateways import SHARED_KEYS, settings_of
from control.fleet.keys import Keys
from control.fleet.models import RELAYS, Gateway, Links, Unit
from control.links.brokers import (
    DEFAULT_PORT,
    read_broker_ca,
    read_broker_file,
    split_url,
    uses_tls,
)
from control.links.connections import Connection
from control.links.lora.gateways import device_eui, group_id
from control.links.lora.modem import ModemConfig, Multicast
from control.links.lora.radio import hertz
from control.links.mqtt import MqttLink
from control.links.relays import Dialect, relay_name
from control.unit.config import MqttConfig, UnitConfig
from control.unit.relay_link import DIALECTS, SERVER_TOPICS

SERIAL_PORT = "/dev/ttyUSB0"
LOOPBACK = ("127.0.0.1", "::1", "localhost")


def broker_file() -> Path:
    """Where `uvaha serve` notes the address of its broker."""
    return Path(settings.UVAHA_HOME) / "broker.json"


def broker_urls() -> list[str]:
    named: list[str] = settings.UVAHA_BROKER_URLS
    return named or read_broker_file(broker_file()) or [f"mqtt://127.0.0.1:{DEFAULT_PORT}"]


def ca_file() -> Path:
    """The CA, with its key, that vouches for the brokers which Uvaha runs."""
    return Path(settings.UVAHA_HOME) / "tls-ca.pem"


def named_ca() -> str | None:
    named = settings.UVAHA_TLS_CA
    return _certificates(Path(named), f"UVAHA_TLS_CA: {named}") if named else None


def _certificates(path: Path, name: str) -> str:
    try:
        # The certificates alone: this goes to every unit, and the file may hold a key too.
        found = x509.load_pem_x509_certificates(path.read_bytes())
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not a certificate in PEM form"
        raise ControlError(f"{name}: {cause}.") from None
    return "".join(each.public_bytes(Encoding.PEM).decode() for each in found)


def broker_ca() -> str | None:
    """What units and servers trust; None for their system's CAs."""
    if not settings.UVAHA_BROKER_URLS:
        return read_broker_ca(broker_file())
    if settings.UVAHA_TLS_CA or settings.UVAHA_TLS_CERT:
        return named_ca()
    ours = any(map(uses_tls, settings.UVAHA_BROKER_URLS)) and ca_file().exists()
    return _certificates(ca_file(), str(ca_file())) if ours else None


def server_link(keys: Keys) -> MqttLink:
    return MqttLink(keys.network, broker_urls, keys.server_login(), broker_ca)


def server_connection(keys: Keys, topics: Sequence[str]) -> Connection:
    return Connection(broker_urls, keys.server_login(), topics, None, broker_ca, watchful=True)


def relay_connection(keys: Keys) -> Connection:
    return server_connection(keys, SERVER_TOPICS)


def relay_dialect(unit: Unit, keys: Keys) -> Dialect:
    return DIALECTS[unit.links](relay_name(keys.network, unit.address))


def relay_set_up(unit: Unit, keys: Keys) -> str:
    login, url = keys.unit_login(unit), broker_urls()[0]
    return relay_dialect(unit, keys).set_up(url, login.username, login.password, login.client_id)


def enrolment_text(unit: Unit, keys: Keys) -> str:
    """A unit's TOML file, or a relay's set-up. It holds their secrets."""
    if unit.revoked_at:
        raise ControlError(f"{unit.name} is revoked. --renew enrols its replacement.")
    if unit.links in RELAYS:
        return relay_set_up(unit, keys)
    values = unit_config(unit, keys).model_dump(exclude_defaults=True, exclude_none=True)
    return tomli_w.dumps(values)


def unit_config(unit: Unit, keys: Keys) -> UnitConfig:
    return UnitConfig(
        format_version=1,
        name=unit.name,
        network=f"{keys.network:08x}",
        address=unit.address,
        signing_key=keys.signer.public_key.hex(),
        unit_key=unit.secret,
        mqtt=None if unit.links == Links.LORA else _mqtt_config(unit, keys),
        lora=modem_config(unit, keys) if unit.gateway else None,
    )


def modem_config(unit: Unit, keys: Keys) -> ModemConfig:
    radio = settings_of(unit.gateway)
    values = radio.model_dump(include=SHARED_KEYS | {"duty", "power_dbm"}) | {"serial": SERIAL_PORT}
    if radio.lorawan:
        values["dev_eui"] = device_eui(keys.network, unit.address)
        values["app_key"] = _derived(bytes.fromhex(unit.secret), "lorawan app key", 16)
        euis = filter(None, (unit.gateway, unit.backup_gateway))
        values["multicast"] = [multicast(eui, keys) for eui in euis]
    return ModemConfig.model_validate(values)


def multicast(eui: str, keys: Keys) -> Multicast:
    """Every unit behind the gateway has these, so they prove nothing: the signature does."""
    seed = Gateway.objects.filter(pk=eui).values_list("seed", flat=True).first() or eui
    sizes = {"address": 4, "network_key": 16, "app_key": 16}
    return Multicast(
        **{k: _derived(keys.broker_secret, f"{seed} {k}", n) for k, n in sizes.items()}
    )


def lorawan_devices(eui: str, keys: Keys) -> dict[str, object]:
    """What to make on a network server for this gateway."""
    radio = settings_of(eui)
    if not radio.lorawan:
        raise ControlError(f"Gateway {eui} is not behind a network server, so it needs no devices.")
    units = Unit.objects.filter(Q(gateway=eui) | Q(backup_gateway=eui), revoked_at=None)
    configs = {unit.name: modem_config(unit, keys) for unit in units.order_by("name")}
    channel = {"frequency_hz": hertz(radio.frequency_mhz), "data_rate": radio.data_rates()[0]}
    return {
        "group": {"id": group_id(eui), **multicast(eui, keys).model_dump(), **channel},
        "devices": [
            {"name": name, "id": f"eui-{c.dev_eui}", "dev_eui": c.dev_eui, "app_key": c.app_key}
            for name, c in configs.items()
        ],
    }


def _derived(secret: bytes, purpose: str, size: int) -> str:
    return hmac.digest(secret, purpose.encode(), "sha256")[:size].hex()


def _mqtt_config(unit: Unit, keys: Keys) -> MqttConfig:
    urls, login = broker_urls(), keys.unit_login(unit)
    # A unit that uses loopback is on this machine, so it can follow the server to any port.
    local = not settings.UVAHA_BROKER_URLS and (unit.simulated or split_url(urls[0])[0] in LOOPBACK)
    # Each starts at another node, so that one node's loss displaces only its share.
    first = unit.address % len(urls) if settings.UVAHA_BROKER_URLS else 0
    return MqttConfig(
        urls=urls[first:] + urls[:first],
        urls_file=str(broker_file()) if local else None,
        username=login.username,
        password=login.password,
        client_id=login.client_id,
        ca_certificate=broker_ca(),
    )
