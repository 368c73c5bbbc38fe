"""What the planner's map asks."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import rasterio
import shapely

from gis_data.blocks import busiest
from gis_data.formats import WGS84
from gis_data.grid import Bounds, Raster
from planning.drafts import edits
from planning.drafts import explain as explaining
from planning.drafts.draft import Draft
from planning.drafts.naming import Known
from planning.drafts.pictures import OVERLAPS
from planning.drafts.records import Record, models_of, record_of
from planning.report.design import GROUP_M
from planning.report.layers import GAP_COLOURS, SCALES, scale
from planning.report.wording import Wording
from planning.study_file import RadioSettings
from web.planner.background import without_folders
from web.planner.folders import PlanFolder, Row, StudyFolder
from web.planner.work.bench import bench_of

GAPS_LISTED = 5
SCALED = "level", "margin", "noise", "people", "cis", "radio"


def overview(folder: StudyFolder) -> Row:
    study = bench_of(folder).study
    notes = study.notes
    return {
        "people": round(float(study.people.sum(dtype=float))),
        "area_km2": study.area.area / 1e6,
        "buildings": len(study.buildings.shapes) if study.buildings else 0,
        "sirens": len(study.sirens),
        "warnings": [without_folders(note, study.path.parent) for note in notes.warnings],
        "assumptions": [str(note) for note in notes.assumptions],
    }


def installed(folder: StudyFolder) -> list[Row]:
    study = bench_of(folder).study
    return [record_of(study, siren).model_dump() for siren in study.sirens]


def setting(folder: PlanFolder, language: str) -> Row:
    """What stays the same whatever is done to the sirens."""
    bench, words = bench_of(folder.study), Wording(language)
    study = bench.study
    settings, grid = study.settings, study.grid
    area = gpd.GeoSeries([study.area.simplify(grid.cell_m / 4)], crs=grid.crs)
    legends = {kind: scale(SCALES[kind], words) for kind in SCALED}
    legends["gaps"] = [(colour, words(f"legend.{name}")) for name, colour in GAP_COLOURS.items()]
    legends["terrain"] = scale(bench.painter.scale_of("elevation"), words)
    legends["footprints"] = list(zip(OVERLAPS, ("1", "2", "≥ 3"), strict=True))
    return {
        "area": shapely.geometry.mapping(area.segmentize(500).to_crs(WGS84)[0]),
        "models": list(models_of(study)),
        "legends": legends,
        "criteria": settings.criteria.model_dump(),
        "goal": {"kind": settings.goal.kind, "value": settings.goal.value},
        "redundancy": settings.goal.redundancy,
        "weather": words(f"weather.{settings.weather}"),
        "cell_m": settings.cell_m,
        "no_data": bool((study.inside & ~study.surveyed).any()),
        "radio_margin_db": (settings.radio or RadioSettings()).margin_db,
        "radio": bool(settings.radio or study.gateways),
        "credits": settings.credits,
    }


def show(folder: PlanFolder, rows: list[Row]) -> Row:
    draft = bench_of(folder.study).draft(rows)
    sirens = [
        row
        | {
            "height_m": siren.height_m,
            "cost": siren.cost,
            "existing": siren.existing,
            "upgraded": siren.upgraded,
            "directional": siren.model.pattern == "directional",
            "radius_m": round(sound.footprint.radius_m),
            "dsns_radius_m": round(sound.footprint.dsns_radius_m),
            "people": round(sound.footprint.people),
            "sole_people": round(sole),
        }
        for row, siren, sound, sole in zip(
            rows, draft.sirens, draft.sounds, draft.sole_people(), strict=True
        )
    ]
    return {"sirens": sirens, "figures": _figures(draft)}


def edit(folder: PlanFolder, rows: list[Row], wish: Row, known: list[Known]) -> list[Row]:
    study, records = bench_of(folder.study).study, [Record(**row) for row in rows]
    name, values = wish["name"], wish["values"]
    if wish["do"] == "add":
        records = edits.added(study, records, values, known)
    elif wish["do"] == "remove":
        records = edits.removed(records, name)
    else:
        records = edits.changed(study, records, name, values)
    return [record.model_dump() for record in records]


def picture(
    folder: PlanFolder, rows: list[Row], kind: str, box: Bounds, size: tuple[int, int], name: str
) -> bytes:
    bench = bench_of(folder.study)
    painter, view = bench.painter, bench.viewport(box, *size)
    if kind in ("terrain", "buildings"):
        return painter.terrain(view) if kind == "terrain" else painter.buildings(view)
    draft = bench.draft(rows)
    if kind in ("gaps", "footprints"):
        return painter.gaps(draft, view) if kind == "gaps" else painter.overlaps(draft, view)
    if kind == "own":
        own = [
            s.footprint for s, row in zip(draft.sounds, rows, strict=True) if row["name"] == name
        ]
        return painter.footprint(own[0], view) if own else painter.blank()
    rasters: dict[str, Callable[[], Raster | None]] = {
        "level": lambda: draft.level_db,
        "margin": lambda: draft.margin_db,
        "noise": lambda: bench.study.noise_db,
        "elevation": lambda: bench.study.landscape.elevation_m,
        "people": lambda: painter.people_a_hectare,
        "radio": lambda: bench.radio_db(draft),
        "cis": lambda: _speech(folder.results / "cis.tif"),
    }
    raster = rasters[kind]()
    return painter.blank() if raster is None else painter.values(kind, raster, view)


def explain(folder: PlanFolder, rows: list[Row], lon: float, lat: float) -> Row:
    bench = bench_of(folder.study)
    return explaining.explain(bench.draft(rows), bench.tracer, lon, lat)


def gaps(folder: PlanFolder, rows: list[Row]) -> list[Row]:
    draft = bench_of(folder.study).draft(rows)
    grid, missed = draft.study.grid, draft.study.people * ~draft.covered
    reach = max(1, round(GROUP_M / grid.cell_m))
    return [
        {"at": grid.degrees(*map(float, grid.centres(row, column))), "people": round(people)}
        for row, column, people in (busiest(missed, reach, GAPS_LISTED) if missed.any() else ())
        if people >= 0.5
    ]


def radio(folder: PlanFolder, rows: list[Row]) -> Row:
    bench = bench_of(folder.study)
    if not (found := bench.radio(bench.draft(rows))):
        return {"gateways": [], "links": []}
    spots = {(g := load.gateway): bench.study.grid.degrees(g.x_m, g.y_m) for load in found.loads}
    return {
        "gateways": [{"name": gateway.name, "at": at} for gateway, at in spots.items()],
        "links": [
            {"from": (row["lon"], row["lat"]), "to": spots[link.gateway], "ok": found.reaches(link)}
            for row, link in zip(rows, found.links, strict=True)
            if link
        ],
    }


def compare(first: PlanFolder, second: PlanFolder) -> Row:
    a, b = (bench_of(each.study).draft(each.state()["sirens"]) for each in (first, second))
    found: dict[str, Any] = {"figures": [_figures(draft) | _twice(draft) for draft in (a, b)]}
    if a.study.grid == b.study.grid:
        found["gained"] = b.people_in(b.covered & ~a.covered)
        found["lost"] = a.people_in(a.covered & ~b.covered)
    return found


def _figures(draft: Draft) -> Row:
    study = draft.study
    return {
        "people": round(float(study.people.sum(dtype=float)), 1),
        "people_covered": round(draft.people_in(draft.covered), 1),
        "area_km2": int(study.inside.sum()) * study.grid.cell_km2,
        "area_covered_km2": int(draft.covered_land.sum()) * study.grid.cell_km2,
        "cost": sum(siren.cost for siren in draft.sirens),
        "sirens": len(draft.sirens),
    }


def _twice(draft: Draft) -> Row:
    return {"people_twice": draft.people_in(draft.heard > 1)}


def _speech(path: Path) -> Raster | None:
    return _read_raster(path, path.stat().st_mtime_ns) if path.exists() else None


@lru_cache(maxsize=2)
def _read_raster(path: Path, version: int) -> Raster:
    with rasterio.open(path) as file:
        values: Raster = file.read(1)
    return values
