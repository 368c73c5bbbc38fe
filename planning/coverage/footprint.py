"""What one siren covers by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gis_data.blocks import extent, within
from gis_data.grid import Mask, Raster, Window
from planning.acoustics import dsns
from planning.acoustics.terms import LISTENER_HEIGHT_M
from planning.coverage.landscape import Emitter
from planning.sirens import Siren
from planning.study import Study

Cells = tuple[NDArray[np.intp], NDArray[np.intp]]

SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True, eq=False)
class Footprint:
    siren: Siren
    window: Window
    covered: Mask
    people: float
    radius_m: float
    sector_radii_m: dict[str, float | None]  # None where the sector has no listener
    edge_needed_db: float
    edge_noise_db: float

    @property
    def dsns_radius_m(self) -> float:
        return dsns.radius_m(self.siren.model.level_1m_db, 1, self.edge_needed_db)


def emitter_of(siren: Siren) -> Emitter:
    return Emitter(siren.site.x_m, siren.site.y_m, siren.height_m, siren.model.spectrum)


def offsets_m(study: Study, siren: Siren, cells: Cells) -> tuple[Raster, Raster]:
    """How far east and north of the siren these cells are, on the grid."""
    x_m, y_m = study.grid.centres(*cells)
    return (x_m - siren.site.x_m).astype(np.float32), (y_m - siren.site.y_m).astype(np.float32)


def bearings_deg(study: Study, siren: Siren, cells: Cells) -> Raster:
    turn_deg = study.grid.north_bearing_deg(siren.site.x_m, siren.site.y_m)
    return np.asarray(np.degrees(np.arctan2(*offsets_m(study, siren, cells))) + turn_deg)


def radiated_db(study: Study, siren: Siren, cells: Cells, peak: bool = False) -> Raster:
    """The level at 1 m in the direction of these cells. `peak` catches a rotating beam."""
    model, land = siren.model, study.landscape
    level_db = model.level_1m_db - (0 if peak else model.turning_db)
    radiated = np.full(np.broadcast(*cells).shape, level_db, np.float32)
    if model.pattern == "directional":
        radiated -= model.off_axis_db(bearings_deg(study, siren, cells) - siren.bearing_deg)
    if model.below_db:
        east_m, north_m = offsets_m(study, siren, cells)
        foot_m = land.elevation_m[study.grid.cells(siren.site.x_m, siren.site.y_m)]
        drop_m = foot_m + siren.height_m - LISTENER_HEIGHT_M - land.elevation_m[cells]
        drop2 = np.maximum(drop_m, 1e-3) ** 2
        radiated -= model.below_db * drop2 / (drop2 + east_m**2 + north_m**2)
    return radiated


def heard_db(study: Study, siren: Siren, cells: Cells, gain: Raster) -> tuple[Raster, Raster]:
    """The predicted level at these cells, and the level that counts towards coverage.

    That is the lower of the prediction and the DSNS free-field formula: both must agree.
    """
    east_m, north_m = offsets_m(study, siren, cells)
    radiated = radiated_db(study, siren, cells)
    with np.errstate(divide="ignore"):
        level_db = radiated + study.correction_db + 10 * np.log10(gain)
    free_field_db = radiated - 10 * np.log10(np.maximum(1, east_m**2 + north_m**2))
    return level_db, np.minimum(level_db, free_field_db)


def footprint(study: Study, siren: Siren) -> tuple[Footprint, Window, Raster, Raster]:
    """Also gives the two levels of `heard_db` over its range, -inf where there is no listener."""
    loss = study.landscape.cached_loss(emitter_of(siren))
    window = loss.window
    gain = loss.gain * study.listening[window]
    level_db, counted_db = heard_db(study, siren, _cells(window), gain)
    covered = counted_db >= study.needed_db[window]
    tight = extent(covered)
    return (
        _measure(study, siren, within(window, tight), covered[tight].copy()),
        window,
        level_db,
        counted_db,
    )


def _cells(window: Window) -> Cells:
    rows, columns = np.ogrid[window]
    return rows, columns


def _measure(study: Study, siren: Siren, window: Window, covered: Mask) -> Footprint:
    cell_m = study.grid.cell_m
    rows, columns = np.nonzero(covered)
    heard = rows + window[0].start, columns + window[1].start
    furthest_m = np.hypot(*offsets_m(study, siren, heard)).max(initial=0)
    around = study.grid.around(siren.site.x_m, siren.site.y_m, furthest_m + 2 * cell_m)
    rows, columns = np.nonzero(study.listening[around])
    listeners = rows + around[0].start, columns + around[1].start

    rings = int(furthest_m / cell_m) + 2
    all_in, heard_in = (_polar_counts(study, siren, cells, rings) for cells in (listeners, heard))
    radius_m = _effective_radius_m(heard_in.sum(axis=0), all_in.sum(axis=0), cell_m) or 0
    # The edge is designed for the loudest tenth of its length.
    edge = np.abs(np.hypot(*offsets_m(study, siren, _cells(around))) - radius_m) <= cell_m
    needed_db, noise_db = (
        float(np.percentile(db[around][edge] if edge.any() else db[around], 90, method="higher"))
        for db in (study.needed_db, study.noise_db)
    )
    return Footprint(
        siren=siren,
        window=window,
        covered=covered,
        people=float(study.people[heard].sum(dtype=np.float64)),
        radius_m=radius_m,
        sector_radii_m={
            name: _effective_radius_m(heard_in[n], all_in[n], cell_m)
            for n, name in enumerate(SECTORS)
        },
        edge_needed_db=needed_db,
        edge_noise_db=noise_db,
    )


def _polar_counts(study: Study, siren: Siren, cells: Cells, rings: int) -> NDArray[np.intp]:
    """How many of the cells lie in each compass sector and ring."""
    ring = (np.hypot(*offsets_m(study, siren, cells)) / study.grid.cell_m).astype(np.intp)
    sector = np.rint(bearings_deg(study, siren, cells) / 45).astype(np.intp) % len(SECTORS)
    counts = np.bincount((sector * rings + ring)[ring < rings], minlength=len(SECTORS) * rings)
    return counts.reshape(len(SECTORS), rings)


def _effective_radius_m(
    covered: NDArray[np.intp], listening: NDArray[np.intp], cell_m: float
) -> float | None:
    """The radius of a circle, or a sector of one, as large as what is covered.

    Each ring counts by the covered share of its outdoor cells, so that buildings, and the edge of
    the area where it cuts a ring, do not shrink the circle.
    """
    known = np.flatnonzero(listening)
    if not len(known):
        return None
    ring = np.arange(known[-1] + 1)
    share = np.interp(ring, known, covered[known] / listening[known])
    return float(cell_m * np.sqrt(np.sum(share * (2 * ring + 1))))
