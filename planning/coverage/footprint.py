"""What one siren covers by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gis_data.grid import Mask, Raster, Window
from planning.acoustics import dsns
from planning.coverage.landscape import Emitter
from planning.sirens import Siren
from planning.study import Study

Cells = tuple[NDArray[np.intp], NDArray[np.intp]]


@dataclass(frozen=True, eq=False)
class Footprint:
    siren: Siren
    window: Window
    covered: Mask
    people: float
    radius_m: float
    dsns_radius_m: float


def emitter_of(siren: Siren) -> Emitter:
    return Emitter(siren.site.x_m, siren.site.y_m, siren.height_m, siren.model.spectrum)


def offsets_m(study: Study, siren: Siren, cells: Cells) -> tuple[Raster, Raster]:
    x_m, y_m = study.grid.centres(*cells)
    return (x_m - siren.site.x_m).astype(np.float32), (y_m - siren.site.y_m).astype(np.float32)


def heard_db(study: Study, siren: Siren, cells: Cells, gain: Raster) -> tuple[Raster, Raster]:
    """The predicted level at these cells, and the level that counts towards coverage.

    That is the lower of the prediction and the DSNS free-field formula: both must agree.
    """
    east_m, north_m = offsets_m(study, siren, cells)
    free_field = 1 / np.maximum(1, east_m**2 + north_m**2)
    with np.errstate(divide="ignore"):
        level_db, counted_db = (
            siren.model.level_1m_db + 10 * np.log10(energy)
            for energy in (gain, np.minimum(gain, free_field))
        )
    return level_db, counted_db


def footprint(study: Study, siren: Siren) -> tuple[Footprint, Raster, Raster]:
    """Also gives the level and the margin over its window, both -inf where nothing arrives."""
    loss = study.landscape.cached_loss(emitter_of(siren))
    window, listening = loss.window, study.listening[loss.window]
    rows, columns = np.ogrid[window]
    level_db, counted_db = heard_db(study, siren, (rows, columns), loss.gain * listening)
    margin_db = counted_db - study.needed_db[window]
    covered = margin_db >= 0
    east_m, north_m = offsets_m(study, siren, (rows, columns))
    distance_m = np.hypot(east_m, north_m)
    radius_m = _effective_radius_m(distance_m, listening, covered, study.grid.cell_m)
    needed_db = _needed_at_edge_db(study, window, distance_m, radius_m)
    result = Footprint(
        siren=siren,
        window=window,
        covered=covered,
        people=float(study.people[window][covered].sum(dtype=np.float64)),
        radius_m=radius_m,
        dsns_radius_m=dsns.radius_m(siren.model.level_1m_db, 1, needed_db),
    )
    return result, level_db, margin_db


def _effective_radius_m(distance_m: Raster, listening: Mask, covered: Mask, cell_m: float) -> float:
    """The radius of a circle as large as the footprint.

    Each ring counts by the covered share of its outdoor cells, so that buildings, and the edge of
    the area where it cuts a ring, do not shrink the circle.
    """
    rings = (distance_m[listening] / cell_m).astype(np.intp)
    cells = np.bincount(rings)
    known = np.flatnonzero(cells)
    if not len(known):
        return 0.0
    ring = np.arange(len(cells))
    share = np.interp(ring, known, np.bincount(rings, covered[listening])[known] / cells[known])
    return float(cell_m * np.sqrt(np.sum(share * (2 * ring + 1))))


def _needed_at_edge_db(study: Study, window: Window, distance_m: Raster, radius_m: float) -> float:
    """The level needed on the loudest tenth of the zone's edge is the one to design for."""
    edge = np.abs(distance_m - radius_m) <= study.grid.cell_m
    needed_db = study.needed_db[window]
    return float(np.percentile(needed_db[edge] if edge.any() else needed_db, 90))
