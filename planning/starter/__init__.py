"""A first study, from whatever the planner has: at the least, a boundary or a box."""

from dataclasses import dataclass
from pathlib import Path

import shapely

from gis_data.download import copernicus, overpass
from gis_data.download.fetch import Downloader
from gis_data.errors import InputError
from gis_data.formats.osm import count_layers
from planning.loading import load_study
from planning.starter import extent
from planning.starter.folder import StudyFolder
from planning.starter.request import Request
from planning.starter.text import study_text
from planning.study import Study

__all__ = ["Request", "Services", "Started", "start_study"]

COARSE_CELL_M = 30


@dataclass(frozen=True)
class Services:
    downloader: Downloader
    terrain_url: str | None = None
    overpass_url: str | None = None


@dataclass(frozen=True)
class Started:
    study: Study
    counts: dict[str, int]  # of features in each layer of the extract
    warnings: list[str]


def start_study(request: Request, services: Services) -> Started:
    """Write the study and read it back. If anything fails, nothing of it is left."""
    folder = StudyFolder(request.path)
    folder.require_free()
    request.check()
    warnings: list[str] = []
    outline = extent.find_outline(request, warnings)
    extent.require_terrain_over(outline, request.terrain)
    cell_m = extent.choose_cell_m(outline)
    if cell_m >= COARSE_CELL_M:
        warnings.append(
            f"So large an area needs cells of {cell_m} m, in which houses are lost; "
            "plan each town again with a boundary of its own."
        )
    extract, tiles = _gather(request, outline, services, warnings)
    counts = count_layers(extract)
    if not counts["buildings"]:
        warnings.append(
            "OpenStreetMap has no buildings here, so people are spread evenly. Is this the right "
            "place? Longitude comes before latitude."
        )
    with folder:
        area = folder.refer(request.boundary) if request.boundary else None
        text = study_text(
            request,
            area=folder.write_area(outline) if request.bbox else area,
            terrain=[*map(folder.refer, request.terrain), *map(folder.copy, tiles, tiles.values())],
            extract=folder.refer(extract) if request.osm else folder.copy(overpass.NAME, extract),
            counts=counts,
            cell_m=cell_m,
        )
        folder.write_study(text)
        services.downloader.say("Checking the study")
        study = load_study(request.path)
        if study.buildings and not shapely.intersects_xy(study.area, study.buildings.points).any():
            raise InputError(f"{request.osm or 'OpenStreetMap'}: it has no buildings in the area")
    return Started(study, counts, [*warnings, *study.notes.warnings])


def _gather(
    request: Request, outline: shapely.Geometry, services: Services, warnings: list[str]
) -> tuple[Path, dict[str, Path]]:
    """The extract, and the downloaded tiles by their file names."""
    bounds = extent.download_bounds(outline)
    # Both limits are checked before either service is asked.
    query = "" if request.osm else overpass.query(bounds)
    wanted = [] if request.terrain else copernicus.tiles_over(bounds)
    tiles = fetch_terrain(wanted, outline, services, warnings) if wanted else {}
    return request.osm or fetch_extract(query, services), tiles


def fetch_extract(query: str, services: Services) -> Path:
    return overpass.fetch_extract(query, services.overpass_url or overpass.URL, services.downloader)


def fetch_terrain(
    wanted: list[copernicus.Tile],
    outline: shapely.Geometry,
    services: Services,
    warnings: list[str],
) -> dict[str, Path]:
    url = services.terrain_url or copernicus.URL
    tiles = copernicus.fetch_tiles(wanted, url, services.downloader)
    if absent := [t.label for t in wanted if t not in tiles and t.outline.intersects(outline)]:
        cause = (
            f"Copernicus GLO-30 has no tile {', '.join(absent)}: that is open sea, or land whose "
            "tiles are not public. If it is land, give terrain files with --terrain."
        )
        if not any(tile.outline.intersects(outline) for tile in tiles):
            raise InputError(f"{cause} If it is sea, check that longitude comes before latitude.")
        warnings.append(cause)
    return {f"{tile.name}.tif": path for tile, path in tiles.items()}
