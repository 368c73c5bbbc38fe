"""Simulated Tasmota and Shelly relays, built from their makers' documents, traps included."""

import json
import math
import time
from contextlib import suppress
from typing import Any, TextIO

from control.links.brokers import Login
from control.links.connections import Connection, Event, Message
from control.links.lora.carriers import MALFORMED
from control.links.relays import BACKSTOP_S, relay_name
from control.protocol import Fault
from control.unit.config import UnitConfig
from control.unit.simulation.conditions import Conditions


class Relay:
    """Its horn events name the signal `motor`: a relay does not know what it plays."""

    settings: dict[str, Any]

    def __init__(self, config: UnitConfig, events: TextIO | None) -> None:
        assert config.mqtt
        self.config, self.name = config, relay_name(int(config.network, 16), config.address)
        self.on, self.conditions = False, Conditions()
        self._events, self._timers = events, {"own": math.inf, "backstop": math.inf}
        self._stuck = self._was_on = False
        mqtt, (topics, will) = config.mqtt, self._topics()
        login = Login(mqtt.username, mqtt.password, mqtt.client_id)
        self.connection = Connection(mqtt.current_urls, login, topics, will, mqtt.current_ca)

    @property
    def plugged(self) -> bool:
        return self.conditions.mains and self.conditions.online and self.conditions.mqtt

    def put_in(self, conditions: Conditions) -> None:
        before, self.conditions = self.conditions, conditions
        self._stuck = conditions.mains and Fault.UNORDERED.name in map(str.upper, conditions.faults)
        if before.mains and not conditions.mains:
            self._was_on, self._timers = self.on, dict.fromkeys(self._timers, math.inf)
            self._switch(False)
        elif conditions.mains and not before.mains:
            self._switch(self._was_on and self._restores())
        elif before.faults != conditions.faults:
            self._switch(False)

    def handle(self, event: Event) -> None:
        if isinstance(event, Message):
            with suppress(*MALFORMED):
                self._obey(event)
        else:
            self._greet()

    def step(self) -> None:
        for name, at in self._timers.items():
            if time.monotonic() >= at:
                self._timers[name] = math.inf
                self._switch(name == "own" and self._toggles() and not self.on)

    def _switch(self, on: bool) -> None:
        on = on or self._stuck
        if on and (backstop_s := self._backstop_s()):
            self._timers["backstop"] = time.monotonic() + backstop_s
        if on != self.on:
            self.on = on
            if self._events:
                event = "sound_start" if on else "sound_stop"
                line = {
                    "unit": self.config.name,
                    "event": event,
                    "signal": "motor",
                    "at": time.time(),
                }
                self._events.write(json.dumps(line) + "\n")
                self._events.flush()
            self._announce()

    def _publish(self, topic: str, body: object) -> None:
        self.connection.publish(
            topic, body if isinstance(body, bytes) else json.dumps(body).encode()
        )

    def _topics(self) -> tuple[list[str], tuple[str, bytes]]:
        raise NotImplementedError

    def _restores(self) -> bool:
        raise NotImplementedError

    def _backstop_s(self) -> float:
        raise NotImplementedError

    def _toggles(self) -> bool:
        return False

    def _greet(self) -> None:
        raise NotImplementedError

    def _announce(self) -> None:
        raise NotImplementedError

    def _obey(self, message: Message) -> None:
        raise NotImplementedError


class TasmotaRelay(Relay):
    def __init__(self, config: UnitConfig, events: TextIO | None) -> None:
        super().__init__(config, events)
        self.settings = {
            "PowerOnState": 0,
            "PulseTime1": {"Set": BACKSTOP_S + 100, "Remaining": 0},
            "SetOption65": "ON",
            "GroupTopic1": f"{self.name}-none",
            "PowerRetain": "OFF",
            "Version": "14.4.1(release-tasmota)",
        }

    def _topics(self) -> tuple[list[str], tuple[str, bytes]]:
        return [f"cmnd/{self.name}/#"], (f"tele/{self.name}/LWT", b"Offline")

    def _restores(self) -> bool:
        return bool(self.settings["PowerOnState"] == 3)

    def _backstop_s(self) -> float:
        number = float(self.settings["PulseTime1"]["Set"])
        return number / 10 if number <= 111 else number - 100

    def _greet(self) -> None:
        self._publish(f"tele/{self.name}/LWT", b"Online")

    def _announce(self) -> None:
        self._publish(f"stat/{self.name}/RESULT", self._state())
        self._publish(f"stat/{self.name}/POWER", self._state()["POWER"].encode())

    def _state(self) -> dict[str, str]:
        return {"POWER": "ON" if self.on else "OFF"}

    def _obey(self, message: Message) -> None:
        command, text = message.topic.rpartition("/")[2], message.payload.decode(errors="replace")
        reply = f"stat/{self.name}/RESULT"
        if command == "TimedPower1":
            self._timers["own"] = (
                time.monotonic() + int(text) / 1000 if text.isdecimal() else math.inf
            )
            self._switch(self.on or text.isdecimal())
            self._announce()
        elif command == "Power1":
            self._timers["backstop"] = math.inf  # even a question does this
            self._switch({"ON": True, "OFF": False}.get(text, self.on) if text else self.on)
            self._announce()
        elif command == "Status":
            version = {"StatusFWR": {"Version": self.settings["Version"]}}
            body = {"StatusSTS": self._state()} if text == "11" else version
            self._publish(f"stat/{self.name}/STATUS{text}", body)
        elif command in self.settings:
            self._publish(reply, {command: self.settings[command]})
        else:
            self._publish(
                reply, {"Backlog": "Empty"} if command == "Backlog" else {"Command": "Unknown"}
            )


class ShellyRelay(Relay):
    def __init__(self, config: UnitConfig, events: TextIO | None) -> None:
        super().__init__(config, events)
        self.settings = {
            "id": 0,
            "in_mode": "detached",
            "initial_state": "off",
            "auto_on": False,
            "auto_off": True,
            "auto_off_delay": BACKSTOP_S,
        }

    def _topics(self) -> tuple[list[str], tuple[str, bytes]]:
        return [f"{self.name}/rpc"], (f"{self.name}/online", b"false")

    def _restores(self) -> bool:
        return bool(self.settings["initial_state"] == "restore_last")

    def _backstop_s(self) -> float:
        return float(self.settings["auto_off"] and self.settings["auto_off_delay"])

    def _toggles(self) -> bool:
        return True

    def _greet(self) -> None:
        self._publish(f"{self.name}/online", b"true")

    def _announce(self) -> None:
        change = {"ts": time.time(), "switch:0": {"id": 0, "output": self.on}}
        self._publish(f"{self.name}/events/rpc", {"method": "NotifyStatus", "params": change})

    def _obey(self, message: Message) -> None:
        request = json.loads(message.payload or "{}")
        method, params = request.get("method"), request.get("params", {})
        results = {
            "Switch.GetStatus": {"id": 0, "output": self.on},
            "Switch.GetConfig": self.settings,
        }
        if method == "Switch.Set":
            results[method] = {"was_on": self.on}
            self._timers["own"] = time.monotonic() + params.get("toggle_after", math.inf)
            self._switch(params["on"])
        if "src" in request:
            error = {"error": {"code": 404, "message": f"No handler for {method}"}}
            outcome = {"result": results[method]} if method in results else error
            self._publish(
                f"{request['src']}/rpc", {"id": request["id"], "src": self.name, **outcome}
            )


RELAYS = {"tasmota": TasmotaRelay, "shelly": ShellyRelay}
