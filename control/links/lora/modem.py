"""The `[lora]` table of a unit's file, and what a unit asks of a modem."""

from typing import Annotated, Protocol, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from control.links.lora.radio import Radio

Key = Annotated[str, Field(pattern="^[0-9a-fA-F]{32}$")]


class Multicast(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    address: str = Field(pattern="^[0-9a-fA-F]{8}$")
    network_key: Key = Field(repr=False)
    app_key: Key = Field(repr=False)


class ModemConfig(Radio):
    serial: str
    baud: int = Field(default=115_200, ge=300, le=1_000_000)
    dev_eui: str | None = Field(default=None, pattern="^[0-9a-fA-F]{16}$")
    app_key: Key | None = Field(default=None, repr=False)
    multicast: list[Multicast] = Field(default=[], max_length=4)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.lorawan and not (self.dev_eui and self.app_key and self.multicast):
            raise ValueError("lorawan needs dev_eui, app_key and multicast")
        return self


class Modem(Protocol):
    """No method may block."""

    @property
    def ready(self) -> bool: ...

    def take(self) -> list[tuple[bytes, float]]:
        """What it has received, each with the monotonic time at which that ended."""

    def send(self, payload: bytes, frequency_mhz: float) -> None:
        """Now or never. On LoRaWAN the modem picks the channel."""

    def close(self) -> None: ...
