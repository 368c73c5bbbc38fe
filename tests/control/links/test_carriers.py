"""What is particular to each way to a gateway, and to the modem."""

import base64
import json
import socket
import time
from types import SimpleNamespace

import pytest
from chirpstack_api import gw
from google.protobuf import json_format

from control.fleet.gateways import set_gateways
from control.links.connections import Message
from control.links.lora.carriers import Reception, Refusal, Transmission
from control.links.lora.forwarder import Forwarder
from control.links.lora.gateways import GatewaySettings
from control.links.lora.semtech import Semtech
from tests.support.airfield import EUI
from tests.support.rig import NETWORK_SERVERS
from tests.support.waiting import wait_until

ID = "0102030405060708"
# A downlink as chirpstack-api writes it, with inverted polarity.
PUBLISHED = (
    "18072a210a030102031a1a0888cccf9e03101b1a0c1a0a08c8d00710092001280132020a003a10"
    "30313032303330343035303630373038"
)
DOWN = Transmission(ID, b"\1\2\3", None, True, 8)


@pytest.fixture
def udp():
    carrier = Semtech(("127.0.0.1", 0))
    carrier.gateways = {ID: GatewaySettings()}
    sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
    for each in sockets:
        each.connect(carrier._socket.getsockname())
        each.settimeout(5)
    yield carrier, *sockets
    for each in (carrier, *sockets):
        each.close()


def datagram(kind, body=b"", eui=ID):
    return b"\2ab" + bytes([kind]) + bytes.fromhex(eui) + body


def test_semtechs_exchange_is_as_its_protocol_says(udp):
    carrier, gateway, _ = udp
    gateway.send(datagram(2))
    wait_until(lambda: carrier.poll(0) or carrier.is_up(ID, 0))
    assert gateway.recv(99) == b"\2ab\4" and not carrier.is_up(ID, 60)
    carrier.transmit(DOWN, 1)
    answer = gateway.recv(999)
    assert (answer[0], answer[3]) == (2, 3)
    assert json.loads(answer[4:])["txpk"] == {
        **{"imme": True, "freq": 869.525, "rfch": 0, "powe": 27, "modu": "LORA"},
        **{"datr": "SF9BW125", "codr": "4/5", "ipol": False, "size": 3, "data": "AQID"},
    }
    packets = [{"stat": -1, "data": "AQID"}, {"stat": 1, "rssi": -101, "lsnr": 4.5, "data": "AQI"}]
    gateway.send(datagram(0, json.dumps({"rxpk": packets}).encode()))
    assert wait_until(lambda: carrier.poll(1)) == [Reception(ID, b"\1\2", -101, 4.5)]
    assert gateway.recv(99) == b"\2ab\1"


def test_nonsense_and_strangers_harm_no_gateway_and_an_impostor_diverts_nothing(udp):
    carrier, gateway, impostor = udp
    gateway.send(datagram(2))
    bodies = [b"{", b"[]", b'{"rxpk":[1]}', b'{"rxpk":[{"stat":1}]}', b"[" * 50_000, b"\xff"]
    for junk in (b"", b"\2", datagram(2, eui="ff" * 8), *(datagram(0, body) for body in bodies)):
        impostor.send(junk)
    impostor.send(datagram(2))
    gateway.send(datagram(5, b'{"txpk_ack":{"error":"TX_POWER"}}\0'))
    assert wait_until(lambda: carrier.poll(0)) == [Refusal(ID, "TX_POWER")]
    carrier.transmit(DOWN, 1)
    assert [gateway.recv(999)[3] for _ in range(2)] == [4, 3]


@pytest.mark.parametrize("via", ["forwarder", "forwarder-json"])
def test_the_forwarders_messages_are_the_published_ones(via):
    settings, sent = GatewaySettings(via=via, broker="mqtt://127.0.0.1:1"), []
    carrier = Forwarder(settings)
    carrier.gateways = {ID: settings}
    carrier._connection = SimpleNamespace(publish=lambda *both: sent.append(both), ready=True)
    carrier.transmit(DOWN, 0)
    [(topic, payload)], expected = sent, gw.DownlinkFrame.FromString(bytes.fromhex(PUBLISHED))
    expected.downlink_id = 1
    expected.items[0].tx_info.modulation.lora.polarization_inversion = False
    assert topic == f"eu868/gateway/{ID}/command/down"
    if via == "forwarder":
        assert payload == expected.SerializeToString()
    else:
        assert json_format.Parse(payload, gw.DownlinkFrame()) == expected

    def read(leaf, text):
        return carrier._read(Message(f"eu868/gateway/{ID}/{leaf}", text.encode()))

    # JSON leaves out what is zero: an SNR, a gateway that is offline, a frame that was ignored.
    up = {"phyPayload": base64.b64encode(b"\1").decode(), "rxInfo": {"rssi": -101, "new": 1}}
    assert read("event/up", json.dumps(up)) == [Reception(ID, b"\1", -101, 0)]
    assert read("event/ack", '{"items":[{}]}') == [Refusal(ID, "IGNORED")]
    read("state/conn", f'{{"gatewayId":"{ID}"}}')
    assert not carrier.is_up(ID, 0)


@pytest.mark.parametrize("way", NETWORK_SERVERS)
@pytest.mark.one_database
def test_a_network_servers_queue_keeps_nothing_stale_and_its_errors_are_faults(rig, way):
    rig = rig(way).join()
    rig.gateway.report_error(rig.gateway.devices["devices"][0]["dev_eui"])
    if way == "chirpstack":  # the other names only what it still has queued
        rig.until(lambda: "DOWNLINK_GATEWAY" in rig.faults().get("gateway-refusal", ""))
    rig.connect(False)
    rig.order(seconds=2)
    rig.run(2)
    queue = rig.gateway.queues[rig.gateway.devices["group"]["address"]]
    assert len(queue) <= 1
    if way == "things-stack":
        rig.gateway.report_error(rig.gateway.devices["group"]["address"])
        rig.until(lambda: "no_path" in rig.faults().get("gateway-refusal", ""))
        rig.until(lambda: not queue and "in time" in rig.faults()["gateway-refusal"])
    else:
        assert 0 < rig.until(lambda: queue)[0].expires_at - time.time() < 10
        set_gateways([EUI], {"api_key": "wrong"}, actor="test")
        rig.order()
        rig.until(lambda: "UNAUTHENTICATED" in rig.faults()["gateway-refusal"])


@pytest.mark.one_database
def test_a_modem_that_restarts_or_babbles_is_set_up_again_without_wearing_its_flash(rig):
    rig = rig("udp").join()
    writes = rig.modem.flash_writes
    rig.modem.say("\xff\xfe" * 900, "+EVT:RXP2P:-97:6:0", "+EVT:RXP2P RECEIVE ERROR", "")
    rig.modem.restart()
    activation = rig.order()
    rig.until(lambda: rig.summary(activation)["units"]["sounded"])
    assert rig.heard() == ["start"] and rig.modem.flash_writes == writes == 2
