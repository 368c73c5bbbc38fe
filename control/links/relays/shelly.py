"""Shelly, from its second generation, by RPC over MQTT."""

import itertools
import json
from typing import Any

from control.links.brokers import split_url, uses_tls
from control.links.relays import BACKSTOP_S, LONGEST_ON_S, Answer, Command

SERVER_TOPICS = ["+/reply/rpc", "+/events/rpc", "+/online", "+/rpc", "+/command/+"]
SHORTEST_ON_S = 0.1
LONGEST_BACKSTOP_S = 600
SAFE = {"initial_state": "off", "auto_on": False, "auto_off": True, "in_mode": "detached"}


class Shelly:
    def __init__(self, name: str) -> None:
        self._name, self._ids = name, itertools.count(1)

    def on(self, seconds: float) -> Command:
        return self._call("Switch.Set", on=True, toggle_after=round(max(seconds, SHORTEST_ON_S), 2))

    def off(self) -> list[Command]:
        return [self._call("Switch.Set", on=False)]  # with `toggle_after` it would come on again

    def ask_state(self) -> Command:
        return self._call("Switch.GetStatus")

    def ask_settings(self) -> list[Command]:
        return [self._call("Switch.GetConfig")]

    def is_command(self, topic: str) -> bool:
        return topic == f"{self._name}/rpc" or topic.startswith(f"{self._name}/command/")

    def read(self, topic: str, payload: bytes) -> Answer:
        if topic.endswith("/online"):
            return Answer(online=payload == b"true")
        said = json.loads(payload)
        switch = said.get("result") or said.get("params", {}).get("switch:0", {})
        findings = _judge(switch) if "initial_state" in switch else {}
        return Answer(switch.get("output"), findings=findings)

    def topics(self) -> tuple[list[str], list[str]]:
        leaves = "reply/rpc", "events/rpc", "online", "status/#"
        own = [f"{self._name}/{leaf}" for leaf in leaves]
        return own, [f"{self._name}/rpc", f"{self._name}/command", f"{self._name}/command/#"]

    def set_up(self, url: str, username: str, password: str, client_id: str) -> str:
        mqtt = {
            "enable": True,
            "server": "{}:{}".format(*split_url(url)),
            "ssl_ca": "user_ca.pem" if uses_tls(url) else None,
            "client_id": client_id,
            "user": username,
            "pass": password,
            "topic_prefix": self._name,
            "rpc_ntf": True,
            "enable_control": False,
        }
        calls = {
            "Switch.SetConfig": {"id": 0, "config": SAFE | {"auto_off_delay": BACKSTOP_S}},
            "MQTT.SetConfig": {"config": mqtt},
            "Shelly.Reboot": {},
        }
        lines = (json.dumps({"id": 1, "method": m, "params": p}) for m, p in calls.items())
        return "POST each line to http://THE-RELAY/rpc:\n" + "\n".join(lines) + "\n"

    def _call(self, method: str, **params: object) -> Command:
        request = {"id": next(self._ids), "src": f"{self._name}/reply", "method": method}
        return f"{self._name}/rpc", json.dumps(request | {"params": {"id": 0, **params}}).encode()


def _judge(config: dict[str, Any]) -> dict[str, str]:
    # A model with no input has no `in_mode`.
    wrong = {key: config.get(key, value) != value for key, value in SAFE.items()}
    findings = {key: f"set {key} {json.dumps(SAFE[key])}" * bad for key, bad in wrong.items()}
    safe = LONGEST_ON_S < config.get("auto_off_delay", 0) <= LONGEST_BACKSTOP_S
    return findings | {"auto_off_delay": "" if safe else f"set auto_off_delay {BACKSTOP_S}"}
