"""A RAK3172 with RUI3 firmware, on a serial port and a thread of its own."""

import logging
import queue
import re
import threading
import time
from collections import deque
from collections.abc import Callable

import serial

from control.links.lora.carriers import LORAWAN_PORT
from control.links.lora.modem import ModemConfig
from control.links.lora.radio import hertz

log = logging.getLogger(__name__)

READ_S = 0.01
ANSWER_S, JOIN_S, RETRY_S = 2, 90, 2
# A modem that has restarted is deaf and says nothing, so after this silence it is set up again.
QUIET_S = 45
STALE_S = 0.5
LONGEST_LINE = 1024
BANDS = {"eu868": 4, "us915": 5, "as923": 8}
BANDWIDTHS = {125: 0, 250: 1, 500: 2}
RECEIVED = re.compile(
    rf"\+EVT:(?:RXP2P:-?\d+:-?\d+|RX_\w:-?\d+:-?\d+:\w+:{LORAWAN_PORT}):((?:[0-9A-Fa-f]{{2}})+)"
)


class ModemError(Exception):
    pass


class Rak3172:
    def __init__(self, config: ModemConfig) -> None:
        self.ready = False
        self._config = config
        self._inbox: deque[tuple[bytes, float]] = deque(maxlen=100)
        self._outbox: queue.SimpleQueue[tuple[bytes, float, float]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._unread, self._heard_at = b"", 0.0
        self._thread = threading.Thread(target=self._run, name="modem", daemon=True)
        self._thread.start()

    def take(self) -> list[tuple[bytes, float]]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def send(self, payload: bytes, frequency_mhz: float) -> None:
        self._outbox.put((payload, frequency_mhz, time.monotonic()))

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)

    def _run(self) -> None:
        trouble = ""
        while not self._closing.is_set():
            try:
                with serial.Serial(
                    self._config.serial, self._config.baud, timeout=READ_S, write_timeout=ANSWER_S
                ) as self._port:
                    while not self._closing.is_set():
                        self._set_up()
                        self.ready, trouble = True, ""
                        self._serve()
            except (OSError, ValueError, ModemError) as error:
                self.ready = False
                if str(error) != trouble and not self._closing.is_set():
                    log.error("The LoRa modem on %s: %s; trying again", self._config.serial, error)
                trouble = str(error)
                self._closing.wait(RETRY_S)

    def _serve(self) -> None:
        self._heard_at = time.monotonic()
        while not self._closing.is_set() and time.monotonic() - self._heard_at < QUIET_S:
            if self._line().startswith("RAKwireless"):
                return  # its banner: it has restarted
            while not self._outbox.empty():
                payload, frequency_mhz, asked_at = self._outbox.get()
                if time.monotonic() - asked_at < STALE_S:  # or its slot is another's by now
                    self._transmit(payload, frequency_mhz)

    def _set_up(self) -> None:
        config = self._config
        if self._query("NWM") != str(int(config.lorawan)):
            self._command("AT+PRECV=0", strict=False)
            self._write(f"AT+NWM={int(config.lorawan)}")
            raise ModemError("restarting in its new mode")
        if config.lorawan:
            self._set_up_lorawan()
        else:
            self._command("AT+PRECV=0", strict=False)
            self._ensure(SYNCWORD="3444", IQINVER=0)  # gateways hear only the public sync word
            self._listen()

    def _set_up_lorawan(self) -> None:
        config = self._config
        if self.ready and self._query("NJS") == "1":
            return
        self._ensure(BAND=BANDS[config.band], NJM=1, DEVEUI=config.dev_eui, APPKEY=config.app_key)
        down_rate, up_rate = config.data_rates()
        self._ensure(APPEUI="0" * 16, CLASS="C", CFM=0, ADR=0, DR=up_rate)
        if self._query("NJS") != "1":
            self._command("AT+JOIN=1:0:10:8")
            self._await("joining", JOIN_S, lambda line: line == "+EVT:JOINED")
        for group in config.multicast:
            self._command(f"AT+RMVMULC={group.address}", strict=False)
            session = f"{group.address}:{group.network_key}:{group.app_key}"
            self._command(f"AT+ADDMULC=C:{session}:{hertz(config.frequency_mhz)}:{down_rate}:0")

    def _transmit(self, payload: bytes, frequency_mhz: float) -> None:
        if self._config.lorawan:
            # It refuses while its receive windows are open, or its own duty cycle is spent.
            if self._command(f"AT+SEND={LORAWAN_PORT}:{payload.hex()}", strict=False) is None:
                self._heard_at = 0  # it may have lost its session
            return
        self._command("AT+PRECV=0")
        self._tune(frequency_mhz, 125)
        self._command(f"AT+PSEND={payload.hex()}")
        airtime_s = self._config.up_s(len(payload))
        self._await("sending", airtime_s + ANSWER_S, lambda line: line == "+EVT:TXP2P DONE")
        self._listen()

    def _listen(self) -> None:
        self._tune(self._config.frequency_mhz, self._config.bandwidth_khz)
        self._command("AT+PRECV=65534")

    def _tune(self, frequency_mhz: float, bandwidth_khz: int) -> None:
        config = self._config
        channel = f"{hertz(frequency_mhz)}:{config.sf}:{BANDWIDTHS[bandwidth_khz]}"
        # The last field keeps it out of the flash, which would wear out in weeks.
        self._command(f"AT+P2P={channel}:0:8:{config.uplink_power_dbm}:1")

    def _ensure(self, **settings: object) -> None:
        """Only what differs is set, since each setting writes the flash."""
        for name, value in settings.items():
            if self._query(name).partition(":")[0].casefold() != str(value).casefold():
                self._command(f"AT+{name}={value}")

    def _query(self, name: str) -> str:
        lines = self._command(f"AT+{name}=?") or []
        values = (line.rpartition("=")[2] for line in lines if not line.startswith("+EVT"))
        return next((value for value in values if value != "?"), "")

    def _command(self, command: str, *, strict: bool = True) -> list[str] | None:
        """The lines of its answer; None if it refuses and that is no error."""
        name = command.partition("=")[0]  # the rest may be a key
        self._write(command)
        *lines, last = self._await(name, ANSWER_S, lambda line: line == "OK" or line[:3] == "AT_")
        if last != "OK" and strict:
            raise ModemError(f"{name} gave {last}")
        return lines if last == "OK" else None

    def _write(self, command: str) -> None:
        self._port.write(f"{command}\r\n".encode())

    def _await(self, what: str, limit_s: float, is_last: Callable[[str], bool]) -> list[str]:
        lines: list[str] = []
        give_up_at = time.monotonic() + limit_s
        while not lines or not is_last(lines[-1]):
            if time.monotonic() > give_up_at or self._closing.is_set():
                raise ModemError(f"no answer to {what}")
            lines += filter(None, [self._line()])
        return lines

    def _line(self) -> str:
        """Events come at any moment, so every read looks for them."""
        if b"\n" not in self._unread:
            self._unread = self._unread[-LONGEST_LINE:] + self._port.read(
                self._port.in_waiting or 1
            )
        if b"\n" not in self._unread:
            return ""
        line, self._unread = self._unread.split(b"\n", 1)
        text = line.decode("ascii", "replace").strip()
        if received := RECEIVED.fullmatch(text):
            self._heard_at = time.monotonic()
            self._inbox.append((bytes.fromhex(received[1]), self._heard_at))
        return text
