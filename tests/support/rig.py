"""One siren behind any of the links, with real sockets and in real time, on one thread."""

import time
from contextlib import ExitStack, closing

from django.utils import timezone

from control.dispatch.activations import activate
from control.dispatch.summary import summarise
from control.dispatch.worker import Dispatcher
from control.fleet.enrolment import lorawan_devices, server_link, unit_config
from control.fleet.gateways import posts, set_gateways
from control.fleet.importers import import_fleet, import_regions
from control.fleet.models import Unit
from control.health.faults import standing
from control.health.overview import units_with_health
from control.links.lora import rak3172
from control.links.lora.link import LoraLink
from control.links.lora.semtech import Semtech
from control.unit.agent import Agent
from control.unit.outputs import LogOutput
from control.unit.simulation.conditions import Conditions
from control.unit.simulation.gateways import Concentrator
from control.unit.simulation.simulator import Simulator, Wanted
from tests.support import county
from tests.support.airfield import EUI
from tests.support.network_servers import ChirpStack, ThingsStack
from tests.support.processes import Horns
from tests.support.rak3172 import Rak3172

NETWORK_SERVERS = {"chirpstack": ChirpStack, "things-stack": ThingsStack}
ON_AIR = ["udp", "forwarder", "forwarder-json", *NETWORK_SERVERS]
RELAYS = ["tasmota", "shelly"]


class Rig(ExitStack):
    def __init__(self, way, keys, folder, url):
        super().__init__()
        self.way, self.keys, self.url, self._steps = way, keys, url, []
        self.horns = Horns(folder / "horns.jsonl")
        events = self.enter_context(self.horns.path.open("a"))
        cells = f"lora,{EUI}" if way in ON_AIR else f"{way},"
        import_regions(county.write(folder, "regions.csv", county.REGIONS), actor="test")
        rows = f"name,lat,lon,links,gateway\nMill,50.15,30.02,{cells}"
        import_fleet(county.write(folder, "units.csv", rows), simulated=False, actor="test")
        self.udp = Semtech(("127.0.0.1", 0))
        self.simulator = self.enter_context(
            closing(Simulator(folder, events, self.udp._socket.getsockname))
        )
        if way in ON_AIR:
            self._go_on_air(folder, events)
        else:
            self.simulator.set_fleet([Wanted(unit_config(Unit.objects.get(), keys), way)])
            self.relay = self.simulator.relays.get("Mill")
        self.dispatcher = Dispatcher(server_link(keys), keys, LoraLink(keys.network, self.udp))
        self.callback(lambda: self.dispatcher.links.close())
        self._stepped_at = 0

    def until(self, condition, timeout_s=60):
        give_up_at, arrivals = time.monotonic() + timeout_s, []
        while True:
            self.simulator.step(0.005)
            for step in self._steps:
                step()
            arrivals += self.dispatcher.links.receive(0)
            if arrivals or time.monotonic() > self._stepped_at + 0.1:
                self.dispatcher.step(arrivals, timezone.now())
                self._stepped_at, arrivals = time.monotonic(), []
                if value := condition():
                    return value
                assert time.monotonic() < give_up_at, f"still false after {timeout_s} s"

    def run(self, seconds):
        until = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > until)

    def join(self):
        self.until(lambda: units_with_health().get().ready)
        return self

    def order(self, signal="all-clear", seconds=600, mode="live"):
        return activate(["north"], signal, mode, seconds, actor="test")[0]

    def summary(self, activation):
        return summarise([activation])[0]

    def heard(self):
        return [event["event"].removeprefix("sound_") for event in self.horns.events()]

    def faults(self):
        return dict(standing().values_list("kind", "detail"))

    def connect(self, up):
        """Cut the link on the far side, or mend it."""
        if self.way in ON_AIR:
            self.gateway.online = up
        else:
            self.put_in(online=up)

    def put_in(self, **conditions):
        self.simulator._conditions.units["Mill"] = Conditions(**conditions)
        self.simulator._apply_conditions()

    def _go_on_air(self, folder, events):
        air, settings = self.simulator.air, {"via": self.way, "broker": self.url}
        if server := self.way in NETWORK_SERVERS and NETWORK_SERVERS[self.way](self.url):
            self.callback(server.close)
            settings = server.settings | {"delay_s": 0.2, "gap_s": 0.3}
        set_gateways([EUI], settings | {"sf": 7}, actor="test")
        if server:
            server.radio = Concentrator(air, EUI, posts()[0].settings)
            server.devices = lorawan_devices(EUI, self.keys)
            self._steps.append(lambda: server.step(time.monotonic()))
        else:
            self.simulator.set_fleet([], posts())
        self.gateway = server or self.simulator.gateways[EUI]
        self.modem = self.enter_context(closing(Rak3172(air, [EUI], server and server.joins)))
        self._steps.append(self.modem.step)
        config = unit_config(Unit.objects.get(), self.keys)
        driver = rak3172.Rak3172(config.lora.model_copy(update={"serial": self.modem.port}))
        self.simulator.add(
            Agent(config, folder / "s.json", LogOutput("Mill", events), modem=driver)
        )
