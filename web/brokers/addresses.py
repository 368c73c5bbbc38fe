"""Where a broker listens."""

import re
import socket
from typing import NamedTuple

from control import ControlError

EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}
HOST_AND_PORT = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+)):([0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def slug(self) -> str:
        """For the name of a folder or a node."""
        return re.sub(r"\W", "-", f"{self.host}-{self.port}")

    def check_free(self, options: str) -> None:
        try:
            family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
            socket.create_server(self, family=family).close()
        except (OSError, TypeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise ControlError(f"Cannot listen on {self}: {cause}. Change {options}.") from None

    def is_listening(self) -> bool:
        try:
            socket.create_connection(
                (EVERY_INTERFACE.get(self.host, self.host), self.port), 1
            ).close()
        except OSError:
            return False
        return True


def parse_address(text: str, option: str) -> Address:
    found = HOST_AND_PORT.fullmatch(text.lower())
    if not found or not 0 < int(found[3]) < 65536:
        raise ControlError(f"{option} must look like host:6222, and is {text!r}.")
    return Address(found[1] or found[2], int(found[3]))
