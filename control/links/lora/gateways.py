"""A gateway: how it is reached, and the units that it serves."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from control.links.brokers import checked_url
from control.links.lora.radio import Radio

Way = Literal["udp", "forwarder", "forwarder-json", "chirpstack", "things-stack"]
NETWORK_SERVERS = "chirpstack", "things-stack"
NEEDS = {
    "forwarder": ("broker",),
    "forwarder-json": ("broker",),
    "chirpstack": ("broker", "application", "api", "api_key", "group"),
    "things-stack": ("broker", "application", "password", "gateway_id"),
}
# From handing a frame over until it is on the air, and between two frames, with each way's
# own defaults.
PACE_S = {"chirpstack": (1.2, 5.0), "things-stack": (1.0, 1.0)}
DIRECT_PACE_S = 0.1, 0.04
SECRETS = "password", "api_key"
TOPIC_LEVEL = r"^[\w@.-]{0,100}$"
KM_PER_DEGREE = 111.195


def read_eui(text: str) -> str | None:
    """As it is printed on labels and in consoles."""
    digits = re.sub(r"^(eui-|0x)|[\s:-]", "", text.casefold())
    return digits if re.fullmatch("[0-9a-f]{16}", digits) else None


class GatewaySettings(Radio):
    via: Way = "udp"
    reserve: float = Field(default=0.3, ge=0.05, le=0.8)
    overlap_km: float = Field(default=20, ge=0, le=500)
    delay_s: float = Field(ge=0, le=10)
    gap_s: float = Field(ge=0, le=30)
    broker: str = ""
    username: str = Field(default="", max_length=200)
    password: str = Field(default="", max_length=1000, repr=False)
    prefix: str = Field(default="eu868", pattern=r"^[\w@./-]{0,100}$")
    application: str = Field(default="", pattern=TOPIC_LEVEL)
    api: str = Field(default="", pattern=r"^(https?://[\w.\[\]:-]{1,200})?$")
    api_key: str = Field(default="", pattern=r"^[!-~]*$", max_length=1000, repr=False)
    group: str = Field(default="", pattern=TOPIC_LEVEL)
    gateway_id: str = Field(default="", pattern=TOPIC_LEVEL)

    @model_validator(mode="before")
    @classmethod
    def _follow_way(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        via = str(values.get("via"))
        delay_s, gap_s = PACE_S.get(via, DIRECT_PACE_S)
        return {"delay_s": delay_s, "gap_s": gap_s, **values, "lorawan": via in NETWORK_SERVERS}

    @model_validator(mode="after")
    def _check_way(self) -> Self:
        if lacking := [key for key in NEEDS.get(self.via, ()) if not getattr(self, key)]:
            raise ValueError(f"via={self.via} needs {', '.join(lacking)}")
        if self.broker:
            checked_url(self.broker)
        return self


@dataclass(frozen=True)
class Post:
    """A gateway in service."""

    eui: str
    settings: GatewaySettings
    lat: float
    lon: float
    addresses: frozenset[int]
    spare: frozenset[int] = frozenset()  # those of them for which it is the backup

    def km_to(self, lat: float, lon: float) -> float:
        east = ((lon - self.lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return math.hypot(east, lat - self.lat) * KM_PER_DEGREE

    def overlaps(self, other: "Post") -> bool:
        reach_km = max(self.settings.overlap_km, other.settings.overlap_km)
        near = self.km_to(other.lat, other.lon) < reach_km
        return other.eui != self.eui and (near or not self.addresses.isdisjoint(other.addresses))


def device_eui(network: int, address: int) -> str:
    """A unit's, on LoRaWAN. The first byte marks it as locally assigned."""
    return f"02{network:08x}{address:06x}"


def group_id(eui: str) -> str:
    """The Things Stack's multicast device for this gateway."""
    return f"uvaha-{eui}"
