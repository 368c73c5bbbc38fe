"""Tries the brokers that the server is set to use."""

import secrets
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from control import ControlError
from control.fleet.enrolment import broker_ca, broker_urls
from control.fleet.keys import load_keys
from control.links.brokers import Login, split_url, uses_tls
from control.links.tls import client_context
from web.brokers.access import probe_topic

LIMIT_S = 3.0  # for each step
TURN_S = 0.02
RUN_IT = "Run it with `uvaha broker`, from a home that has this keys.json."


class _Visit:
    """A connection that moves only when it is given a turn."""

    def __init__(self, url: str, login: Login, ca: str | None) -> None:
        self.url = url
        self.heard: set[bytes] = set()
        self._answers: list[bool] = []
        self.client = client = Client(
            CallbackAPIVersion.VERSION2, login.client_id, reconnect_on_failure=False
        )
        client.connect_timeout = LIMIT_S
        if login.username:
            client.username_pw_set(login.username, login.password)
        if uses_tls(url):
            client.tls_set_context(client_context(ca))
        client.on_connect = lambda _c, _u, _f, why, _p: self._answers.append(not why.is_failure)
        client.on_message = lambda _c, _u, message: self.heard.add(message.payload)

    def enter(self) -> bool:
        """Whether the login is taken. Raises OSError if there is no answer."""
        # paho gives a TLS handshake as long as the keepalive.
        self.client.connect(*split_url(self.url), keepalive=2 * round(LIMIT_S))
        until = time.monotonic() + LIMIT_S
        while not self._answers and time.monotonic() < until and self.turn():
            pass
        if not self._answers:
            raise ConnectionError("no answer to a login")
        return self._answers[0]

    def turn(self) -> bool:
        """Whether it is still open."""
        return self.client.loop(TURN_S) == MQTTErrorCode.MQTT_ERR_SUCCESS

    def close(self) -> None:
        self.client.disconnect()


def problems() -> list[str]:
    """Each is a sentence that says what to mend. It needs no database, and sounds nothing."""
    try:
        keys, ca, urls = load_keys(), broker_ca(), list(dict.fromkeys(broker_urls()))
    except ControlError as error:
        return [str(error)]
    with ExitStack() as stack, ThreadPoolExecutor(2 * len(urls)) as pool:
        visits = [stack.enter_context(closing(_Visit(u, keys.server_login(), ca))) for u in urls]
        strangers = [pool.submit(_admits_strangers, url, keys.server_login(), ca) for url in urls]
        closed = list(pool.map(_why_closed, visits))
        entered = [visit for visit, why in zip(visits, closed, strict=True) if not why]
        apart = _unshared(entered, probe_topic(keys.network, secrets.token_hex(8)))
        return [*filter(None, closed + [each.result() for each in strangers]), *apart]


def _why_closed(visit: _Visit) -> str:
    try:
        return "" if visit.enter() else f"{visit.url} refuses the server's login. {RUN_IT}"
    except ssl.SSLCertVerificationError as error:
        return (
            f"The certificate of {visit.url} is not trusted ({error.verify_message}). It must name"
            " that host, and come from this home's tls-ca.pem or from UVAHA_TLS_CA."
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        return (
            f"{visit.url} does not answer ({cause}). Start it, or mend the address: mqtts:// goes"
            " with --tls. A cluster needs more than half of its nodes."
        )


def _admits_strangers(url: str, server: Login, ca: str | None) -> str:
    wrong = replace(server, password=secrets.token_hex(32))
    for what, login in ("a wrong password", wrong), ("no login", replace(wrong, username="")):
        try:
            with closing(_Visit(url, login, ca)) as visit:
                if visit.enter():
                    return f"{url} lets in a client with {what}, which could run a relay. {RUN_IT}"
        except (OSError, ValueError):
            break  # the server's own visit reports that
    return ""


def _unshared(visits: list[_Visit], topic: str) -> list[str]:
    names, until = {visit.url.encode() for visit in visits}, time.monotonic() + LIMIT_S
    for visit in visits:
        visit.client.subscribe(topic)
    # Again and again, because a subscription takes a moment to cross a cluster.
    while time.monotonic() < until and not all(visit.heard >= names for visit in visits):
        for visit in visits:
            visit.client.publish(topic, visit.url)
            for _ in range(len(visits) + 2):  # each turn reads one packet
                visit.turn()
        time.sleep(TURN_S)
    return list(filter(None, (_unheard(visit, names) for visit in visits)))


def _unheard(visit: _Visit, names: set[bytes]) -> str:
    missing = sorted(name.decode() for name in names - visit.heard)
    if visit.url in missing:
        return f"{visit.url} does not pass on the server's messages. {RUN_IT}"
    if missing:
        return (
            f"{visit.url} does not get what is sent to {', '.join(missing)}, so some units would"
            " miss orders. Name one broker, or the nodes of one cluster (--cluster and --peer)."
        )
    return ""
