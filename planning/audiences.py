"""Who hears which sirens: `audiences.npz`, from which a running network counts its people."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from gis_data.formats import WGS84
from gis_data.grid import Grid
from gis_data.partition import Partition
from planning.coverage.footprint import Footprint
from planning.sirens import Siren
from planning.study import Study

FORMAT_VERSION = 1


def write_audiences(study: Study, footprints: Sequence[Footprint], path: Path) -> None:
    """Each populated cell, with its audience: the set of sirens that each cover it alone."""
    grid, peopled = study.grid, study.people > 0
    number = np.cumsum(peopled, dtype=np.int32).reshape(grid.shape) - 1
    cells = Partition(int(peopled.sum()))
    for siren, one in enumerate(footprints):
        cells.mark(number[one.window][one.covered & peopled[one.window]], siren)
    audience, heard = cells.classes()
    area = gpd.GeoSeries([study.area], crs=grid.crs).segmentize(500).to_crs(WGS84)[0]
    header = {
        "format_version": FORMAT_VERSION,
        "name": study.settings.name,
        "area": shapely.geometry.mapping(area),
        "sirens": [_described(grid, one.siren) for one in footprints],
    }
    lon, lat = grid.all_degrees(*grid.centres(*np.nonzero(peopled)))
    np.savez_compressed(
        path,
        header=np.frombuffer(json.dumps(header).encode(), np.uint8),
        lon_e6=_millionths(lon),
        lat_e6=_millionths(lat),
        people=study.people[peopled],
        audience=audience,
        heard=heard,
    )


def _described(grid: Grid, siren: Siren) -> dict[str, Any]:
    lon, lat = grid.degrees(siren.site.x_m, siren.site.y_m)
    directional = siren.model.pattern == "directional"
    return {
        "name": siren.name,
        "lon": lon,
        "lat": lat,
        "model": siren.model.name,
        "height_m": siren.height_m,
        "bearing_deg": siren.bearing_deg if directional else None,
    }


def _millionths(degrees: NDArray[np.float64]) -> NDArray[np.int32]:
    return np.round(degrees * 1e6).astype(np.int32)
