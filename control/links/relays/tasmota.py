"""Tasmota. Its replies name no request, so each is read by itself."""

import json
import re
from typing import Any

from control.links.brokers import split_url, uses_tls
from control.links.relays import BACKSTOP_S, LONGEST_ON_S, Answer, Command

SERVER_TOPICS = ["stat/+/+", "tele/+/+", "cmnd/+/+"]
TIMED_POWER_SINCE = 13, 4
STEP_MS = 50
LONGEST_BACKSTOP_S = 600


class Tasmota:
    def __init__(self, name: str) -> None:
        self._name = name

    def on(self, seconds: float) -> Command:
        # With no payload it would cancel its timer and stay on.
        return self._command("TimedPower1", str(max(int(seconds * 1000), STEP_MS)))

    def off(self) -> list[Command]:
        return [self._command("Backlog"), self._command("Power1", "OFF")]

    def ask_state(self) -> Command:
        # Not `Power1`, which restarts or cancels PulseTime even as a question.
        return self._command("Status", "11")

    def ask_settings(self) -> list[Command]:
        names = "PowerOnState", "PulseTime1", "SetOption65", "GroupTopic1", "PowerRetain"
        return [*map(self._command, names), self._command("Status", "2")]

    def is_command(self, topic: str) -> bool:
        return topic.startswith("cmnd/")

    def read(self, topic: str, payload: bytes) -> Answer:
        if topic.endswith("/LWT"):
            return Answer(online=payload == b"Online")
        if not payload.startswith(b"{"):
            return Answer()
        said = json.loads(payload)
        said = said.get("StatusSTS") or said.get("StatusFWR") or said
        power = said.get("POWER1", said.get("POWER"))
        return Answer(
            on=None if power is None else power == "ON",
            findings={key: text for key in said if (text := _judge(key, said[key])) is not None},
        )

    def topics(self) -> tuple[list[str], list[str]]:
        return [f"stat/{self._name}/#", f"tele/{self._name}/#"], [f"cmnd/{self._name}/#"]

    def set_up(self, url: str, username: str, password: str, client_id: str) -> str:
        host, port = split_url(url)
        safe = f"PowerOnState 0; PulseTime1 {BACKSTOP_S + 100}; SetOption65 1; PowerRetain 0"
        login = f"MqttUser {username}; MqttPassword {password}; MqttClient {client_id}"
        names = f"Topic {self._name}; GroupTopic1 {self._name}-none; FullTopic %prefix%/%topic%/"
        broker = f"MqttHost {host}; MqttPort {port}; SetOption103 {int(uses_tls(url))}"
        lines = "\n".join(f"Backlog {each}" for each in (safe, names, f"{broker}; {login}"))
        return f"Give these in Tasmota's console, one line at a time:\n{lines}\n"

    def _command(self, name: str, payload: str = "") -> Command:
        return f"cmnd/{self._name}/{name}", payload.encode()


def _judge(key: str, value: Any) -> str | None:
    """What to do about a setting: nothing if it is safe, and None if it is not one that counts."""
    match key:
        case "PowerOnState":
            return "" if value == 0 else "set PowerOnState 0"
        case "PulseTime1":
            safe = LONGEST_ON_S < value["Set"] - 100 <= LONGEST_BACKSTOP_S
            return "" if safe else f"set PulseTime1 {BACKSTOP_S + 100}"
        case "SetOption65":
            return "" if value == "ON" else "set SetOption65 1"
        case "GroupTopic1":
            return "change GroupTopic1" if value == "tasmotas" else ""
        case "PowerRetain":
            return "" if value == "OFF" else "set PowerRetain 0"
        case "Version":
            version = tuple(map(int, re.findall(r"\d{1,4}", value)[:2]))
            return "" if version >= TIMED_POWER_SINCE else "update the firmware to 13.4 or later"
    return None
