"""The room file as a whole: reading it, holding its parts to one another, and writing it."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Literal, Self

import shapely
import tomli_w
from pydantic import Field, model_validator

from planning.rooms.formulas import MATERIALS
from planning.rooms.tables import (
    Amplifier,
    Battery,
    Circuit,
    Lamp,
    Material,
    Model,
    Name,
    Part,
    Room,
    Speaker,
)
from planning.schema import check, parse_toml, read_text, suggest

MOST_ROOMS, MOST_DEVICES, MOST_TOTAL_M2 = 100, 2000, 50_000
WALL_SLACK_M = 0.01  # how far outside its room a rounded position may lie
NEAR_WALL_M = 0.5


class RoomFile(Part):
    format_version: Literal[1] = 1
    name: Name
    language: Literal["en", "uk"] = "en"
    margin_db: float = Field(15, ge=0, le=60)  # above the noise
    lamp_w: float = Field(1, ge=0, le=1000)
    lamp_range_m: float | None = Field(None, ge=2, le=500)
    seconds: float = Field(20, gt=0, le=300)  # the limit on the search
    materials: tuple[Material, ...] = Field((), alias="material", max_length=50)
    models: tuple[Model, ...] = Field(alias="model", min_length=1, max_length=10)
    rooms: tuple[Room, ...] = Field(alias="room", min_length=1, max_length=MOST_ROOMS)
    circuits: tuple[Circuit, ...] = Field((), alias="circuit", max_length=500)
    amplifiers: tuple[Amplifier, ...] = Field((), alias="amplifier", max_length=100)
    battery: Battery | None = None

    @property
    def alphas(self) -> dict[str, tuple[float, float]]:
        return MATERIALS | {own.name: (own.alpha_500, own.alpha_2k) for own in self.materials}

    @property
    def speakers(self) -> list[Speaker]:
        return [speaker for room in self.rooms for speaker in room.speakers]

    @property
    def lamps(self) -> list[Lamp]:
        return [lamp for room in self.rooms for lamp in room.lamps]

    @property
    def zones(self) -> dict[str, list[Room]]:
        """Rooms that name no zone form one, under the file's name."""
        zones: dict[str, list[Room]] = {}
        for room in self.rooms:
            zones.setdefault(room.zone or self.name, []).append(room)
        return zones

    @property
    def is_wired(self) -> bool:
        return any(device.circuit for room in self.rooms for device in room.devices)

    def model_of(self, speaker: Speaker) -> Model:
        return next(model for model in self.models if model.name == speaker.model)

    def document(self) -> dict[str, Any]:
        """As it would be read from TOML, without what goes without saying."""
        keys = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        return {"format_version": self.format_version, **keys}

    def toml(self) -> str:
        return tomli_w.dumps(self.document())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.speakers) + len(self.lamps) > MOST_DEVICES:
            raise ValueError(f"more than the limit of {MOST_DEVICES:,} speakers and lamps")
        if sum(room.outline.area for room in self.rooms) > MOST_TOTAL_M2:
            raise ValueError(f"more than the limit of {MOST_TOTAL_M2:,} m² of floor")
        _names_differ(self)
        for key, name, known in _references(self):
            if name is not None and name not in known:
                hint = suggest(name, list(known)) if known else "the file lists none"
                raise ValueError(f"{key}: nothing is named '{name}'; {hint}")
        for number, room in enumerate(self.rooms, 1):
            _fits_inside(room, f"room[{number}]")
        if self.is_wired:
            _require_wiring(self)
        return self


def read_room_file(path: Path) -> RoomFile:
    return room_file_of(parse_toml(read_text(path), path), path)


def room_file_of(document: dict[str, Any], path: Path) -> RoomFile:
    return check(RoomFile, {"name": path.stem[:80], **document}, path)


def _names_differ(file: RoomFile) -> None:
    for key in ("material", "model", "room", "circuit", "amplifier"):
        names = [part.name for part in getattr(file, f"{key}s")]
        for place, name in enumerate(names):
            if name in names[:place]:
                raise ValueError(f"{key}[{place + 1}].name: an earlier one is named '{name}' too")


def _devices(room: Room, key: str) -> Iterator[tuple[str, Speaker | Lamp]]:
    yield from ((f"{key}.speaker[{n}]", each) for n, each in enumerate(room.speakers, 1))
    yield from ((f"{key}.lamp[{n}]", each) for n, each in enumerate(room.lamps, 1))


def _references(file: RoomFile) -> Iterator[tuple[str, str | None, Collection[str]]]:
    """Each key that names something, with the name and those that it may be."""
    models, circuits = [m.name for m in file.models], [c.name for c in file.circuits]
    amplifiers = [amplifier.name for amplifier in file.amplifiers]
    for number, circuit in enumerate(file.circuits, 1):
        yield f"circuit[{number}].amplifier", circuit.amplifier, amplifiers
    for number, room in enumerate(file.rooms, 1):
        key = f"room[{number}]"
        yield f"{key}.model", room.model, models
        for part in ("floor", "ceiling", "walls"):
            yield f"{key}.{part}", getattr(room, part), file.alphas
        for place, surface in enumerate(room.surfaces, 1):
            yield f"{key}.surface[{place}].material", surface.material, file.alphas
        for where, device in _devices(room, key):
            yield f"{where}.model", getattr(device, "model", None), models
            yield f"{where}.circuit", device.circuit, circuits


def _fits_inside(room: Room, key: str) -> None:
    outline = room.outline
    if (room.mount_height_m or 0) > room.height_m:
        raise ValueError(f"{key}.mount_height_m: it is above the ceiling")
    points = ((f"{key}.point[{n}]", each) for n, each in enumerate(room.points, 1))
    for where, spot in (*points, *_devices(room, key)):
        position = shapely.Point(spot.x_m, spot.y_m)
        if outline.distance(position) > WALL_SLACK_M:
            raise ValueError(f"{where}.x_m: this position is outside the room")
        if not isinstance(spot, Speaker):
            continue
        if (spot.height_m or 0) > room.height_m:
            raise ValueError(f"{where}.height_m: it is above the ceiling")
        by_wall = spot.mount == "wall" and outline.boundary.distance(position) <= NEAR_WALL_M
        points_down = spot.tilt_deg == 90 or (spot.mount == "ceiling" and spot.tilt_deg is None)
        if spot.bearing_deg is None and not (by_wall or points_down):
            raise ValueError(f"{where}.bearing_deg: no wall is behind it, so say where it points")


def _require_wiring(file: RoomFile) -> None:
    """Every speaker hangs on an amplifier that can drive it."""
    circuits = {circuit.name: circuit for circuit in file.circuits}
    amplifiers = {amplifier.name: amplifier for amplifier in file.amplifiers}
    for number, room in enumerate(file.rooms, 1):
        for where, device in _devices(room, f"room[{number}]"):
            if device.circuit is None:
                raise ValueError(f"{where}.circuit: give all speakers and lamps a circuit, or none")
            if isinstance(device, Speaker):
                circuit = circuits[device.circuit]
                amplifier = amplifiers.get(circuit.amplifier or "")
                _can_drive(amplifier, circuit, file.model_of(device), f"{where}.circuit")


def _can_drive(amplifier: Amplifier | None, circuit: Circuit, model: Model, key: str) -> None:
    if amplifier is None or amplifier.spare:
        raise ValueError(f"{key}: circuit '{circuit.name}' needs an amplifier that is not a spare")
    if amplifier.is_line and circuit.wiring == "series":
        raise ValueError(f"{key}: circuit '{circuit.name}' is a 100 V line, so not in series")
    if amplifier.is_line and not model.suits_line:
        raise ValueError(
            f"{key}: model '{model.name}' needs watts, or an amplifier of low impedance"
        )
    if not amplifier.is_line and not model.ohms:
        raise ValueError(f"{key}: model '{model.name}' needs ohms, or a 100 V line")
