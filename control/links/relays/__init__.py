"""Relays that switch a motor siren on a plain command, and check neither signature nor age."""

from dataclasses import dataclass, field
from typing import Protocol

# No ON is longer than this, and the relay's own backstop must allow it.
LONGEST_ON_S = 60
BACKSTOP_S = 70

Command = tuple[str, bytes]  # a topic and a payload


@dataclass(frozen=True)
class Answer:
    """What one message from a relay says."""

    on: bool | None = None
    online: bool = True
    # By setting: what is wrong with it, or nothing.
    findings: dict[str, str] = field(default_factory=dict)


class Dialect(Protocol):
    """The commands and messages of one relay. Reading may raise on a malformed message."""

    def on(self, seconds: float) -> Command: ...

    def off(self) -> list[Command]: ...

    def ask_state(self) -> Command: ...

    def ask_settings(self) -> list[Command]: ...

    def is_command(self, topic: str) -> bool: ...

    def read(self, topic: str, payload: bytes) -> Answer: ...

    def topics(self) -> tuple[list[str], list[str]]:
        """Those that the relay may publish to, and subscribe to."""

    def set_up(self, url: str, username: str, password: str, client_id: str) -> str:
        """Instructions for the installer."""


def relay_name(network: int, address: int) -> str:
    return f"uvaha-{network:08x}-{address}"
