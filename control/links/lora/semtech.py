"""Semtech's UDP packet forwarder, version 2. It has no authentication and no resends."""

import base64
import json
import logging
import math
import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from control.links.lora.carriers import MALFORMED, Event, Reception, Refusal, Transmission
from control.links.lora.gateways import GatewaySettings

log = logging.getLogger(__name__)

PUSH_DATA, PUSH_ACK, PULL_DATA, PULL_RESP, PULL_ACK, TX_ACK = range(6)
SILENCE_S = 35
# Anyone can claim an EUI, so a frame goes to every recent claimant, and none can divert it alone.
CLAIMANTS = 4
DATAGRAMS_PER_POLL = 200
STRANGERS_NAMED = 20


class Semtech:
    def __init__(self, listen: tuple[str, int] | None) -> None:
        self.gateways: Mapping[str, GatewaySettings] = {}
        self._socket: socket.socket | None = None
        self._pulls: dict[str, dict[Any, float]] = {}
        self._strangers: set[str] = set()
        self._listen, self._bind_at = listen, -math.inf
        self._bind(-math.inf)

    def is_up(self, eui: str, now: float) -> bool:
        return bool(self._claimants(eui, now))

    def transmit(self, transmission: Transmission, now: float) -> None:
        settings, payload = self.gateways[transmission.eui], transmission.payload
        packet = {
            "imme": True,
            "freq": settings.frequency_mhz,
            "rfch": 0,
            "powe": settings.power_dbm,
            "modu": "LORA",
            "datr": f"SF{settings.sf}BW{settings.bandwidth_khz}",
            "codr": "4/5",
            "ipol": False,  # a modem cannot turn its polarity round without writing its flash
            "size": len(payload),
            "data": base64.b64encode(payload).decode(),
        }
        head = b"\2" + secrets.token_bytes(2) + bytes([PULL_RESP])
        for address in self._claimants(transmission.eui, now):
            self._send(head + json.dumps({"txpk": packet}).encode(), address)

    def poll(self, now: float) -> list[Event]:
        events: list[Event] = []
        self._bind(now)
        for _ in range(DATAGRAMS_PER_POLL if self._socket else 0):
            assert self._socket
            try:
                datagram, source = self._socket.recvfrom(65_535)
            except BlockingIOError:
                break
            except OSError:
                continue  # Windows reports here that an earlier datagram found nobody
            with suppress(*MALFORMED):
                events += self._read(datagram, source, now)
        return events

    def _bind(self, now: float) -> None:
        """The worker before this one may still hold the port. The other links go on meanwhile."""
        if self._listen and not self._socket and now >= self._bind_at:
            try:
                self._socket = bind(*self._listen)
            except OSError as error:
                if now == -math.inf:
                    log.error("Cannot listen for gateways on port %s: %s", self._listen[1], error)
                self._bind_at = now + 1

    def close(self) -> None:
        self._listen = None
        if self._socket:
            self._socket.close()

    def _claimants(self, eui: str, now: float) -> list[Any]:
        return [source for source, at in self._pulls.get(eui, {}).items() if now - at <= SILENCE_S]

    def _send(self, datagram: bytes, address: Any) -> None:
        assert self._socket
        with suppress(OSError):
            self._socket.sendto(datagram, address)

    def _read(self, datagram: bytes, source: Any, now: float) -> list[Event]:
        if len(datagram) < 12 or datagram[0] not in (1, 2):
            return []
        kind, eui, body = datagram[3], datagram[4:12].hex(), datagram[12:].rstrip(b"\0")
        if eui not in self.gateways:
            if eui not in self._strangers and len(self._strangers) < STRANGERS_NAMED:
                self._strangers.add(eui)
                log.warning("Gateway %s is calling, but no unit is behind it", eui)
        elif kind == PULL_DATA:
            self._send(datagram[:3] + bytes([PULL_ACK]), source)
            pulls = {each: self._pulls[eui][each] for each in self._claimants(eui, now)}
            if source in pulls or len(pulls) < CLAIMANTS:
                pulls[source] = now
            self._pulls[eui] = pulls
        elif kind == PUSH_DATA:
            self._send(datagram[:3] + bytes([PUSH_ACK]), source)
            packets = json.loads(body).get("rxpk") or ()
            return [_reception(eui, packet) for packet in packets if packet.get("stat") == 1]
        elif kind == TX_ACK and body:
            error = json.loads(body)["txpk_ack"].get("error", "NONE")
            return [] if error == "NONE" else [Refusal(eui, str(error))]
        return []


def bind(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.bind((host, port))
    except OSError:
        listener.close()
        raise
    listener.setblocking(False)
    return listener


def _reception(eui: str, packet: dict[str, Any]) -> Reception:
    figures = (packet.get(key) for key in ("rssi", "lsnr"))
    rssi, snr = (x if isinstance(x, int | float) and math.isfinite(x) else None for x in figures)
    return Reception(eui, base64.b64decode(packet["data"] + "=="), rssi, snr)
