"""Frames over MQTT: the topics, and the server's end."""

import json
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Literal

from control.links import Heard, Lost
from control.links.connections import Connection, Login, Message, Switchboard

BROKER_FILE_VERSION = 1


def topic(network: int, address: int | Literal["+"], leaf: Literal["down", "up", "lost"]) -> str:
    return f"uvaha/{network:08x}/{address}/{leaf}"


def dump_broker_file(urls: Sequence[str]) -> str:
    return json.dumps({"format_version": BROKER_FILE_VERSION, "urls": list(urls)})


def read_broker_file(path: Path) -> list[str]:
    """Where the server last said that its broker listens; nowhere, if it has not said."""
    try:
        stored = json.loads(path.read_bytes())
        known = stored["format_version"] == BROKER_FILE_VERSION
        return [str(url) for url in stored["urls"]] if known else []
    except (OSError, ValueError, KeyError, TypeError):
        return []


class MqttLink:
    def __init__(self, network: int, urls: Callable[[], Sequence[str]], login: Login) -> None:
        self._network = network
        topics = [topic(network, "+", "up"), topic(network, "+", "lost")]
        self._connection = Connection(urls, login, topics)
        self._switchboard = Switchboard()
        self._switchboard.connections.add(self._connection)

    @property
    def ready(self) -> bool:
        return self._connection.ready

    def send(self, frame: bytes, addresses: Collection[int]) -> None:
        for address in addresses:
            self._connection.publish(topic(self._network, address, "down"), frame)

    def receive(self, timeout_s: float) -> list[Heard | Lost]:
        arrivals: list[Heard | Lost] = []
        for _, event in self._switchboard.poll(timeout_s):
            if isinstance(event, Message):
                *_, sender, leaf = event.topic.split("/")
                if sender.isdecimal() and len(sender) <= 8:
                    address = int(sender)
                    arrivals.append(
                        Heard(address, event.payload) if leaf == "up" else Lost(address)
                    )
        return arrivals

    def close(self) -> None:
        self._switchboard.close()
