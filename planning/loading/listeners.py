"""Who is to be warned."""

import numpy as np
import shapely

from gis_data.buildings import Buildings
from gis_data.census_grid import read_people
from gis_data.errors import InputError
from gis_data.grid import Grid, Raster
from gis_data.layer import Layer
from gis_data.notes import Note, Notes
from gis_data.people import house_people, spread_people, step_outdoors
from gis_data.raster import is_raster
from planning.coverage.landscape import Landscape
from planning.loading.layers import Layers
from planning.loading.quantities import PEOPLE
from planning.study import HearingZone
from planning.study_file import PopulationSource, StudyFile

FLOOR_M2_PER_PERSON = 50
PEOPLE_PER_KM2 = 100
SPOT_M = 50  # the radius of a zone that is given as a point


def load_people(
    settings: StudyFile,
    layers: Layers,
    buildings: Buildings | None,
    area: shapely.Geometry,
    landscape: Landscape,
    notes: Notes,
) -> tuple[Raster, float]:
    """The people in each outdoor cell, and how many live outside the area."""
    grid, source = landscape.grid, settings.population
    outside = 0.0
    if source.paths:
        people, total = _count(source, layers.get("population"), buildings, area, grid, notes)
        outside = max(0, round(total - people.sum(dtype=np.float64)))
        if outside:
            notes.warnings.append(
                Note.of(
                    "{count:,} people live outside the area and are not counted.", count=outside
                )
            )
    else:
        people = _estimate(source.total, buildings, area, grid, notes)
    outdoors = grid.mask(area) & (landscape.building_m == 0)
    if not outdoors.any():
        raise InputError(f"{layers['buildings'].name}: buildings fill the whole area")
    return step_outdoors(people, outdoors), outside


def _count(
    source: PopulationSource,
    layer: Layer | None,
    buildings: Buildings | None,
    area: shapely.Geometry,
    grid: Grid,
    notes: Notes,
) -> tuple[Raster, float]:
    """The people in the area, and how many the files hold in all."""
    people, total = np.zeros(grid.shape, np.float32), 0.0
    if rasters := [path for path in source.paths if is_raster(path, source.layer)]:
        options = source.options("population")
        people, total = read_people(rasters, options, buildings, area, grid, notes)
    if layer:
        counts = layer.required_numbers(source.count, *PEOPLE)
        if blank := int(np.isnan(counts).sum()):
            notes.warnings.append(
                Note.of(
                    "{file}: {count:,} rows have no count of people.", file=layer.name, count=blank
                )
            )
        counts = np.nan_to_num(counts)
        people += spread_people(layer.shapes, counts, buildings, area, grid)
        total += counts.sum()
        if not people.any():
            raise InputError(
                f"{layer.name}: none of these people are in the study's area; "
                "if they should be, check `crs`"
            )
    return people, total


def _estimate(
    total: float | None,
    buildings: Buildings | None,
    area: shapely.Geometry,
    grid: Grid,
    notes: Notes,
) -> Raster:
    people = np.zeros(grid.shape, np.float32)
    if buildings:
        people = house_people(buildings.floor_area_m2 / FLOOR_M2_PER_PERSON, buildings, area, grid)
    housed = people.any()
    if not housed:
        people[grid.mask(area)] = PEOPLE_PER_KM2 * grid.cell_km2
    if total:
        people *= total / people.sum(dtype=np.float64)
        note = Note.of(
            "The {total:,.0f} people are spread over the buildings by floor area."
            if housed
            else "The {total:,.0f} people are spread evenly over the area.",
            total=total,
        )
    elif housed:
        note = Note.of(
            "No population is given; people are spread over the buildings by floor area, "
            "one to {floor_m2} m² of floor.",
            floor_m2=FLOOR_M2_PER_PERSON,
        )
    else:
        note = Note.of(
            "No population is given; people are spread evenly over the area, {count} to the km².",
            count=PEOPLE_PER_KM2,
        )
    notes.assumptions.append(note)
    return people


def load_hearing_zones(settings: StudyFile, layers: Layers) -> tuple[HearingZone, ...]:
    if "hearing" not in layers:
        return ()
    layer, source = layers["hearing"], settings.hearing
    extra_db = np.nan_to_num(layer.numbers(None, ("extra_db",), 0, 60, "dB"), nan=source.extra_db)
    # People stand beside their building, so a zone drawn round one must reach the next cell.
    shapes = shapely.buffer(
        layer.shapes, np.where(shapely.area(layer.shapes) > 0, settings.cell_m, SPOT_M)
    )
    visual = layer.answers("visual", default=source.visual)
    return tuple(map(HearingZone, layer.labels, shapes, extra_db.tolist(), visual))
