"""People on the grid. They live in buildings and listen outdoors, beside them."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from gis_data.buildings import Buildings
from gis_data.grid import Grid, Mask, Raster
from gis_data.layer import Shapes

SIDES = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32)


def spread_people(
    zones: Shapes,
    counts: NDArray[np.float64],
    buildings: Buildings | None,
    area: shapely.Geometry,
    grid: Grid,
    disjoint: bool = False,
) -> Raster:
    """Share each zone's people among its buildings by floor area, or evenly where it has none.

    Those who live outside the area are left out. Polygons that are known to be `disjoint` are
    spread all at once, which is much faster.
    """
    people = np.zeros(grid.shape, np.float32)
    homeless = counts > 0
    if buildings:
        homes = np.flatnonzero(buildings.floor_area_m2 > 0)
        tree = shapely.STRtree(shapely.points(buildings.points[homes]))
        zone, home = tree.query(zones, predicate="intersects")
        floor_m2 = buildings.floor_area_m2[homes[home]]
        zone_floor_m2 = np.bincount(zone, floor_m2, len(zones))
        shares = counts[zone] * floor_m2 / zone_floor_m2[zone]
        residents = np.bincount(homes[home], shares, len(buildings.points))
        people += house_people(residents, buildings, area, grid)
        homeless &= zone_floor_m2 == 0
    if disjoint:
        return people + _spread_disjoint(zones[homeless], counts[homeless], area, grid)
    for shape, count in zip(zones[homeless], counts[homeless], strict=True):
        _spread_evenly(shape, count, area, grid, people)
    return people


def house_people(
    residents: NDArray[np.number], buildings: Buildings, area: shapely.Geometry, grid: Grid
) -> Raster:
    """Put each building's residents in its cells."""
    residents = residents * shapely.intersects_xy(area, buildings.points)
    cells = np.bincount(buildings.number.ravel(), minlength=len(residents) + 1)[1:]
    people: Raster = np.append(0, residents / np.maximum(cells, 1)).astype(np.float32)[
        buildings.number
    ]
    small = cells == 0
    np.add.at(people, grid.cells(*buildings.points[small].T), residents[small])
    return people


def _spread_evenly(
    zone: shapely.Geometry, count: float, area: shapely.Geometry, grid: Grid, people: Raster
) -> None:
    part = zone if area.covers(zone) else zone.intersection(area)
    if part.is_empty:
        return
    if zone.area:
        count *= part.area / zone.area
        west, south, east, north = part.bounds
        radius_m = max(east - west, north - south) / 2 + grid.cell_m
        window = grid.around((west + east) / 2, (south + north) / 2, radius_m)
        inside = grid.crop(window).mask(part)
        if inside.any():
            people[window][inside] += count / inside.sum()
            return
    point = part.representative_point()
    people[grid.cells(point.x, point.y)] += count


def _spread_disjoint(
    zones: Shapes, counts: NDArray[np.float64], area: shapely.Geometry, grid: Grid
) -> Raster:
    shapely.prepare(area)
    near = shapely.intersects(area, zones)
    zones, parts = zones[near], zones[near]
    cut = ~shapely.covers(area, zones)
    parts[cut] = shapely.intersection(zones[cut], area)
    counts = counts[near] * shapely.area(parts) / shapely.area(zones)
    number = np.zeros(grid.shape, np.int32)
    grid.burn(zones, np.arange(1, len(zones) + 1), number)
    number *= grid.mask(area)
    cells = np.bincount(number.ravel(), minlength=len(zones) + 1)[1:]
    people: Raster = np.append(0, counts / np.maximum(cells, 1)).astype(np.float32)[number]
    small = (cells == 0) & (counts > 0)
    points = shapely.get_coordinates(shapely.point_on_surface(parts[small]))
    np.add.at(people, grid.cells(*points.T), counts[small])
    return people


def step_outdoors(people: Raster, outdoors: Mask) -> Raster:
    """Move everyone who is not in an outdoor cell to the nearest wall, and out of all its sides."""
    indoors = (people > 0) & ~outdoors
    if not indoors.any():
        return people
    exits = ndimage.convolve(outdoors.astype(np.float32), SIDES, mode="constant")
    wall = ~outdoors & (exits > 0)
    nearest = ndimage.distance_transform_edt(~wall, return_distances=False, return_indices=True)
    leaving = np.zeros_like(people)
    np.add.at(leaving, tuple(nearest[:, indoors]), people[indoors])
    leaving[wall] /= exits[wall]
    return np.asarray(outdoors * (people + ndimage.convolve(leaving, SIDES, mode="constant")))
