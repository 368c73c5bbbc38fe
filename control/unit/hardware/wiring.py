"""The tables of a unit's file that say what is wired to it."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from control.protocol import MAX_AMPLIFIERS, MAX_ORDER_S, Fault

FAULTS = {name.lower().replace("_", "-"): fault for name, fault in Fault.__members__.items()}

PinNumber = Annotated[int, Field(ge=0, le=53)]  # Broadcom's numbering


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Pin(Table):
    pin: PinNumber
    active_low: bool = False


class Coil(Table):
    coil: int = Field(ge=0, le=0xFFFF)
    device: int = Field(default=1, ge=1, le=255)  # 0 would reach every device, and none answers


class TcpCoil(Coil):
    host: str = Field(min_length=1)
    port: int = Field(default=502, ge=1, le=0xFFFF)


class SerialCoil(Coil):
    serial: str = Field(min_length=1)
    baud: int = Field(default=9600, gt=0)
    parity: Literal["N", "E", "O"] = "N"


def _kind_of_relay(table: object) -> str | None:
    keys = dict(table) if isinstance(table, dict | BaseModel) else {}
    return next((key for key in ("pin", "host", "serial") if key in keys), None)


RelayConfig = Annotated[
    Annotated[Pin, Tag("pin")]
    | Annotated[TcpCoil, Tag("host")]
    | Annotated[SerialCoil, Tag("serial")],
    Discriminator(
        _kind_of_relay,
        custom_error_type="relay",
        custom_error_message="must be a table with pin, host or serial",
    ),
]


def line_of(relay: RelayConfig) -> str:
    """Relays on one line have to take turns."""
    if isinstance(relay, Pin):
        return "GPIO"
    return relay.serial if isinstance(relay, SerialCoil) else f"{relay.host}:{relay.port}"


def name_of(relay: RelayConfig) -> str:
    if isinstance(relay, Pin):
        return f"pin {relay.pin}"
    return f"coil {relay.coil} of device {relay.device} at {line_of(relay)}"


class SpeakerConfig(Table):
    enable: RelayConfig | None = None


class MotorConfig(Table):
    relay: RelayConfig
    enable: RelayConfig | None = None
    shortest_step_s: float = Field(default=2, ge=0.1, le=25)
    max_run_s: float = Field(default=600, gt=0, le=MAX_ORDER_S)
    rest_s: float = Field(default=300, gt=0)


class StrobeConfig(Table):
    relay: RelayConfig


class ContactConfig(Table):
    """A dry contact between the pin and ground."""

    pin: PinNumber
    inverted: bool = False


def _fault_name(name: str) -> str:
    if name not in FAULTS:
        raise ValueError(f"the faults are {', '.join(FAULTS)}")
    return name


FaultName = Annotated[str, AfterValidator(_fault_name)]


class ContactsConfig(Table):
    mains: ContactConfig | None = None
    door: ContactConfig | None = None
    sound: ContactConfig | None = None
    amplifiers: list[ContactConfig] = Field(default=[], max_length=MAX_AMPLIFIERS)
    faults: dict[FaultName, ContactConfig] = {}


class ButtonConfig(Table):
    contact: ContactConfig | None = None
    signal: str = "attention-all"
    seconds: int | None = Field(default=None, ge=1, le=MAX_ORDER_S)


class BatteryConfig(Table):
    """The file holds per cent, unless the three other keys make it a voltage."""

    file: str
    volts_per_count: float | None = Field(default=None, gt=0)
    empty_volts: float | None = None
    full_volts: float | None = None

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if (self.volts_per_count, self.empty_volts, self.full_volts).count(None) not in (0, 3):
            raise ValueError("volts_per_count, empty_volts and full_volts go together")
        if self.volts_per_count and (self.full_volts or 0) <= (self.empty_volts or 0):
            raise ValueError("full_volts must be above empty_volts")
        return self


class ThermometerConfig(Table):
    file: str
    celsius_per_count: float = 0.001  # as in Linux's hwmon, thermal and 1-Wire files


class Wiring(Table):
    speaker: SpeakerConfig | None = None
    motor: MotorConfig | None = None
    strobe: StrobeConfig | None = None
    contacts: ContactsConfig = ContactsConfig()
    button: ButtonConfig = ButtonConfig()
    battery: BatteryConfig | None = None
    thermometer: ThermometerConfig | None = None

    def relays(self) -> list[RelayConfig]:
        """The most urgent to switch off comes first."""
        relays = (
            self.motor and self.motor.relay,
            self.motor and self.motor.enable,
            self.speaker and self.speaker.enable,
            self.strobe and self.strobe.relay,
        )
        return [relay for relay in relays if relay]

    def all_contacts(self) -> list[ContactConfig]:
        named = self.contacts.mains, self.contacts.door, self.contacts.sound, self.button.contact
        checks = *self.contacts.amplifiers, *self.contacts.faults.values()
        return [contact for contact in (*named, *checks) if contact]

    @model_validator(mode="after")
    def _check_clashes(self) -> Self:
        names = [*map(name_of, self.relays()), *(f"pin {c.pin}" for c in self.all_contacts())]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is used twice")
        ports = {(r.serial, r.baud, r.parity) for r in self.relays() if isinstance(r, SerialCoil)}
        if len(ports) > len({port for port, *_ in ports}):
            raise ValueError("relays on one serial port need the same baud and parity")
        return self
