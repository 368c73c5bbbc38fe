"""ChirpStack's MQTT Forwarder, with no network server behind it."""

import itertools

from chirpstack_api import gw

from control.links.connections import Message
from control.links.lora.carriers import BrokerCarrier, Event, Reception, Refusal, Transmission
from control.links.lora.gateways import GatewaySettings
from control.links.lora.messages import dump, parse
from control.links.lora.radio import hertz


def gateway_topic(settings: GatewaySettings, eui: str, leaf: str) -> str:
    return "/".join(filter(None, [settings.prefix.strip("/"), "gateway", eui, leaf]))


class Forwarder(BrokerCarrier):
    def __init__(self, settings: GatewaySettings) -> None:
        leaves = "event/up", "event/ack", "state/conn"
        super().__init__(settings, [gateway_topic(settings, "+", leaf) for leaf in leaves])
        self._offline: set[str] = set()
        self._ids = itertools.count(1)

    def is_up(self, eui: str, now: float) -> bool:
        return super().is_up(eui, now) and eui not in self._offline

    def transmit(self, transmission: Transmission, now: float) -> None:
        eui, settings = transmission.eui, self.gateways[transmission.eui]
        frame = gw.DownlinkFrame(downlink_id=next(self._ids) % (1 << 32), gateway_id=eui)
        info = frame.items.add(phy_payload=transmission.payload).tx_info
        info.frequency, info.power = hertz(settings.frequency_mhz), settings.power_dbm
        lora = info.modulation.lora
        lora.bandwidth, lora.spreading_factor = settings.bandwidth_khz * 1000, settings.sf
        lora.code_rate = gw.CR_4_5
        info.timing.immediately.SetInParent()
        payload = dump(frame, settings.via == "forwarder-json")
        self._connection.publish(gateway_topic(settings, eui, "command/down"), payload)

    def _read(self, message: Message) -> list[Event]:
        *_, eui, _, leaf = message.topic.split("/")
        if eui not in self.gateways:
            return []
        if leaf == "conn":
            online = parse(gw.ConnState(), message.payload).state == gw.ConnState.ONLINE
            self._offline = self._offline - {eui} if online else self._offline | {eui}
            return []
        if leaf == "up":
            frame = parse(gw.UplinkFrame(), message.payload)
            self._offline.discard(eui)
            return [Reception(eui, frame.phy_payload, frame.rx_info.rssi, frame.rx_info.snr)]
        statuses = [item.status for item in parse(gw.DownlinkTxAck(), message.payload).items]
        return [] if gw.OK in statuses else [Refusal(eui, gw.TxAckStatus.Name(statuses[0]))]
