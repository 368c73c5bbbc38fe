"""The ways to gateways. Each hands payloads over at once, and reports what comes back."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from control.links.brokers import Login
from control.links.connections import Connection, Message, Switchboard
from control.links.lora.gateways import GatewaySettings

LORAWAN_PORT = 10
MAX_EVENT_BYTES = 65_536
# What a parser may raise on a stranger's bytes.
MALFORMED = ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError


@dataclass(frozen=True, slots=True)
class Transmission:
    eui: str
    payload: bytes
    address: int | None  # if it is for one unit alone
    first: bool  # of its frame's parts
    lifetime_s: float  # after which it should not go out


@dataclass(frozen=True, slots=True)
class Reception:
    eui: str
    payload: bytes
    rssi_dbm: float | None
    snr_db: float | None


@dataclass(frozen=True, slots=True)
class Refusal:
    eui: str
    reason: str


Event = Reception | Refusal


class Carrier(Protocol):
    gateways: Mapping[str, GatewaySettings]

    def is_up(self, eui: str, now: float) -> bool: ...

    def transmit(self, transmission: Transmission, now: float) -> None: ...

    def poll(self, now: float) -> list[Event]: ...

    def close(self) -> None: ...


class BrokerCarrier:
    """One that speaks to a broker of its own."""

    def __init__(
        self, settings: GatewaySettings, topics: Sequence[str], username: str = ""
    ) -> None:
        self.gateways: Mapping[str, GatewaySettings] = {}
        self._settings = settings
        login = Login(settings.username or username, settings.password, secrets.token_hex(11))
        self._connection = Connection(lambda: [settings.broker], login, topics)
        self._switchboard = Switchboard()
        self._switchboard.connections.add(self._connection)

    def is_up(self, eui: str, now: float) -> bool:
        return self._connection.ready

    def poll(self, now: float) -> list[Event]:
        events: list[Event] = []
        for _, message in self._switchboard.poll(0):
            if isinstance(message, Message) and len(message.payload) <= MAX_EVENT_BYTES:
                try:
                    events += self._read(message)
                except MALFORMED:
                    continue
        return events

    def close(self) -> None:
        self._switchboard.close()

    def _read(self, message: Message) -> list[Event]:
        raise NotImplementedError
