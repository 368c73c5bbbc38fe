"""The files in which a server leaves what the emergency command needs."""

from pathlib import Path
from typing import Any, Literal, TypeVar

from django.conf import settings
from pydantic import BaseModel, Field

from control import ControlError
from control.unit.files import write_atomically

Stored = TypeVar("Stored", bound=BaseModel)


class Siren(BaseModel):
    name: str
    secret: str = Field(repr=False, pattern="^[0-9a-f]{64}$")
    links: str


class Fleet(BaseModel):
    format_version: Literal[1] = 1
    network: int
    units: dict[int, Siren]  # by address; none that is revoked
    regions: dict[str, list[int]]  # by code
    signals: list[dict[str, Any]]  # the installation's own
    highest_address: int | None


class Standing(BaseModel):
    """An order that has not reached its end time."""

    number: int
    ends_at_ms: int
    priority: int = 0
    meaning: str = ""
    mode: str = ""
    staged: bool = False
    addresses: set[int] = set()
    stopped: set[int] = set()  # those of them on which it is stopped


class Orders(BaseModel):
    format_version: Literal[1] = 1
    standing: list[Standing] = []
    alarmed: set[int] = set()  # the units in a site's alarm


def folder() -> Path:
    return Path(settings.UVAHA_HOME) / "emergency"


def fleet_path() -> Path:
    return folder() / "fleet.json"


def orders_path() -> Path:
    return folder() / "orders.json"


def read_fleet() -> Fleet:
    return read(fleet_path(), Fleet)


def read(path: Path, kind: type[Stored]) -> Stored:
    try:
        return kind.model_validate_json(path.read_bytes())
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}.") from None
    except ValueError:  # its text would quote the file, secrets and all
        raise ControlError(f"{path}: damaged, or from another version of Uvaha.") from None


def write(path: Path, content: BaseModel) -> None:
    folder().mkdir(mode=0o700, exist_ok=True)
    write_atomically(path, content.model_dump_json())
