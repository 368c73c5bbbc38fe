"""From the options of `uvaha broker` to a broker that is ready to run."""

import logging
import socket
from pathlib import Path

from django.conf import settings

from control import ControlError
from control.links.brokers import split_url
from web.brokers.addresses import EVERY_INTERFACE, Address, parse_address
from web.brokers.certificates import prepare_certificate, prepare_routes
from web.brokers.mosquitto import Mosquitto, find_mosquitto
from web.brokers.nats import Cluster, Nats, find_server

log = logging.getLogger(__name__)


def nats_node(listen: Address, tls: bool, own: str | None, peers: list[str]) -> Nats:
    find_server()
    cluster = _cluster(listen, own, peers) if own or peers else None
    folder = _prepare_folder("nats", listen, tls)
    if cluster and tls:
        prepare_routes(cluster.own.host, folder)
    return Nats(folder, listen, tls, cluster)


def mosquitto_node(listen: Address, tls: bool) -> Mosquitto:
    find_mosquitto()
    return Mosquitto(_prepare_folder("mosquitto", listen, tls), listen, tls)


def _cluster(listen: Address, own_text: str | None, peer_texts: list[str]) -> Cluster:
    if not own_text:
        raise ControlError(
            "--peer needs --cluster, the address at which the peers reach this node."
        )
    own = parse_address(own_text, "--cluster")
    if own.host in EVERY_INTERFACE:  # it names the node too, so no two may be alike
        raise ControlError(f"--cluster is the address that the peers use, so not {own.host}.")
    if own.port == listen.port:
        raise ControlError("--cluster and --port need a port each.")
    peers = sorted({parse_address(text, "--peer") for text in peer_texts} - {own})
    if not peers:
        raise ControlError("--cluster needs a --peer for each of the other nodes.")
    if len(peers) == 1:
        log.warning("With either of two nodes down, no unit can connect. Run three")
    own.check_free("--cluster")
    return Cluster(own, peers)


def _prepare_folder(kind: str, listen: Address, tls: bool) -> Path:
    if not listen.host:
        raise ControlError("--host is empty. 0.0.0.0 means every interface.")
    listen.check_free("--port or --host")
    folder = Path(settings.UVAHA_HOME) / "brokers" / f"{kind}-{listen.slug}"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if tls:
        name = socket.gethostname() if listen.host in EVERY_INTERFACE else listen.host
        named = [split_url(url)[0] for url in settings.UVAHA_BROKER_URLS]
        prepare_certificate([name, *named, *settings.ALLOWED_HOSTS], folder)
    return folder
