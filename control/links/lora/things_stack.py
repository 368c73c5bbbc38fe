"""Through The Things Stack v3, by MQTT alone. Its queues have no expiry, so they are cleared."""

import base64
import json
from typing import Any

from control.links.connections import Message
from control.links.lora.carriers import (
    LORAWAN_PORT,
    BrokerCarrier,
    Event,
    Reception,
    Refusal,
    Transmission,
)
from control.links.lora.gateways import GatewaySettings, device_eui, group_id


class ThingsStack(BrokerCarrier):
    def __init__(self, settings: GatewaySettings, network: int) -> None:
        self._network, self._devices = network, f"v3/{settings.application}/devices"
        topics = [f"{self._devices}/+/{leaf}" for leaf in ("up", "down/sent", "down/failed")]
        super().__init__(settings, topics, username=settings.application)
        self._queued: dict[str, tuple[str, str, float]] = {}  # by device: gateway, tag and expiry
        self._count = 0

    def transmit(self, transmission: Transmission, now: float) -> None:
        eui, self._count = transmission.eui, self._count + 1
        downlink: dict[str, Any] = {
            "f_port": LORAWAN_PORT,
            "frm_payload": base64.b64encode(transmission.payload).decode(),
            "priority": "HIGH",
            "correlation_ids": [tag := f"uvaha:{self._count}"],
        }
        if transmission.address is None:
            device, ids = group_id(eui), {"gateway_id": self.gateways[eui].gateway_id}
            downlink["class_b_c"] = {"gateways": [{"gateway_ids": ids}]}
        else:
            device = f"eui-{device_eui(self._network, transmission.address)}"
        self._queued[device] = eui, tag, now + transmission.lifetime_s
        self._write(device, "replace" if transmission.first else "push", [downlink])

    def poll(self, now: float) -> list[Event]:
        events = super().poll(now)
        for device, (eui, _, expires_at) in list(self._queued.items()):
            if now >= expires_at and self._connection.ready:
                del self._queued[device]
                self._write(device, "replace", [])
                events.append(Refusal(eui, "The Things Stack did not send a frame in time"))
        return events

    def _write(self, device: str, verb: str, downlinks: list[dict[str, Any]]) -> None:
        payload = json.dumps({"downlinks": downlinks}).encode()
        self._connection.publish(f"{self._devices}/{device}/down/{verb}", payload)

    def _read(self, message: Message) -> list[Event]:
        device, leaf = message.topic.removeprefix(f"{self._devices}/").split("/", 1)
        event = json.loads(message.payload)
        if leaf == "up":
            return self._receptions(event["uplink_message"])
        eui, tag, _ = self._queued[device]
        if leaf == "down/sent":
            if tag in event["downlink_sent"]["correlation_ids"]:
                del self._queued[device]
            return []
        return [Refusal(eui, f"The Things Stack: {event['downlink_failed']['error']['name']}")]

    def _receptions(self, uplink: dict[str, Any]) -> list[Event]:
        if uplink.get("f_port") != LORAWAN_PORT:
            return []
        euis = {settings.gateway_id: eui for eui, settings in self.gateways.items()}
        return [
            Reception(
                euis.get(copy["gateway_ids"]["gateway_id"], ""),
                base64.b64decode(uplink["frm_payload"]),
                float(copy.get("rssi", 0)),
                float(copy.get("snr", 0)),  # zeros are left out
            )
            for copy in uplink["rx_metadata"]
        ]
