"""Frames over MQTT: the topics, and the server's end."""

from collections.abc import Callable, Collection, Sequence
from typing import Literal

from control.links import Arrival, Heard, Lost, Relayed
from control.links.brokers import Login
from control.links.connections import Connection, Message, Switchboard


def topic(network: int, address: int | Literal["+"], leaf: Literal["down", "up", "lost"]) -> str:
    return f"uvaha/{network:08x}/{address}/{leaf}"


def stops_topic(network: int) -> str:
    """Where a process that cannot store a stop leaves it for the worker."""
    return f"uvaha/{network:08x}/stops"


class MqttLink:
    def __init__(
        self,
        network: int,
        urls: Callable[[], Sequence[str]],
        login: Login,
        ca_certificate: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._network = network
        topics = [topic(network, "+", "up"), topic(network, "+", "lost"), stops_topic(network)]
        self._connection = Connection(urls, login, topics, None, ca_certificate, watchful=True)
        self._switchboard = Switchboard()
        self._switchboard.connections.add(self._connection)

    @property
    def ready(self) -> bool:
        return self._connection.ready

    @property
    def is_writing(self) -> bool:
        return self._connection.is_writing

    def reaches(self, address: int) -> bool:
        return self.ready

    def tell_worker(self, stop: bytes) -> None:
        self._connection.publish(stops_topic(self._network), stop)

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        self._connection.publish_all((topic(self._network, a, "down"), frame) for a in addresses)

    def receive(self, timeout_s: float) -> list[Arrival]:
        arrivals: list[Arrival] = []
        for _, event in self._switchboard.poll(timeout_s):
            if isinstance(event, Message):
                *_, sender, leaf = event.topic.split("/")
                if leaf == "stops":
                    arrivals.append(Relayed(event.payload))
                elif sender.isdecimal() and len(sender) <= 8:
                    address = int(sender)
                    arrivals.append(
                        Heard(address, event.payload) if leaf == "up" else Lost(address)
                    )
        return arrivals

    def close(self) -> None:
        self._switchboard.close()
