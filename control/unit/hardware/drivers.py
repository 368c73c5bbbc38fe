"""Setting and reading back relays, by GPIO or Modbus. Any call here may block, or raise."""

import logging
from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

from control.unit.hardware.wiring import Coil, Pin, RelayConfig, SerialCoil, TcpCoil, line_of

MODBUS_TIMEOUT_S = 0.5

R = TypeVar("R", contravariant=True)


class Driver(Protocol[R]):
    def write(self, relay: R, on: bool) -> None: ...

    def read(self, relay: R) -> bool: ...

    def close(self) -> None:
        """Let go of the line. The next call takes it again."""


class Gpio:
    def __init__(self) -> None:
        # The libraries are slow to load on a small board, so only those in use are.
        from gpiozero import OutputDevice

        self._open = OutputDevice
        self._devices: dict[Pin, OutputDevice] = {}

    def write(self, relay: Pin, on: bool) -> None:
        self._device(relay).value = on

    def read(self, relay: Pin) -> bool:
        return bool(self._device(relay).value)

    def close(self) -> None:
        while self._devices:
            self._devices.popitem()[1].close()

    def _device(self, relay: Pin) -> Any:
        if relay not in self._devices:
            self._devices[relay] = self._open(
                relay.pin, active_high=not relay.active_low, initial_value=False
            )
        return self._devices[relay]


class Modbus:
    def __init__(self, line: TcpCoil | SerialCoil) -> None:
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        # It would log every try at a dead device.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._client: Any
        # No retries of its own: by then an ON may no longer be wanted.
        if isinstance(line, TcpCoil):
            self._client = ModbusTcpClient(
                line.host, port=line.port, timeout=MODBUS_TIMEOUT_S, retries=0
            )
        else:
            self._client = ModbusSerialClient(
                line.serial,
                baudrate=line.baud,
                parity=line.parity,
                timeout=MODBUS_TIMEOUT_S,
                retries=0,
            )

    def write(self, relay: Coil, on: bool) -> None:
        self._ask(self._client.write_coil, relay, value=on)

    def read(self, relay: Coil) -> bool:
        return bool(self._ask(self._client.read_coils, relay).bits[0])

    def close(self) -> None:
        self._client.close()

    def _ask(self, request: Any, relay: Coil, **arguments: bool) -> Any:
        try:
            reply = request(relay.coil, device_id=relay.device, **arguments)
        except Exception:
            self.close()  # or a late reply could be taken for the next one
            raise
        if reply.isError():
            raise OSError(f"the device refused, with exception code {reply.exception_code}")
        return reply


def by_line(relays: Iterable[RelayConfig]) -> list[tuple[Driver[Any], list[RelayConfig]]]:
    """One driver for each line, with its relays. No device is touched yet."""
    lines: dict[str, tuple[Driver[Any], list[RelayConfig]]] = {}
    for relay in relays:
        if line_of(relay) not in lines:
            lines[line_of(relay)] = Gpio() if isinstance(relay, Pin) else Modbus(relay), []
        lines[line_of(relay)][1].append(relay)
    return list(lines.values())
