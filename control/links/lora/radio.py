"""A radio's settings, and what follows from them: airtime, sizes and duty cycles."""

import math
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from control.protocol.radio import split

HOUR_S = 3600
LORAWAN_BYTES = 13
UPLINK_BYTES = 51
DIPOLE_DBI = 2.15


class SubBand(NamedTuple):
    low_mhz: float
    high_mhz: float
    duty: float
    erp_dbm: float


# ETSI EN 300 220, which Ukraine follows.
EU868 = (
    SubBand(863, 865, 0.001, 14),
    SubBand(865, 868, 0.01, 14),
    SubBand(868, 868.6, 0.01, 14),
    SubBand(868.7, 869.2, 0.001, 14),
    SubBand(869.4, 869.65, 0.1, 27),
    SubBand(869.7, 870, 0.01, 14),
)
PRESETS: dict[str, dict[str, Any]] = {
    "eu868": {},
    "us915": {
        "frequency_mhz": 923.3,
        "bandwidth_khz": 500,
        "uplinks_mhz": [round(903.9 + 0.2 * n, 1) for n in range(8)],
        "uplink_power_dbm": 20,
        "duty": 1,
        "uplink_duty": 1,
    },
    "as923": {
        "frequency_mhz": 923.2,
        "power_dbm": 16,
        "uplinks_mhz": [923.2, 923.4],
        "max_bytes": 53,
        "duty": 0.01,
        "uplink_duty": 0.01,
    },
}


def airtime_s(phy_bytes: int, sf: int, bandwidth_khz: int = 125, *, crc: bool = True) -> float:
    """At code rate 4/5, with a header and a preamble of 8 symbols."""
    symbol_s = (1 << sf) / (bandwidth_khz * 1000)
    bits_a_symbol = sf - 2 * (symbol_s > 0.016)
    blocks = math.ceil((8 * phy_bytes - 4 * sf + 28 + 16 * crc) / (4 * bits_a_symbol))
    return (8 + 4.25 + 8 + 5 * max(blocks, 0)) * symbol_s


def hertz(mhz: float) -> int:
    return round(mhz * 1e6)


class Radio(BaseModel):
    """What a gateway and its units must agree on."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    band: Literal["eu868", "us915", "as923"] = "eu868"
    lorawan: bool = False
    frequency_mhz: float = Field(default=869.525, ge=150, le=960)
    sf: int = Field(default=9, ge=7, le=12)
    bandwidth_khz: int = 125
    power_dbm: int = Field(default=27, ge=0, le=36)
    duty: float | None = Field(default=None, gt=0, le=1)
    max_bytes: int | None = Field(default=None, ge=UPLINK_BYTES, le=242)
    uplinks_mhz: list[float] = Field(
        default=[868.1, 867.1, 867.3, 868.3, 867.5, 867.7, 868.5, 867.9], min_length=1, max_length=8
    )
    uplink_power_dbm: int = Field(default=14, ge=5, le=22)
    uplink_duty: float | None = Field(default=None, gt=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _start_from_band(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return PRESETS.get(str(values.get("band")), {}) | values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bandwidth_khz not in (125, 250, 500):
            raise ValueError("bandwidth_khz is 125, 250 or 500")
        if len(set(self.uplinks_mhz)) < len(self.uplinks_mhz):
            raise ValueError("uplinks_mhz has a channel twice")
        uses = [(self.frequency_mhz, self.power_dbm, self.duty, "duty")]
        uses += [
            (f, self.uplink_power_dbm, self.uplink_duty, "uplink_duty") for f in self.uplinks_mhz
        ]
        for mhz, power_dbm, duty, key in uses:
            known = _sub_band(mhz)
            if not 150 <= mhz <= 960:
                raise ValueError(f"{mhz:g} MHz is not between 150 and 960")
            if duty is None and known is None:
                raise ValueError(f"{mhz:g} MHz is in no known sub-band, so give its {key}")
            if duty is None and known and power_dbm > known.erp_dbm + DIPOLE_DBI:
                most_dbm = math.floor(known.erp_dbm + DIPOLE_DBI)
                raise ValueError(f"{mhz:g} MHz allows a power of {most_dbm} dBm EIRP")
        return self

    def parts(self, frame: bytes) -> list[bytes]:
        slow = self.sf - math.log2(self.bandwidth_khz / 125)
        usual = 51 if slow >= 10 else 115 if slow >= 9 else 222
        return split(frame, self.max_bytes or usual + LORAWAN_BYTES * (not self.lorawan))

    def down_s(self, size: int) -> float:
        phy_bytes = size + LORAWAN_BYTES * self.lorawan
        return airtime_s(phy_bytes, self.sf, self.bandwidth_khz, crc=not self.lorawan)

    def up_s(self, size: int = UPLINK_BYTES) -> float:
        return airtime_s(size + LORAWAN_BYTES * self.lorawan, self.sf)

    def data_rates(self) -> tuple[int, int]:
        """LoRaWAN's numbers for it, down and up."""
        return (20 - self.sf, 10 - self.sf) if self.band == "us915" else (12 - self.sf,) * 2

    def down_allowance(self) -> tuple[str, float]:
        """The sub-band's name, and the seconds that it allows in an hour."""
        return _allowance(self.frequency_mhz, self.duty)

    def up_allowance(self, mhz: float) -> tuple[str, float]:
        return _allowance(mhz, self.uplink_duty)


def _sub_band(mhz: float) -> SubBand | None:
    return next((each for each in EU868 if each.low_mhz <= mhz < each.high_mhz), None)


def _allowance(mhz: float, duty: float | None) -> tuple[str, float]:
    if known := _sub_band(mhz):
        return f"{known.low_mhz:g}-{known.high_mhz:g}", (duty or known.duty) * HOUR_S
    return "other", (duty or 0) * HOUR_S
