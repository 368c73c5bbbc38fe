"""Simulated gateways: a radio on the simulated air, behind a real wire protocol."""

import base64
import json
import math
import re
import secrets
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from control.links.lora import semtech
from control.links.lora.carriers import MALFORMED
from control.links.lora.gateways import GatewaySettings
from control.links.lora.radio import HOUR_S, airtime_s, hertz
from control.unit.simulation.air import Air, Antenna, Burst, Channel

KEEPALIVE_S = 2
# A real one queues a frame behind the one that is on the air, up to a point.
LONGEST_WAIT_S = 1
RSSI_DBM, SNR_DB = -104, 3.5


class Concentrator:
    """A gateway's radio. It keeps its own count of its duty cycle, and refuses past it."""

    def __init__(self, air: Air, eui: str, settings: GatewaySettings) -> None:
        channels = frozenset((hertz(mhz), settings.sf) for mhz in settings.uplinks_mhz)
        self.antenna = Antenna(frozenset({eui}), channels)
        self.sent: deque[Burst] = deque()  # in the last hour
        self.eui, self.settings, self._air = eui, settings, air
        air.antennas[self.antenna] = None

    def transmit(self, payload: bytes, channel: Channel, length_s: float, now: float) -> str:
        """Returns the error, or nothing."""
        while self.sent and self.sent[0].end < now - HOUR_S:
            self.sent.popleft()
        start = max(now, self.sent[-1].end if self.sent else now)
        if start - now > LONGEST_WAIT_S:
            return "COLLISION_PACKET"
        spent_s = sum(burst.end - burst.start for burst in self.sent)
        if spent_s + length_s > self.settings.down_allowance()[1]:
            return "DUTY_CYCLE_OVERFLOW"
        self.sent.append(self._air.transmit(self.antenna, payload, channel, length_s, start))
        return ""

    def take(self) -> list[Burst]:
        bursts, self.antenna.inbox = self.antenna.inbox, []
        return bursts

    def close(self) -> None:
        self._air.antennas.pop(self.antenna, None)


class UdpGateway:
    def __init__(self, radio: Concentrator, server: Callable[[], tuple[str, int] | None]) -> None:
        self.radio, self.online = radio, True
        self._server, self._pull_at = server, -math.inf
        self._address: tuple[str, int] | None = None
        self._socket: socket.socket | None = None

    def step(self, now: float) -> None:
        if now >= self._pull_at:
            self._pull_at = now + KEEPALIVE_S
            self._connect()
            self._send(semtech.PULL_DATA)
        if packets := [_packet(burst) for burst in self.radio.take()]:
            self._send(semtech.PUSH_DATA, {"rxpk": packets})
        with suppress(OSError, *MALFORMED):
            while self._socket:
                datagram = self._socket.recv(4096)
                if self.online and datagram[3] == semtech.PULL_RESP:
                    error = self._transmit(json.loads(datagram[4:])["txpk"], now)
                    self._send(
                        semtech.TX_ACK, {"txpk_ack": {"error": error or "NONE"}}, datagram[1:3]
                    )

    def close(self) -> None:
        self.radio.close()
        if self._socket:
            self._socket.close()

    def _connect(self) -> None:
        if (address := self._server()) == self._address:
            return
        if self._socket:
            self._socket.close()
        self._address, self._socket = address, None
        if address:
            family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            with suppress(OSError):
                self._socket.connect(address)

    def _send(self, kind: int, body: object = None, token: bytes = b"") -> None:
        head = (
            b"\2"
            + (token or secrets.token_bytes(2))
            + bytes([kind])
            + bytes.fromhex(self.radio.eui)
        )
        if self._socket and self.online:
            with suppress(OSError):
                self._socket.send(head + (json.dumps(body).encode() if body else b""))

    def _transmit(self, packet: dict[str, Any], now: float) -> str:
        payload = base64.b64decode(packet["data"])
        sf, bandwidth_khz = map(int, re.findall(r"\d+", packet["datr"]))
        if not packet["imme"] or packet["size"] != len(payload):
            return "TOO_LATE"
        length_s = airtime_s(len(payload), sf, bandwidth_khz, crc=not packet.get("ncrc"))
        # A listener of the other polarity hears nothing.
        channel = hertz(packet["freq"]), -sf if packet["ipol"] else sf
        return self.radio.transmit(payload, channel, length_s, now)


def _packet(burst: Burst) -> dict[str, object]:
    return {
        "tmst": int(burst.end * 1e6) % (1 << 32),
        "freq": burst.channel[0] / 1e6,
        "stat": 1,
        "modu": "LORA",
        "datr": f"SF{burst.channel[1]}BW125",
        "codr": "4/5",
        "rssi": RSSI_DBM,
        "lsnr": SNR_DB,
        "size": len(burst.payload),
        "data": base64.b64encode(burst.payload).decode(),
    }
