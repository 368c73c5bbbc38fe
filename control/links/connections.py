"""MQTT connections, any number of them driven by one thread.

paho's own loop calls select(), which fails on descriptors above 1023, and hides a dead network
thread. So the sockets are driven from here, and callbacks only note what happened.
"""

import logging
import random
import selectors
import socket
import ssl
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import cast

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from control import ControlError
from control.links.brokers import Login, split_url, uses_tls
from control.links.tls import client_context

log = logging.getLogger(__name__)

KEEPALIVE_S, PING_CHECK_S = 30, 5
WATCHFUL_CHECK_S, UNANSWERED_PINGS = 1, 3
PING = b"\xc0\x00"
FIRST_RETRY_S, LAST_RETRY_S = 0.2, 2.0
STALLED_S = 5
UPKEEP_S = 0.1
MESSAGES_PER_POLL = 500


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False


@dataclass(frozen=True, slots=True)
class Subscribed:
    """The connection has come up, and messages can now arrive."""


Event = Message | Subscribed


class Connection:
    """One client's session: clean, QoS 0, nothing retained, and reopened when it drops."""

    def __init__(
        self,
        urls: Callable[[], Sequence[str]],
        login: Login,
        topics: Sequence[str],
        will: tuple[str, bytes] | None = None,
        ca_certificate: Callable[[], str | None] = lambda: None,
        watchful: bool = False,
    ) -> None:
        """A `watchful` one leaves a broker that has frozen in seconds, and not in a minute."""
        self.ready = False
        self.upkeep_at = 0.0
        self._urls, self._login, self._topics, self._will = urls, login, topics, will
        self._ca_certificate, self._watchful = ca_certificate, watchful
        self._client: Client | None = None
        self._dialling: Future[Client] | None = None
        self._events: list[Event] = []
        self._selector: selectors.BaseSelector | None = None
        self._socket: socket.socket | None = None
        self._descriptor = -1
        self._quiet_checks = 0
        self._unsent, self._wrote_at = bytearray(), 0.0
        self._failures = self._turn = 0
        self._trouble = ""

    @property
    def has_unread(self) -> bool:
        """TLS decrypts a whole record at once, and select does not report what is left of it."""
        stream = self._socket
        return isinstance(stream, ssl.SSLSocket) and stream.pending() > 0

    @property
    def is_writing(self) -> bool:
        return bool(self._unsent)

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        self.publish_all([(topic, payload)], retain=retain)

    def publish_all(self, messages: Iterable[tuple[str, bytes]], *, retain: bool = False) -> None:
        """In one write. paho would make one for each, and take ten times as long."""
        if self.ready:
            if not self._unsent:
                self._wrote_at = time.monotonic()
            for topic, payload in messages:
                self._unsent += _publish_head(topic, len(payload), retain) + payload
            self._write()

    def subscribe_again(self) -> None:
        if self.ready and self._client and not self._unsent:
            self._greeted(self._client, refused=False)
            self._write()

    def close(self) -> None:
        """Drop the socket with no goodbye, so that the broker publishes the last will."""
        if self._selector and self._socket:
            # By number: paho may have closed it, and it would then be searched for among all.
            self._selector.unregister(self._descriptor)
            self._socket.close()
        self._client = self._socket = None
        self._unsent.clear()
        self.upkeep_at = 0
        self.ready = False

    def upkeep(self, selector: selectors.BaseSelector, dialler: ThreadPoolExecutor) -> None:
        if self._client:
            rest_s = WATCHFUL_CHECK_S if self._watchful else PING_CHECK_S
            self.upkeep_at = time.monotonic() + rest_s
            self._keep_alive(self._client)
        elif self._dialling is None:
            self._dialling = dialler.submit(self._dial)
        elif self._dialling.done():
            dialling, self._dialling = self._dialling, None
            try:
                self._adopt(dialling.result(), selector)
            except (OSError, ValueError, ControlError) as error:
                self._retry(str(error))

    def pump(self) -> list[Event]:
        """Read and write what the socket allows."""
        self._quiet_checks = 0
        while self._client and len(self._events) < MESSAGES_PER_POLL:
            before = len(self._events)
            try:
                self._client.loop_read()
            except Exception as error:  # paho raises assorted errors on a malformed packet
                self._retry(repr(error))
            if len(self._events) == before:
                break
        if self._client:
            self._write()
        events, self._events = self._events, []
        return events

    def _dial(self) -> Client:
        # This blocks, so it runs on another thread: a dead network must not hold up the horn.
        # The client is new each time, so that nothing queued earlier can go out late.
        urls = self._urls()
        url = urls[self._turn % len(urls)]
        client = Client(CallbackAPIVersion.VERSION2, self._login.client_id, clean_session=True)
        if self._login.username:
            client.username_pw_set(self._login.username, self._login.password)
        if self._will:
            client.will_set(*self._will)
        if uses_tls(url):
            client.tls_set_context(client_context(self._ca_certificate()))
        client.connect(*split_url(url), keepalive=KEEPALIVE_S)
        return client

    def _adopt(self, client: Client, selector: selectors.BaseSelector) -> None:
        if client.socket() is None:
            raise ConnectionError("the broker hung up")
        stream = cast(socket.socket, client.socket())
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_connect = lambda _c, _u, _f, reason, _p: self._greeted(client, reason.is_failure)
        client.on_subscribe = lambda _c, _u, _m, reasons, _p: self._subscribed(
            any(reason.is_failure for reason in reasons)
        )
        client.on_message = lambda _c, _u, m: self._events.append(
            Message(m.topic, bytes(m.payload), bool(m.retain))
        )
        self._descriptor = selector.register(stream, selectors.EVENT_READ, self).fd
        self._client, self._socket, self._selector = client, stream, selector
        self._quiet_checks = 0

    def _greeted(self, client: Client, refused: bool) -> None:
        if refused:
            raise ConnectionRefusedError("the broker refused the credentials")
        client.subscribe([(topic, 0) for topic in self._topics])

    def _subscribed(self, refused: bool) -> None:
        if refused:
            raise ConnectionRefusedError("the broker refused the subscription")
        self.ready, self._failures, self._trouble = True, 0, ""
        self._events.append(Subscribed())
        log.info("%s: connected to the broker", self._login.username)

    def _write(self) -> None:
        """paho's packets and ours share the socket, so each waits until the other's are out."""
        assert self._client and self._selector and self._socket
        if self._client.want_write():
            self._client.loop_write()
        if self._client.socket() is None:
            self._retry("the connection closed")
            return
        if self._unsent and not self._client.want_write():
            try:
                del self._unsent[: self._socket.send(self._unsent)]
                self._wrote_at = time.monotonic()
            except (BlockingIOError, ssl.SSLWantWriteError, ssl.SSLWantReadError):
                pass
            except OSError as error:
                self._retry(str(error))
                return
        writing = selectors.EVENT_WRITE if self._unsent or self._client.want_write() else 0
        self._selector.modify(self._socket, selectors.EVENT_READ | writing, self)

    def _keep_alive(self, client: Client) -> None:
        """Checks are counted, not timed, so that our own delays are not held against the broker."""
        self._quiet_checks += 1
        if self._quiet_checks > UNANSWERED_PINGS + 1 and (self._watchful or not self.ready):
            self._retry("the broker does not answer")
        elif self._unsent:
            if time.monotonic() - self._wrote_at > STALLED_S:
                self._retry("the broker takes nothing")
        else:
            client.loop_misc()
            if self._watchful and self.ready and self._quiet_checks > 1:
                self._unsent, self._wrote_at = bytearray(PING), time.monotonic()
            self._write()

    def _retry(self, trouble: str) -> None:
        self.close()
        if trouble != self._trouble:
            log.info("%s: no broker (%s); trying again", self._login.username, trouble)
        wait_s = min(FIRST_RETRY_S * (self._failures + 1), LAST_RETRY_S)
        self.upkeep_at = time.monotonic() + wait_s * random.uniform(0.5, 1)
        self._failures, self._turn, self._trouble = self._failures + 1, self._turn + 1, trouble


def _publish_head(topic: str, payload_bytes: int, retain: bool) -> bytes:
    """Of a PUBLISH at QoS 0, as in sections 2.2 and 3.3 of MQTT 3.1.1."""
    name = topic.encode()
    left, head = 2 + len(name) + payload_bytes, bytearray([0x30 | retain])
    while left > 0x7F:
        head.append(left & 0x7F | 0x80)
        left >>= 7
    return bytes([*head, left]) + len(name).to_bytes(2) + name


class Switchboard:
    """Drives the connections in `connections`."""

    def __init__(self) -> None:
        self.connections: set[Connection] = set()
        self._selector = selectors.DefaultSelector()
        self._dialler = ThreadPoolExecutor(max_workers=2, thread_name_prefix="dial")
        self._upkeep_at = 0.0
        self._unread: list[Connection] = []

    def poll(self, timeout_s: float) -> list[tuple[Connection, Event]]:
        if (now := time.monotonic()) >= self._upkeep_at:
            for connection in [each for each in self.connections if now >= each.upkeep_at]:
                connection.upkeep(self._selector, self._dialler)
            self._upkeep_at = time.monotonic() + UPKEEP_S
        unread = [connection for connection in self._unread if connection.has_unread]
        timeout_s = 0 if unread else max(0, min(timeout_s, UPKEEP_S))
        if not self._selector.get_map():
            time.sleep(timeout_s)  # Windows cannot select on no sockets
            return []
        ready = dict.fromkeys(unread + [key.data for key, _ in self._selector.select(timeout_s)])
        events = [(connection, event) for connection in ready for event in connection.pump()]
        self._unread = [connection for connection in ready if connection.has_unread]
        return events

    def close(self) -> None:
        self._dialler.shutdown(wait=False, cancel_futures=True)
        for connection in self.connections:
            connection.close()
        self._selector.close()
