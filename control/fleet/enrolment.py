"""What a unit, or the server's own link, needs to reach the broker."""

from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from django.conf import settings

from control import ControlError
from control.fleet.keys import Keys
from control.fleet.models import Unit
from control.links.brokers import DEFAULT_PORT, read_broker_ca, read_broker_file, split_url
from control.links.mqtt import MqttLink
from control.unit.config import MqttConfig, UnitConfig

LOOPBACK = ("127.0.0.1", "::1", "localhost")


def broker_file() -> Path:
    """Where `uvaha serve` notes the address of its broker."""
    return Path(settings.UVAHA_HOME) / "broker.json"


def broker_urls() -> list[str]:
    named: list[str] = settings.UVAHA_BROKER_URLS
    return named or read_broker_file(broker_file()) or [f"mqtt://127.0.0.1:{DEFAULT_PORT}"]


def named_ca() -> str | None:
    if not settings.UVAHA_TLS_CA:
        return None
    try:
        # The certificates alone: this goes to every unit, and the file may hold a key too.
        found = x509.load_pem_x509_certificates(Path(settings.UVAHA_TLS_CA).read_bytes())
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not a certificate in PEM form"
        raise ControlError(f"UVAHA_TLS_CA: {settings.UVAHA_TLS_CA}: {cause}.") from None
    return "".join(each.public_bytes(Encoding.PEM).decode() for each in found)


def broker_ca() -> str | None:
    return named_ca() if settings.UVAHA_BROKER_URLS else read_broker_ca(broker_file())


def server_link(keys: Keys) -> MqttLink:
    return MqttLink(keys.network, broker_urls, keys.server_login(), broker_ca)


def unit_config(unit: Unit, keys: Keys) -> UnitConfig:
    urls, login = broker_urls(), keys.unit_login(unit)
    # A unit that uses loopback is on this machine, so it can follow the server to any port.
    local = not settings.UVAHA_BROKER_URLS and (unit.simulated or split_url(urls[0])[0] in LOOPBACK)
    return UnitConfig(
        format_version=1,
        name=unit.name,
        network=f"{keys.network:08x}",
        address=unit.address,
        signing_key=keys.signer.public_key.hex(),
        unit_key=unit.secret,
        mqtt=MqttConfig(
            urls=urls,
            urls_file=str(broker_file()) if local else None,
            username=login.username,
            password=login.password,
            client_id=login.client_id,
            ca_certificate=broker_ca(),
        ),
    )
