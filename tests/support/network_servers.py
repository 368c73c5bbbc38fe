"""Stand-ins for ChirpStack and The Things Stack, each with one gateway on the simulated air.

ChirpStack's takes and gives the messages of `chirpstack-api`, through its generated gRPC service.
"""

import base64
import json
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc
from chirpstack_api import api, integration
from google.protobuf import empty_pb2, json_format

from control.links.brokers import Login
from control.links.connections import Connection, Message, Switchboard

APPLICATION = "7b1c2f0e-5d0a-4c57-9a43-0c1d2e3f4a5b"
GROUP, API_KEY = "0a6f3c52-1f0e-4d1b-8a55-6a1b2c3d4e5f", "an.api.key"


@dataclass
class Item:
    port: int
    data: bytes
    expires_at: float = float("inf")
    tags: tuple = ()


class NetworkServer:
    """`devices` is what `uvaha gateway devices` printed. While `online` is false, items wait."""

    def __init__(self, url, topics):
        self.online, self.queues, self.radio, self.devices = True, defaultdict(list), None, None
        self._connection = Connection(lambda: [url], Login("", "", "network-server"), topics)
        self._switchboard = Switchboard()
        self._switchboard.connections.add(self._connection)

    def joins(self, dev_eui, app_key):
        return any(
            (d["dev_eui"], d["app_key"]) == (dev_eui, app_key) for d in self.devices["devices"]
        )

    def step(self, now):
        for _, event in self._switchboard.poll(0):
            if isinstance(event, Message):
                self.obey(event)
        for burst in self.radio.take():
            if self.online:
                dev_eui, port, data = burst.payload.decode().split()
                self.report_uplink(dev_eui, int(port), bytes.fromhex(data))
        for to, items in list(self.queues.items()) if self.online else ():
            while items:
                if (item := items.pop(0)).expires_at > time.time():
                    self._transmit(to, item, now)

    def close(self):
        self._switchboard.close()

    def _transmit(self, to, item, now):
        group = self.devices["group"]
        channel = group["frequency_hz"], 12 - group["data_rate"]
        text = f"{to} {item.port} {item.data.hex()}".encode()
        self.radio.transmit(text, channel, self.radio.settings.down_s(len(item.data)), now)
        self.report_sent(to, item)


class ChirpStack(NetworkServer):
    def __init__(self, url):
        super().__init__(url, ["application/+/device/+/command/down"])
        self._grpc = grpc.server(ThreadPoolExecutor(1))
        api.add_MulticastGroupServiceServicer_to_server(_Groups(self), self._grpc)
        api.add_DeviceServiceServicer_to_server(_Devices(self), self._grpc)
        port = self._grpc.add_insecure_port("127.0.0.1:0")
        self._grpc.start()
        self.settings = {"via": "chirpstack", "broker": url, "api": f"http://127.0.0.1:{port}"}
        self.settings |= {"application": APPLICATION, "api_key": API_KEY, "group": GROUP}

    def queue_of(self, to, context):
        if ("authorization", f"Bearer {API_KEY}") not in context.invocation_metadata():
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "")
        known = {GROUP: self.devices["group"]["address"]}
        known |= {device["dev_eui"]: device["dev_eui"] for device in self.devices["devices"]}
        return (
            self.queues[known[to]] if to in known else context.abort(grpc.StatusCode.NOT_FOUND, "")
        )

    def report_uplink(self, dev_eui, port, data):
        heard = [{"gateway_id": self.radio.eui, "rssi": -101}]  # its SNR of 0 is left out
        self._emit("up", integration.UplinkEvent(f_port=port, data=data, rx_info=heard), dev_eui)

    def report_sent(self, to, item):
        pass

    def report_error(self, dev_eui):
        self._emit("log", integration.LogEvent(level="ERROR", code="DOWNLINK_GATEWAY"), dev_eui)

    def close(self):
        self._grpc.stop(0)
        super().close()

    def _emit(self, kind, event, dev_eui):
        event.device_info.dev_eui = dev_eui
        topic = f"application/{APPLICATION}/device/{dev_eui}/event/{kind}"
        self._connection.publish(topic, json_format.MessageToJson(event).encode())


def _item(queued):
    expiry = queued.expires_at.seconds if queued.HasField("expires_at") else float("inf")
    return Item(queued.f_port, queued.data, expiry)


class _Groups(api.MulticastGroupServiceServicer):
    def __init__(self, server):
        self.server = server

    def Enqueue(self, request, context):
        queued = request.queue_item
        self.server.queue_of(queued.multicast_group_id, context).append(_item(queued))
        return api.EnqueueMulticastGroupQueueItemResponse()

    def FlushQueue(self, request, context):
        self.server.queue_of(request.multicast_group_id, context).clear()
        return empty_pb2.Empty()


class _Devices(api.DeviceServiceServicer):
    def __init__(self, server):
        self.server = server

    def Enqueue(self, request, context):
        self.server.queue_of(request.queue_item.dev_eui, context).append(_item(request.queue_item))
        return api.EnqueueDeviceQueueItemResponse()

    def FlushQueue(self, request, context):
        self.server.queue_of(request.dev_eui, context).clear()
        return empty_pb2.Empty()


class ThingsStack(NetworkServer):
    BASE = "v3/sirens@ttn/devices"

    def __init__(self, url):
        super().__init__(url, [f"{self.BASE}/+/down/push", f"{self.BASE}/+/down/replace"])
        self.settings = {"via": "things-stack", "broker": url, "application": "sirens@ttn"}
        self.settings |= {"password": API_KEY, "gateway_id": "mast"}

    def obey(self, message):
        *_, device, _, verb = message.topic.split("/")
        to = self._addresses()[device]
        if verb == "replace":
            self.queues[to].clear()
        for down in json.loads(message.payload)["downlinks"]:
            named = [
                g["gateway_ids"]["gateway_id"]
                for g in down.get("class_b_c", {}).get("gateways", ())
            ]
            if device != self.devices["group"]["id"] or named == ["mast"]:
                data = base64.b64decode(down["frm_payload"])
                self.queues[to].append(Item(down["f_port"], data, tags=down["correlation_ids"]))

    def report_uplink(self, dev_eui, port, data):
        heard = [{"gateway_ids": {"gateway_id": "mast"}, "rssi": -101}]
        uplink = {
            "f_port": port,
            "frm_payload": base64.b64encode(data).decode(),
            "rx_metadata": heard,
        }
        self._emit(dev_eui, "up", {"uplink_message": uplink})

    def report_sent(self, to, item):
        self._emit(to, "down/sent", {"downlink_sent": {"correlation_ids": ["as:1", *item.tags]}})

    def report_error(self, dev_eui):
        self._emit(dev_eui, "down/failed", {"downlink_failed": {"error": {"name": "no_path"}}})

    def _addresses(self):
        group = self.devices["group"]
        return {group["id"]: group["address"]} | {
            d["id"]: d["dev_eui"] for d in self.devices["devices"]
        }

    def _emit(self, to, leaf, event):
        device = next(name for name, address in self._addresses().items() if address == to)
        self._connection.publish(f"{self.BASE}/{device}/{leaf}", json.dumps(event).encode())
