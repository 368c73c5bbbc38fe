"""Who may publish and hear what, on any broker. Whatever is not granted here is refused."""

from dataclasses import dataclass

from control.feeds import logins
from control.fleet.enrolment import relay_dialect
from control.fleet.keys import Keys
from control.fleet.models import RELAYS, Links, Unit
from control.links.brokers import Login
from control.links.mqtt import stops_topic, topic
from control.unit.relay_link import SERVER_TOPICS


@dataclass(frozen=True)
class Grant:
    """The topics are MQTT filters. Neither list may be empty, which to NATS means everything."""

    login: Login
    publish: list[str]
    subscribe: list[str]


def probe_topic(network: int, name: str) -> str:
    return f"uvaha/{network:08x}/probe/{name}/echo"


def grants(keys: Keys) -> list[Grant]:
    found = [_server(keys)]
    for sensor in logins.sensors():
        own = [logins.sensor_topic(keys, sensor.name)]
        found.append(Grant(logins.sensor_login(sensor, keys), own, own))
    units = Unit.objects.filter(revoked_at=None).exclude(links=Links.LORA).order_by("address")
    return found + [_unit(unit, keys) for unit in units.only("address", "secret", "links")]


def _server(keys: Keys) -> Grant:
    net = keys.network
    own = [stops_topic(net), probe_topic(net, "+")]
    commands = [topic(net, "+", "down"), "cmnd/+/+", "+/rpc", "+/command/+"]
    reports = [topic(net, "+", "up"), topic(net, "+", "lost"), logins.sensor_topic(keys, "+")]
    return Grant(keys.server_login(), own + commands, own + reports + SERVER_TOPICS)


def _unit(unit: Unit, keys: Keys) -> Grant:
    if unit.links in RELAYS:
        return Grant(keys.unit_login(unit), *relay_dialect(unit, keys).topics())
    net, address = keys.network, unit.address
    said = [topic(net, address, "up"), topic(net, address, "lost")]
    return Grant(keys.unit_login(unit), said, [topic(net, address, "down")])
