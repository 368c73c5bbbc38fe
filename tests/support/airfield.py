"""The real dispatcher, LoRa link and unit cores on the simulated air, with a clock that we turn."""

import random
from datetime import timedelta

from control.dispatch.worker import Dispatcher
from control.fleet.enrolment import modem_config
from control.fleet.gateways import posts, set_gateways
from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Unit
from control.links import Heard
from control.links.lora.carriers import Reception, Refusal
from control.links.lora.link import LoraLink
from control.links.lora.radio import hertz
from control.unit.simulation.air import Air, AirModem
from control.unit.simulation.gateways import Concentrator
from control.unit.station import Station
from tests.support import county
from tests.support.network import Network

EUI, OTHER = "aa555a0000000001", "aa555a0000000002"
TICK_S = 0.02


def sirens(count, columns="gateway", cells=EUI, first=0):
    rows = (f"S{n},{50.11 + n / 5000},30.05,{cells}" for n in range(first, first + count))
    return "\n".join([f"name,lat,lon,{columns}", *rows])


class Masts:
    """A carrier with no wire between it and its gateways' radios."""

    def __init__(self, air):
        self.gateways, self.down, self._refusals = {}, set(), []
        self.radios = {post.eui: Concentrator(air, post.eui, post.settings) for post in posts()}
        self.log = []  # (EUI, burst), for ever

    def is_up(self, eui, now):
        return eui not in self.down

    def transmit(self, transmission, now):
        radio, payload = self.radios[transmission.eui], transmission.payload
        channel = hertz(radio.settings.frequency_mhz), radio.settings.sf
        if error := radio.transmit(payload, channel, radio.settings.down_s(len(payload)), now):
            self._refusals.append(Refusal(radio.eui, error))
        else:
            self.log.append((radio.eui, radio.sent[-1]))

    def poll(self, now):
        heard = [(eui, burst) for eui, radio in self.radios.items() for burst in radio.take()]
        events = [Reception(eui, b.payload, -100, 5) for eui, b in heard if eui not in self.down]
        events, self._refusals = events + self._refusals, []
        return events


class Airfield(Network):
    def __init__(self, keys, folder, *lists, seed=1, **settings):
        import_regions(county.write(folder, "regions.csv", county.REGIONS), actor="test")
        for text in lists:
            import_fleet(county.write(folder, "units.csv", text), simulated=False, actor="test")
        set_gateways([post.eui for post in posts()], settings, actor="test")
        self.t, self.chance = 5.0, random.Random(seed)
        self.air = Air(self.chance)
        self.masts = Masts(self.air)
        super().__init__(keys)
        self.rows = {unit.name: unit for unit in Unit.objects.all()}
        self.cut = {name for name, row in self.rows.items() if row.links == "lora"}
        self.modems, self.stations, self.started_at, self.uplinks = {}, {}, {}, []
        self._awake, self._step_at = {}, 0
        for name, row in self.rows.items():
            cells = frozenset(self.masts.radios)
            self.modems[name] = AirModem(self.air, modem_config(row, keys), cells, lambda: self.t)
            self._attach(name)

    def restart_worker(self):
        lora = LoraLink(self.keys.network, self.masts, lambda: self.t)
        self.dispatcher = Dispatcher(self, self.keys, lora)

    def reboot(self, name):
        self.units[name].reboot()
        self._attach(name)

    def lose(self, share, *names):
        for name in names or self.modems:
            self.modems[name].antenna.loss = share

    def run(self, seconds=1, step_s=0.1):
        """`step_s` is the worker's; the air has a finer one."""
        until, arrivals = self.t + seconds - 1e-6, []
        while self.t < until:
            self.t += TICK_S
            self.now += timedelta(seconds=TICK_S)
            self._serve_air()
            arrivals += self.dispatcher.links.lora.receive(0)
            if self.t >= min(self._step_at + step_s, until) - 1e-6:
                self._step_at = self.t
                self.dispatcher.step(arrivals + self._by_broker(), self.now)
                arrivals = []
                for chore in self.chores:
                    chore(self.now)

    def until(self, condition, most_s, step_s=0.1):
        """The seconds that it took."""
        began = self.t
        while not condition():
            assert self.t - began < most_s, f"still false after {most_s} s"
            self.run(step_s, step_s)
        return self.t - began

    def join(self, most_s=300):
        heard = Unit.objects.filter(health__lora_until__isnull=False)
        return self.until(lambda: heard.count() == len(self.units), most_s, 0.25)

    def frames(self, kind, since=0):
        """Those that gateways sent, of a kind by its number."""
        return [b for _, b in self.masts.log if b.payload[0] == 0x10 + kind and b.start >= since]

    def _attach(self, name):
        unit, config = self.units[name], modem_config(self.rows[name], self.keys)
        self.stations[name] = Station(unit.core, unit.key, config, self.chance)
        self._awake[name] = self.t + 1
        unit.born_at = self.t - unit.uptime_s

    def _catch_up(self, unit):
        unit.wait(max(self.t - unit.born_at - unit.uptime_s, 0))

    def _serve_air(self):
        flying = len(self.air._flying)
        self.air.step(self.t)
        for name, modem in self.modems.items() if len(self.air._flying) < flying else ():
            unit = self.units[name]
            for payload, at in modem.take():
                self._catch_up(unit)
                if frame := self.stations[name].hear(payload, at - unit.born_at):
                    starts = len(unit.starts)
                    unit.receive(frame)
                    if len(unit.starts) > starts:
                        self.started_at[name] = self.t
                else:
                    self._awake[name] = self.t + 7
        for name, until in list(self._awake.items()):
            unit, uptime_s = self.units[name], self.t - self.units[name].born_at
            if uplink := self.stations[name].speak(uptime_s):
                self.modems[name].send(*uplink)
                self.uplinks.append((name, self.t, *uplink))
                until = 0
            if until < self.t and unit.core.time_age_s(uptime_s) is not None:
                del self._awake[name]

    def _by_broker(self):
        arrivals = []
        for name, unit in self.units.items():
            self._catch_up(unit)
            frames, unit.sent = unit.sent, []
            arrivals += [Heard(unit.key.address, frame) for frame in frames if name not in self.cut]
        return arrivals


def most_in_an_hour(spans):
    """The most seconds of these (start, end) that lie in any one hour."""
    return max(
        sum(min(end, first + 3600) - start for start, end in spans if first <= start < first + 3600)
        for first, _ in spans
    )
