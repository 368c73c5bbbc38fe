"""The study file: its keys, their defaults and their limits."""

import re
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from gis_data.notes import Notes
from gis_data.options import ReadOptions, parse_crs
from planning.acoustics import dsns
from planning.acoustics.air import Air, Weather
from planning.models import Model
from planning.schema import Table, check, parse_toml, read_text

Period = Literal["day", "night"]
Listeners = Literal["outdoors", "indoors"]
Unit = Literal["m", "ft"]

WINDOWS_PATH = re.compile(r'(?<!\\)"[^"\n]{0,1000}\.\w{2,7}"')


class Source(Table):
    """A layer, written as a path, a list of paths, or a table with `path` and options."""

    takes_rasters: ClassVar[bool] = False
    paths: tuple[Path, ...] = Field((), alias="path")
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None
    x: str | None = None
    y: str | None = None
    where: dict[str, str | int] = {}
    positions: Path | None = None

    def options(self, purpose: str) -> ReadOptions:
        return ReadOptions(
            purpose=purpose,
            column=getattr(self, "height", None),
            unit=getattr(self, "unit", None),
            where=tuple((column, str(cell)) for column, cell in self.where.items()),
            **{
                key: getattr(self, key)
                for key in ("layer", "crs", "encoding", "x", "y", "positions")
            },
        )

    @field_validator("crs", mode="before")
    @classmethod
    def _known_crs(cls, value: Any) -> Any:
        text = f"EPSG:{value}" if isinstance(value, int) else value
        if isinstance(text, str):
            parse_crs(text)
        return text

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | list) else value

    @field_validator("paths", mode="before")
    @classmethod
    def _resolve(cls, value: Any, info: ValidationInfo) -> Any:
        names = value if isinstance(value, list) else [value]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise ValueError("give a file name, or a list of them")
        return [_find(name, info) for name in names]

    @field_validator("positions", mode="before")
    @classmethod
    def _resolve_one(cls, value: Any, info: ValidationInfo) -> Any:
        return _find(value, info) if isinstance(value, str) else value


def _find(name: str, info: ValidationInfo) -> Path:
    """Windows writes backslashes, and minds no letter case."""
    path: Path = (info.context or {}).get("folder", Path()) / name.replace("\\", "/")
    try:
        found = Path(path.anchor)
        for part in path.relative_to(found).parts:
            alike = [] if (found / part).exists() else list(found.iterdir())
            alike = [other for other in alike if other.name.casefold() == part.casefold()]
            found = alike[0] if len(alike) == 1 else found / part
        if found.exists():
            return found
    except OSError:
        pass
    raise ValueError(f"no such file: {path}")


class TerrainSource(Source):
    takes_rasters = True
    height: str | None = None
    unit: Unit | None = None


class BuildingSource(Source):
    height: str | None = None
    unit: Unit | None = None
    default_height_m: float = Field(9, gt=0, le=1000)


class PopulationSource(Source):
    takes_rasters = True
    count: str | None = None
    total: float | None = Field(None, gt=0, le=1e10)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.paths and self.total:
            raise ValueError("give either path or total, not both")
        return self


class NoiseSource(Source):
    takes_rasters = True
    level: str | None = None
    default_db: float = Field(55, ge=0, le=140)
    within_m: float = Field(200, gt=0, le=5000)


class NightNoiseSource(NoiseSource):
    default_db: float = Field(45, ge=0, le=140)


class ForestSource(Source):
    height_m: float = Field(15, gt=0, le=100)


class HearingSource(Source):
    extra_db: float = Field(10, ge=0, le=60)
    visual: bool = False


class MeasurementSource(Source):
    level: str | None = None
    weather: Weather = "calm"
    correct: bool = False


class GroundSource(Source):
    factor: str | None = None
    default_factor: float = Field(0.5, ge=0, le=1)


class SirenSource(Source):
    model: str | None = None
    upgrade: bool = True
    retire: bool = False


class SiteSource(Source):
    propose: bool = False  # besides those listed
    power_cost: float | None = Field(None, ge=0, le=1e12)


class RegionSource(Source):
    floor: float = Field(0.8, ge=0, le=1)


class Criteria(Table):
    min_db: float = Field(dsns.MIN_DB, ge=0, le=140)
    margin_db: float = Field(dsns.MARGIN_DB, ge=0, le=60)
    max_db: float = Field(118, ge=60, le=180)
    indoor_loss_db: float | None = Field(None, ge=0, le=60)
    period: Period = "day"
    listeners: Listeners = "outdoors"


class Goal(Table):
    coverage: float | None = Field(None, gt=0, le=1)
    budget: float | None = Field(None, gt=0)
    count: int | None = Field(None, gt=0)
    redundancy: int = Field(1, ge=1, le=4)
    seconds: float = Field(120, gt=0, le=86_400)  # the limit on the search

    @property
    def kind(self) -> str:
        return "budget" if self.budget else "count" if self.count else "coverage"

    @property
    def value(self) -> float:
        return self.budget or self.count or self.coverage or 0.95

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if sum(value is not None for value in (self.coverage, self.budget, self.count)) > 1:
            raise ValueError("give only one of coverage, budget and count")
        return self


class RadioSettings(Table):
    place: bool | None = None  # new gateways; by default, only if none is listed
    redundancy: int = Field(default=1, ge=1, le=2)
    mqtt: bool = True  # whether units have it too
    sf: int = Field(default=9, ge=7, le=12)
    margin_db: float = Field(default=15, ge=0, le=60)
    height_m: float = Field(default=20, gt=0, le=1000)
    range_m: float = Field(default=20_000, gt=0, le=100_000)
    frequency_mhz: float = Field(default=869.525, ge=150, le=960)
    duty: float = Field(default=0.1, gt=0, le=1)
    gateway_dbm: int = Field(default=27, ge=0, le=36)
    unit_dbm: float = Field(default=16, ge=0, le=36)
    gateway_gain_dbi: float = Field(default=3, ge=-10, le=20)
    unit_gain_dbi: float = Field(default=2, ge=-10, le=20)


class StudyFile(Table):
    format_version: Literal[1] = 1
    name: str = Field(min_length=1, max_length=80)
    language: Literal["en", "uk"] = "en"
    cell_m: float = Field(10, gt=0, le=500)
    range_m: float = Field(3000, gt=0, le=20_000)
    weather: Weather = "adverse"
    air: Air = Air()
    area: Source = Source()
    terrain: TerrainSource = TerrainSource()
    buildings: BuildingSource = BuildingSource()
    population: PopulationSource = PopulationSource()
    noise: NoiseSource = NoiseSource()
    ground: GroundSource = GroundSource()
    night_noise: NightNoiseSource | None = None
    forest: ForestSource = ForestSource()
    hearing: HearingSource = HearingSource()
    measurements: MeasurementSource = MeasurementSource()
    sirens: SirenSource = SirenSource()
    sites: SiteSource = SiteSource()
    gateways: Source = Source()
    exclude: Source = Source()
    places: Source = Source()
    regions: RegionSource = RegionSource()
    credits: tuple[str, ...] = Field((), max_length=20)  # for the sources of the data
    criteria: Criteria = Criteria()
    goal: Goal = Goal()
    radio: RadioSettings | None = None
    models: tuple[Model, ...] = Field((), alias="model", max_length=50)

    @property
    def sources(self) -> dict[str, Source]:
        """The layers that name files, by their keys."""
        return {key: value for key, value in self if isinstance(value, Source) and value.paths}

    def reach_m(self, key: str) -> float:
        """From how far outside the area a layer's rows can matter."""
        return (self.radio or RadioSettings()).range_m if key == "gateways" else self.range_m

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [model.name.casefold() for model in self.models]
        for model in self.models:
            if names.count(model.name.casefold()) > 1:
                raise ValueError(f"two models are named '{model.name}'")
        if self.criteria.period == "night" and not self.night_noise:
            raise ValueError('period = "night" needs night_noise')
        if self.criteria.listeners == "indoors" and self.criteria.indoor_loss_db is None:
            raise ValueError('listeners = "indoors" needs indoor_loss_db')
        if self.range_m < self.cell_m:
            raise ValueError("range_m is shorter than one cell")
        return self


def _keep_backslashes(string: re.Match[str]) -> str:
    """In "data\\new.shp", typed with one backslash, TOML would see a line break."""
    unescaped = re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", string[0])
    return string[0].replace("\\", "/") if "\\" in unescaped else string[0]


def read_study_keys(path: Path, notes: Notes | None = None) -> dict[str, Any]:
    return parse_toml(WINDOWS_PATH.sub(_keep_backslashes, read_text(path, notes)), path)


def read_study_file(path: Path, notes: Notes | None = None) -> StudyFile:
    return check(StudyFile, {"name": path.stem[:80], **read_study_keys(path, notes)}, path)
