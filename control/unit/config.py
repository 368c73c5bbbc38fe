"""A unit's TOML file: who it is, whom it trusts, its links, and what is wired to it."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator

from control import ControlError
from control.links.brokers import Login, checked_url, read_broker_ca, read_broker_file
from control.links.connections import Connection
from control.links.lora.modem import ModemConfig
from control.links.mqtt import topic
from control.links.tls import client_context
from control.protocol import UnitKey, Verifier
from control.unit.hardware.wiring import Table, Wiring
from control.unit.toml_files import load_toml
from control.unit.trust import verifier_for

MAX_TOML_BYTES = 1 << 20
RELAY_KEYS = ("relay", "enable")

M = TypeVar("M", bound=BaseModel)


def _checked_certificate(pem: str) -> str:
    client_context(pem)
    return pem


HexKey = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class MqttConfig(Table):
    urls: list[Annotated[str, AfterValidator(checked_url)]] = Field(min_length=1)
    urls_file: str | None = None
    username: str
    password: str = Field(repr=False)
    client_id: str = Field(repr=False)
    ca_certificate: Annotated[str, AfterValidator(_checked_certificate)] | None = None

    def current_urls(self) -> list[str]:
        return (read_broker_file(Path(self.urls_file)) if self.urls_file else []) or self.urls

    def current_ca(self) -> str | None:
        noted = read_broker_ca(Path(self.urls_file)) if self.urls_file else None
        return noted or self.ca_certificate


class UnitConfig(Wiring):
    format_version: Literal[1]
    name: str
    network: str = Field(pattern="^[0-9a-f]{8}$")
    address: int = Field(ge=0, lt=1 << 23)
    signing_key: HexKey
    unit_key: HexKey = Field(repr=False)
    state_file: str | None = None
    mqtt: MqttConfig | None = None
    lora: ModemConfig | None = None

    @model_validator(mode="after")
    def _check_links(self) -> Self:
        if not (self.mqtt or self.lora):
            raise ValueError("it needs a link: [mqtt], [lora] or both")
        return self

    def verifier(self) -> Verifier:
        return verifier_for(int(self.network, 16), bytes.fromhex(self.signing_key))

    def key(self) -> UnitKey:
        return UnitKey(int(self.network, 16), self.address, bytes.fromhex(self.unit_key))

    def topic(self, leaf: Literal["down", "up", "lost"]) -> str:
        return topic(int(self.network, 16), self.address, leaf)

    def connection(self) -> Connection | None:
        if self.mqtt is None:
            return None
        login = Login(self.mqtt.username, self.mqtt.password, self.mqtt.client_id)
        return Connection(
            self.mqtt.current_urls,
            login,
            [self.topic("down")],
            (self.topic("lost"), b"lost"),
            self.mqtt.current_ca,
        )


def read_toml(path: Path, model: type[M]) -> M:
    try:
        return model.model_validate(load_toml(path, MAX_TOML_BYTES))
    except ValidationError as error:
        # The values are left out: some are secrets.
        causes = (f"{_key(each['loc'])}: {each['msg']}" for each in error.errors())
        raise ControlError(f"{path}: {'; '.join(causes)}") from None


def _key(place: tuple[int | str, ...]) -> str:
    """As the file has it. Pydantic puts a relay's kind after its name."""
    parts = [str(part) for before, part in pairwise(("", *place)) if before not in RELAY_KEYS]
    return ".".join(parts or ["wiring"])
