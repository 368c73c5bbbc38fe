"""A unit's TOML file: who it is, whom it trusts and where its broker is."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from control import ControlError
from control.links.connections import Connection, Login, split_url
from control.links.mqtt import read_broker_file, topic
from control.protocol import UnitKey, Verifier


def _checked_url(url: str) -> str:
    try:
        split_url(url)
    except ControlError as error:
        raise ValueError(str(error)) from None
    return url


HexKey = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class MqttConfig(Table):
    urls: list[Annotated[str, AfterValidator(_checked_url)]] = Field(min_length=1)
    urls_file: str | None = None
    username: str
    password: str = Field(repr=False)
    client_id: str = Field(repr=False)

    def current_urls(self) -> list[str]:
        return (read_broker_file(Path(self.urls_file)) if self.urls_file else []) or self.urls


class UnitConfig(Table):
    format_version: Literal[1]
    name: str
    network: str = Field(pattern="^[0-9a-f]{8}$")
    address: int = Field(ge=0, lt=1 << 23)
    signing_key: HexKey
    unit_key: HexKey = Field(repr=False)
    state_file: str | None = None
    mqtt: MqttConfig

    def verifier(self) -> Verifier:
        return Verifier(int(self.network, 16), bytes.fromhex(self.signing_key))

    def key(self) -> UnitKey:
        return UnitKey(int(self.network, 16), self.address, bytes.fromhex(self.unit_key))

    def topic(self, leaf: Literal["down", "up", "lost"]) -> str:
        return topic(int(self.network, 16), self.address, leaf)

    def connection(self) -> Connection:
        login = Login(self.mqtt.username, self.mqtt.password, self.mqtt.client_id)
        return Connection(self.mqtt.current_urls, login, [self.topic("down")], self.topic("lost"))
