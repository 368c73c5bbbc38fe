"""A simulated gateway that runs ChirpStack's MQTT Forwarder."""

import secrets
from contextlib import suppress

from chirpstack_api import gw

from control.links.brokers import Login
from control.links.connections import Connection, Message, Switchboard
from control.links.lora.carriers import MALFORMED
from control.links.lora.forwarder import gateway_topic
from control.links.lora.messages import dump, parse
from control.links.lora.radio import airtime_s
from control.unit.simulation.gateways import RSSI_DBM, SNR_DB, Concentrator


class ForwarderGateway:
    def __init__(self, radio: Concentrator) -> None:
        self.radio, self.online, settings = radio, True, radio.settings
        self._json, self._switchboard = settings.via == "forwarder-json", Switchboard()
        login = Login(settings.username, settings.password, secrets.token_hex(11))
        will = self._topic("state/conn"), dump(gw.ConnState(gateway_id=radio.eui), self._json)
        topics = [self._topic("command/down")]
        self._connection = Connection(lambda: [settings.broker], login, topics, will)
        self._switchboard.connections.add(self._connection)

    def step(self, now: float) -> None:
        bursts = self.radio.take()
        if not self.online:
            self._connection.close()
            return
        for _, event in self._switchboard.poll(0):
            if isinstance(event, Message):
                with suppress(*MALFORMED):
                    self._transmit(event.payload, now)
            else:
                self._publish("state/conn", gw.ConnState(gateway_id=self.radio.eui, state="ONLINE"))
        for burst in bursts:
            heard = {"gateway_id": self.radio.eui, "rssi": RSSI_DBM, "snr": SNR_DB}
            frame = gw.UplinkFrame(phy_payload=burst.payload, rx_info=heard)
            frame.tx_info.frequency, frame.rx_info.crc_status = burst.channel[0], gw.CRC_OK
            self._publish("event/up", frame)

    def close(self) -> None:
        self.radio.close()
        self._switchboard.close()

    def _topic(self, leaf: str) -> str:
        return gateway_topic(self.radio.settings, self.radio.eui, leaf)

    def _publish(self, leaf: str, message: object) -> None:
        self._connection.publish(self._topic(leaf), dump(message, self._json))

    def _transmit(self, payload: bytes, now: float) -> None:
        frame = parse(gw.DownlinkFrame(), payload)
        if frame.gateway_id != self.radio.eui or payload.startswith(b"{") != self._json:
            return
        item = frame.items[0]
        lora, error = item.tx_info.modulation.lora, "TOO_LATE"
        sf = lora.spreading_factor
        if item.tx_info.timing.HasField("immediately") and lora.code_rate == gw.CR_4_5:
            length_s = airtime_s(
                len(item.phy_payload), sf, lora.bandwidth // 1000, crc=not lora.no_crc
            )
            channel = item.tx_info.frequency, -sf if lora.polarization_inversion else sf
            error = self.radio.transmit(item.phy_payload, channel, length_s, now)
        ack = gw.DownlinkTxAck(gateway_id=frame.gateway_id, downlink_id=frame.downlink_id)
        ack.items.add(status=error or "OK")
        self._publish("event/ack", ack)
