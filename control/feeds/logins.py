"""How a source that comes to us proves who it is."""

import hmac

from control.feeds.models import Source
from control.feeds.terms import UKRAINIAN, Kind
from control.fleet import sql
from control.fleet.keys import Keys, load_keys
from control.links.brokers import Login


def push_token(source: Source, keys: Keys) -> str:
    """Derived, so that a copy of the database alone cannot push an alert."""
    return hmac.digest(keys.broker_secret, f"source {source.salt}".encode(), "sha256").hex()


def sensor_topic(keys: Keys, name: str) -> str:
    return f"uvaha/{keys.network:08x}/sensor/{name}/value"


def sensor_login(source: Source, keys: Keys) -> Login:
    # Any login can throw a client off the broker by taking its id, so that is a secret too.
    token = push_token(source, keys)
    client_id = hmac.digest(token.encode(), b"client id", "sha256")[:11].hex()
    return Login(f"sensor-{source.name}", token, client_id)


def sensors() -> list[Source]:
    return list(Source.objects.filter(kind=Kind.SENSOR).order_by("pk").only("name", "salt"))


def revision() -> str:
    """Differs when the broker's logins have to."""
    return str(sql.rows("SELECT name, salt FROM feeds_source WHERE kind = %s", Kind.SENSOR.value))


def ways_in(source: Source) -> dict[str, str]:
    """What its sender has to be told, secrets and all."""
    keys, path = load_keys(), {"push_path": f"/api/v1/sources/{source.name}/push"}
    if source.kind in UKRAINIAN:
        return path if source.kind == Kind.UKRAINEALARM else {}
    ways = path | {"push_token": push_token(source, keys)}
    if source.kind == Kind.SENSOR:
        ways["mqtt_topic"] = sensor_topic(keys, source.name)
        login = sensor_login(source, keys)
        ways |= {"mqtt_user": login.username, "mqtt_client_id": login.client_id}
    return ways
