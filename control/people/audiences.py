"""Reading `audiences.npz`, which the planner writes. Like the importers, it loads the GIS stack."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from control import ControlError
from control.fleet.importers.common import MAX_ROWS, as_area, check_text
from control.fleet.models import NAME_LENGTH
from control.people.table import Floats, Indices

FORMAT_VERSION = 1
MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_500_000_000
DAMAGE = (
    *(ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError, AttributeError),
    *(zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError),
)


class AssessedSiren(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    name: str = Field(max_length=1000)
    lon: float
    lat: float
    model: str = Field(max_length=NAME_LENGTH)
    height_m: float = Field(gt=0)
    bearing_deg: float | None


class Header(BaseModel):
    name: str
    area: dict[str, Any]
    sirens: list[AssessedSiren] = Field(max_length=MAX_ROWS)


@dataclass(frozen=True, eq=False)
class Audiences:
    name: str
    area: shapely.Geometry
    sirens: list[AssessedSiren]
    # For each populated cell:
    lon: Floats
    lat: Floats
    people: Floats
    audience: Indices
    # Rows of an audience and a siren that it hears.
    heard: Indices
    data: bytes

    def totals(self) -> dict[str, Any]:
        covered = self.people[np.isin(self.audience, self.heard[:, 0])]
        people = {"people": round(self.people.sum()), "covered": round(covered.sum())}
        return {"units": len(self.sirens), **people}


def read_audiences(path: Path) -> Audiences:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ControlError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ControlError(f"{path}: is over {MAX_FILE_BYTES // 10**6} MB; use larger cells")
    return parse_audiences(data, str(path))


def parse_audiences(data: bytes, where: str) -> Audiences:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ControlError(f"{where}: unpacks to over {MAX_UNPACKED_BYTES // 10**6:,} MB")
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            found = _unpack(arrays, data, where)
        _check(found)
    except (ValidationError, *DAMAGE):
        raise ControlError(f"{where}: is damaged, or not a plan's audiences; plan again") from None
    return found


def _unpack(arrays: Any, data: bytes, where: str) -> Audiences:
    document = json.loads(arrays["header"].tobytes())
    if (version := document["format_version"]) != FORMAT_VERSION:
        raise ControlError(f"{where}: format version {version!s:.20} is not known")
    header = Header.model_validate(document)
    name = " ".join(header.name.split())
    check_text(name, f"{where}: name", NAME_LENGTH)
    return Audiences(
        name,
        as_area(shapely.geometry.shape(header.area), where),
        header.sirens,
        arrays["lon_e6"].astype(np.int32, casting="safe") / 1e6,
        arrays["lat_e6"].astype(np.int32, casting="safe") / 1e6,
        arrays["people"].astype(np.float64, casting="safe"),
        arrays["audience"].astype(np.int32, casting="safe"),
        arrays["heard"].astype(np.int32, casting="safe"),
        data,
    )


def _check(found: Audiences) -> None:
    cells = len(found.people)
    audience, siren = found.heard.T
    if not (
        found.area is not None
        and found.lon.shape == found.lat.shape == found.people.shape == (cells,)
        and found.audience.shape == (cells,)
        and found.heard.ndim == 2
        and ((abs(found.lon) <= 180) & (abs(found.lat) <= 90)).all()
        and ((found.people >= 0) & (found.people <= 1e10)).all()
        and ((found.audience >= 0) & (found.audience < cells)).all()
        and ((audience >= 0) & (audience < cells)).all()
        and ((siren >= 0) & (siren < len(found.sirens))).all()
    ):
        raise ValueError("the arrays do not fit together")
