"""A scene file: one source, one receiver and what lies between them."""

import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import shapely
from pydantic import ConfigDict, Field, model_validator

from gis_data.errors import InputError
from planning.acoustics.air import Air, Weather
from planning.acoustics.bands import OCTAVES_HZ, Band, a_weight_db
from planning.acoustics.path.geometry import Building, Frame, Geometry, Obstacle, Strips, Wall
from planning.acoustics.path.trace import sum_db, trace
from planning.schema import Table, check, read_text

LONGEST_M = 50_000

Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Ring = Annotated[list[tuple[Metres, Metres]], Field(min_length=3, max_length=10_000)]


class Part(Table):
    # Scenes carry titles, notes and expected values. Only a near miss of a real key is an error.
    model_config = ConfigDict(extra="ignore")


class End(Part):
    xyz: tuple[Metres, Metres, Metres]
    height_agl: float | None = Field(None, gt=0, le=2000)

    @property
    def height_m(self) -> float:
        return self.height_agl or self.xyz[2]


class GroundArea(Part):
    factor: float = Field(alias="G", ge=0, le=1)
    polygon: Ring


class Ground(Part):
    method: Literal["general"] = "general"
    default_factor: float = Field(0.5, alias="default_G", ge=0, le=1)
    areas: list[GroundArea] = Field([], max_length=2000)


class Contour(Part):
    z: Metres
    polygon: Ring


class Barrier(Part):
    top_xyz: list[tuple[Metres, Metres, Metres]] = Field(min_length=2, max_length=10_000)


class House(Part):
    footprint: Ring
    roof_z: Metres


class Forest(Part):
    polygons: list[Ring] = Field([], max_length=2000)
    height_m: float = Field(15, gt=0, le=100)


class Scene(Part):
    bands_hz: list[Annotated[float, Field(ge=45, le=11_200)]] = Field(
        list(OCTAVES_HZ), min_length=1, max_length=100
    )
    lw_db: list[Annotated[float, Field(ge=-100, le=250)]]
    weather: Weather = "downwind"
    air: Air = Air()
    source: End
    receiver: End
    ground: Ground = Ground()
    contours: list[Contour] = Field([], max_length=2000)
    barriers: list[Barrier] = Field([], max_length=2000)
    buildings: list[House] = Field([], max_length=2000)
    forest: Forest = Forest()
    reflection_order: int = 0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if len(self.lw_db) != len(self.bands_hz):
            raise ValueError(f"lw_db needs {len(self.bands_hz)} levels, one for each band")
        if self.reflection_order:
            raise ValueError("reflections are not modelled; reflection_order must be 0")
        if not 0.1 <= math.dist(self.source.xyz, self.receiver.xyz) <= LONGEST_M:
            raise ValueError(f"source and receiver must be 0.1 to {LONGEST_M:,} m apart")
        for name, end in (("source", self.source), ("receiver", self.receiver)):
            if end.height_m <= 0 or (self.contours and end.height_agl is None):
                raise ValueError(f"{name} needs height_agl, its height above the ground")
            for n, house in enumerate(self.buildings, start=1):
                inside = shapely.contains_xy(shapely.Polygon(house.footprint), *end.xyz[:2])
                if inside and end.xyz[2] < house.roof_z:
                    raise ValueError(f"the {name} is inside building {n}")
        return self


def read_scene(path: Path) -> Scene:
    try:
        return check(Scene, json.loads(read_text(path)), path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None


def compute(scene: Scene, weather: Weather | None = None) -> dict[str, Any]:
    """Every term by band, under the standard's own symbols."""
    weather = weather or scene.weather
    bands = [Band.named(hz) for hz in scene.bands_hz]
    weights_db = np.round([a_weight_db(band.hz) for band in bands], 1)
    found = trace(_geometry(scene), bands, (scene.lw_db + weights_db).tolist(), scene.air, weather)
    level_db = np.subtract(scene.lw_db, [terms.total_db for terms in found])

    def row(name: str) -> list[float | None] | None:
        values = [getattr(terms, name) for terms in found]
        known = [None if value is None else round(value, 3) for value in values]
        return known if any(value is not None for value in known) else None

    return {
        "weather": weather,
        "upwind": found[0].upwind,
        "distance_m": round(math.dist(scene.source.xyz, scene.receiver.xyz), 3),
        "bands_hz": scene.bands_hz,
        "lw_db": scene.lw_db,
        "Adiv_db": round(found[0].divergence_db, 3),
        "Aatm_db": row("air_db"),
        "Agr_db": row("ground_db"),
        "Afol_db": row("foliage_db"),
        "Dz_top_db": row("top_db"),
        "Dz_left_db": row("left_db"),
        "Dz_right_db": row("right_db"),
        "Abar_db": row("barrier_db"),
        "L_db": level_db.round(3).tolist(),
        "LA_db": (level_db + weights_db).round(3).tolist(),
        "L_total_db": round(sum_db(level_db.tolist()), 3),
        "LA_total_db": round(sum_db((level_db + weights_db).tolist()), 3),
    }


def _geometry(scene: Scene) -> Geometry:
    frame = Frame(scene.source.xyz, scene.receiver.xyz)
    source_z = scene.source.xyz[2]

    def shape(ring: Ring) -> shapely.Geometry:
        polygon = shapely.Polygon(frame.local(np.array(ring)))
        return shapely.make_valid(polygon, method="structure")

    terrain = sorted(
        (x, contour.z - source_z)
        for contour in scene.contours
        for x in frame.crossings_m(shapely.LinearRing(frame.local(np.array(contour.polygon))))
        if 0 < x < frame.plan_m
    )
    feet = (0, -scene.source.height_m), (frame.plan_m, frame.rise_m - scene.receiver.height_m)
    obstacles: list[Obstacle] = [Wall(frame.local(np.array(b.top_xyz))) for b in scene.barriers]
    obstacles += [Building(shape(b.footprint), b.roof_z - source_z) for b in scene.buildings]
    areas = [(shape(area.polygon), area.factor) for area in scene.ground.areas]
    return Geometry(
        frame,
        np.array([feet[0], *terrain, feet[1]]),
        _strips(frame, areas, scene.ground.default_factor),
        tuple(obstacles),
        _strips(frame, [(shape(ring), 1) for ring in scene.forest.polygons], 0),
        scene.forest.height_m,
    )


def _strips(frame: Frame, areas: list[tuple[shapely.Geometry, float]], default: float) -> Strips:
    """Where areas overlap, the later one holds."""
    crossings = [frame.crossings_m(shape) for shape, _ in areas]
    breaks_m = np.unique(np.concatenate([[0, frame.plan_m], *crossings]))
    values = np.full(len(breaks_m) - 1, float(default))
    for shape, value in areas:
        values[shapely.intersects_xy(shape, (breaks_m[1:] + breaks_m[:-1]) / 2, 0)] = value
    return Strips(breaks_m, values)
