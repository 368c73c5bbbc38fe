"""A RAK3172 behind a pseudo-terminal and on the simulated air, built from RUI3's AT commands."""

import os
import time
import tty
from contextlib import suppress

from control.links.lora.radio import airtime_s
from control.unit.simulation.air import Antenna

FACTORY = {"NWM": "1", "SYNCWORD": "1424", "IQINVER": "0", "BAND": "5", "NJM": "1", "CLASS": "A"}
FACTORY |= dict.fromkeys(["DEVEUI", "APPEUI", "APPKEY", "CFM", "DR"], "0") | {"ADR": "1"}
P2P_ONLY = {"P2P", "PSEND", "PRECV", "SYNCWORD", "IQINVER"}


class Rak3172:
    """On LoRaWAN a frame is carried as text, "ADDRESS PORT HEX", for its true airtime."""

    def __init__(self, air, cells, joins=lambda dev_eui, app_key: False):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port, self.settings, self.flash_writes = os.ttyname(self._slave), dict(FACTORY), 0
        self.antenna, self.air, self._joins = Antenna(frozenset(cells), frozenset()), air, joins
        air.antennas[self.antenna] = None
        self._unread = b""
        self.restart(quietly=True)

    def restart(self, quietly=False):
        self.antenna.channels, self._tuned, self._sending_until = frozenset(), None, None
        self.joined, self.groups = False, {}
        if not quietly:
            self.say("RAKwireless RAK3172")

    def say(self, *lines):
        os.write(self._master, "".join(f"{line}\r\n" for line in lines).encode("latin-1"))

    def step(self):
        with suppress(BlockingIOError):
            self._unread += os.read(self._master, 4096)
        *lines, self._unread = self._unread.split(b"\r\n")
        for line in lines:
            name, _, value = line.decode().removeprefix("AT+").partition("=")
            self.say(*self._obey(name, value))
        if self._sending_until and time.monotonic() >= self._sending_until:
            self._sending_until = None
            self.say("+EVT:TX_DONE" if self._lorawan else "+EVT:TXP2P DONE")
        bursts, self.antenna.inbox = self.antenna.inbox, []
        for burst in bursts:
            if not self._lorawan:
                self.say(f"+EVT:RXP2P:-97:6:{burst.payload.hex().upper()}")
                continue
            to, port, data = burst.payload.decode().split()
            if self.joined and (to in self.groups or to == self.settings["DEVEUI"].lower()):
                self.say(
                    f"+EVT:RX_C:-97:6:{'MULTI' if to in self.groups else 'UNI'}CAST:{port}:{data}"
                )

    def close(self):
        os.close(self._master)
        os.close(self._slave)

    @property
    def _lorawan(self):
        return self.settings["NWM"] == "1"

    def _obey(self, name, value):
        if name != "NWM" and (name in P2P_ONLY) == self._lorawan:
            return ["AT_MODE_NO_SUPPORT"]
        if value == "?":
            return [f"AT+{name}={(self.settings | {'NJS': int(self.joined)})[name]}", "OK"]
        if name in self.settings:
            self.settings[name], self.flash_writes = value.upper(), self.flash_writes + 1
            if name == "NWM":
                self.restart()
            return ["OK"]
        if self._sending_until:
            return ["AT_BUSY_ERROR"]
        return getattr(self, f"_{name.lower()}")(*value.split(":"))

    def _p2p(self, hertz, sf, bandwidth, rate, preamble, power, runtime="0"):
        if self.antenna.channels:
            return ["AT_BUSY_ERROR"]
        if (bandwidth, rate, preamble) != ("0", "0", "8") or not 5 <= int(power) <= 22:
            return ["AT_PARAM_ERROR"]
        public = (self.settings["SYNCWORD"], self.settings["IQINVER"]) == ("3444", "0")
        self._tuned = int(hertz) if public else 0, int(sf)
        self.flash_writes += runtime != "1"
        return ["OK"]

    def _precv(self, mode):
        self.antenna.channels = frozenset([self._tuned] if mode == "65534" else [])
        return ["OK"]

    def _psend(self, data):
        if self.antenna.channels:
            return ["AT_BUSY_ERROR"]
        return self._transmit(bytes.fromhex(data), self._tuned, len(data) // 2)

    def _join(self, *_):
        self.joined = self._joins(self.settings["DEVEUI"].lower(), self.settings["APPKEY"].lower())
        return ["OK", "+EVT:JOINED" if self.joined else "+EVT:JOIN_FAILED_RX_TIMEOUT"]

    def _rmvmulc(self, address):
        return ["OK" if self.groups.pop(address, None) else "AT_PARAM_ERROR"]

    def _addmulc(self, kind, address, network_key, app_key, hertz, rate, periodicity):
        self.groups[address] = network_key, app_key
        if kind == self.settings["CLASS"] == "C" and self.settings["BAND"] == "4":
            self.antenna.channels = frozenset([(int(hertz), 12 - int(rate))])
        return ["OK"]

    def _send(self, port, data):
        if not self.joined:
            return ["AT_NO_NETWORK_JOINED"]
        text, sf = f"{self.settings['DEVEUI'].lower()} {port} {data}", 12 - int(self.settings["DR"])
        return self._transmit(text.encode(), (868_100_000, sf), len(data) // 2 + 13)

    def _transmit(self, payload, channel, size):
        length_s = airtime_s(size, channel[1])
        self._sending_until = self.air.transmit(
            self.antenna, payload, channel, length_s, time.monotonic()
        ).end
        return ["OK"]
