"""Through ChirpStack v4: its events by MQTT, and its queues by gRPC, which alone can flush them."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from urllib.parse import urlsplit

import grpc
from chirpstack_api import api, integration

from control.links.connections import Message
from control.links.lora.carriers import (
    LORAWAN_PORT,
    BrokerCarrier,
    Event,
    Reception,
    Refusal,
    Transmission,
)
from control.links.lora.gateways import GatewaySettings, device_eui
from control.links.lora.messages import parse

CALL_LIMIT_S = 3
# gRPC's own wait between tries at a lost server grows to two minutes.
OPTIONS = [("grpc.max_reconnect_backoff_ms", 1000), ("grpc.enable_http_proxy", 0)]


class ChirpStack(BrokerCarrier):
    def __init__(self, settings: GatewaySettings, network: int) -> None:
        events = f"application/{settings.application}/device/+/event"
        super().__init__(settings, [f"{events}/up", f"{events}/log"])
        self._network, url = network, urlsplit(settings.api)
        if url.scheme == "https":
            self._channel = grpc.secure_channel(url.netloc, grpc.ssl_channel_credentials(), OPTIONS)
        else:
            self._channel = grpc.insecure_channel(url.netloc, OPTIONS)
        # Its calls block, and one thread keeps them in order.
        self._caller = ThreadPoolExecutor(1, "chirpstack")
        self._calls: list[tuple[str, Future[None]]] = []
        self._sent_by: dict[str, str] = {}  # each device's gateway

    def transmit(self, transmission: Transmission, now: float) -> None:
        group, expires_at = (
            self.gateways[transmission.eui].group,
            time.time() + transmission.lifetime_s,
        )
        if transmission.address is not None:
            self._sent_by[device_eui(self._network, transmission.address)] = transmission.eui
        call = self._caller.submit(self._enqueue, transmission, group, expires_at)
        self._calls.append((transmission.eui, call))

    def poll(self, now: float) -> list[Event]:
        events = super().poll(now)
        while self._calls and self._calls[0][1].done():
            eui, call = self._calls.pop(0)
            if error := call.exception():
                reason = error.code().name if isinstance(error, grpc.RpcError) else repr(error)
                events.append(Refusal(eui, f"ChirpStack's API: {reason}"))
        return events

    def close(self) -> None:
        self._caller.shutdown(wait=False, cancel_futures=True)
        self._channel.close()
        super().close()

    def _enqueue(self, transmission: Transmission, group: str, expires_at: float) -> None:
        if time.time() >= expires_at:
            return
        item = {
            "f_port": LORAWAN_PORT,
            "data": transmission.payload,
            "expires_at": {"seconds": int(expires_at) + 1},
        }
        if transmission.address is None:
            service, whose = (
                api.MulticastGroupServiceStub(self._channel),
                {"multicast_group_id": group},
            )
            flush = api.FlushMulticastGroupQueueRequest(**whose)
            enqueue = api.EnqueueMulticastGroupQueueItemRequest(queue_item=item | whose)
        else:
            whose = {"dev_eui": device_eui(self._network, transmission.address)}
            service, flush = (
                api.DeviceServiceStub(self._channel),
                api.FlushDeviceQueueRequest(**whose),
            )
            enqueue = api.EnqueueDeviceQueueItemRequest(queue_item=item | whose)
        metadata = [("authorization", f"Bearer {self._settings.api_key}")]
        if transmission.first:  # the queue has no priorities, so a stop would wait behind the rest
            service.FlushQueue(flush, timeout=CALL_LIMIT_S, metadata=metadata)
        service.Enqueue(enqueue, timeout=CALL_LIMIT_S, metadata=metadata)

    def _read(self, message: Message) -> list[Event]:
        if message.topic.endswith("/up"):
            event = parse(integration.UplinkEvent(), message.payload)
            copies = event.rx_info if event.f_port == LORAWAN_PORT else ()
            return [Reception(copy.gateway_id, event.data, copy.rssi, copy.snr) for copy in copies]
        event = parse(integration.LogEvent(), message.payload)
        code, eui = (
            integration.LogCode.Name(event.code),
            self._sent_by.get(event.device_info.dev_eui),
        )
        about_downlink = code.startswith("DOWNLINK") or code in ("EXPIRED", "F_CNT_DOWN")
        return [Refusal(eui, f"ChirpStack: {code}")] if eui and about_downlink else []
