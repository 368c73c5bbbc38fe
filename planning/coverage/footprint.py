"""What one siren covers by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gis_data.blocks import extent, within
from gis_data.grid import Mask, Raster, Window
from planning.acoustics import dsns
from planning.acoustics.terms import LISTENER_HEIGHT_M
from planning.coverage.landscape import Emitter
from planning.coverage.radii import effective_radii_m
from planning.sirens import Siren
from planning.study import Study

Cells = tuple[NDArray[np.intp], NDArray[np.intp]]

CIRCLE = np.exp(1j * np.radians(np.arange(360)))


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


def radiated_db(study: Study, siren: Siren, cells: Cells, peak: bool = False) -> Raster:
    """The level at 1 m towards these cells, or one value for all. `peak` is that of a turn."""
    model, land = siren.model, study.landscape
    level_db = model.level_1m_db - (0 if peak else model.turning_db)
    radiated: Raster = np.full(1, level_db, np.float32)
    if model.pattern == "directional":
        turn_deg = study.grid.north_bearing_deg(siren.site.x_m, siren.site.y_m) - siren.bearing_deg
        angle_deg = np.degrees(np.arctan2(*offsets_m(study, siren, cells))) + turn_deg
        radiated = radiated - model.off_axis_db(angle_deg).astype(np.float32)
    if model.below_db:
        east_m, north_m = offsets_m(study, siren, cells)
        foot_m = land.elevation_m[study.grid.cells(siren.site.x_m, siren.site.y_m)]
        drop_m = foot_m + siren.height_m - LISTENER_HEIGHT_M - land.elevation_m[cells]
        drop2 = np.maximum(drop_m, 1e-3) ** 2
        radiated = radiated - model.below_db * drop2 / (drop2 + east_m**2 + north_m**2)
    return radiated


def heard_db(study: Study, siren: Siren, cells: Cells, gain: Raster) -> tuple[Raster, Raster]:
    """The predicted level at these cells, and the level that counts towards coverage.

    That is the lower of the prediction and the DSNS free-field formula: both must agree.
    """
    east_m, north_m = offsets_m(study, siren, cells)
    radiated = radiated_db(study, siren, cells)
    # In place, since threads that ask for fresh memory wait for each other.
    with np.errstate(divide="ignore"):
        level_db = np.log10(gain)
    level_db *= 10
    level_db += radiated + study.correction_db
    free_db = east_m**2 + (north_m**2 + 1e-6)
    np.log10(free_db, out=free_db)
    free_db *= -10
    free_db += radiated
    return level_db, np.minimum(level_db, free_db, out=free_db)


def footprint(study: Study, siren: Siren) -> tuple[Footprint, Window, Raster, Raster]:
    """Also gives the two levels of `heard_db` over its range, -inf where there is no listener."""
    loss = study.landscape.cached_loss(emitter_of(siren))
    window = loss.window
    gain = loss.gain * study.listening[window]
    level_db, counted_db = heard_db(study, siren, _cells(window), gain)
    covered = counted_db >= study.needed_db[window]
    return _measure(study, siren, window, covered), window, level_db, counted_db


def _cells(window: Window) -> Cells:
    rows, columns = np.ogrid[window]
    return rows, columns


def _measure(study: Study, siren: Siren, window: Window, covered: Mask) -> Footprint:
    grid, site, tight = study.grid, siren.site, extent(covered)
    east_m, north_m = (m.ravel() for m in offsets_m(study, siren, _cells(window)))
    turn_deg = grid.north_bearing_deg(site.x_m, site.y_m)
    radius_m, sectors_m = effective_radii_m(
        study.listening[window], covered, east_m, north_m, grid.cell_m, turn_deg
    )
    # The edge is designed for the loudest tenth of its length.
    edge = grid.cells(site.x_m + radius_m * CIRCLE.real, site.y_m + radius_m * CIRCLE.imag)
    needed_db, noise_db = (
        float(np.sort(db[edge])[len(CIRCLE) * 9 // 10]) for db in (study.needed_db, study.noise_db)
    )
    return Footprint(
        siren=siren,
        window=within(window, tight),
        covered=covered[tight].copy(),
        people=float(study.people[window][tight][covered[tight]].sum(dtype=np.float64)),
        radius_m=radius_m,
        sector_radii_m=sectors_m,
        edge_needed_db=needed_db,
        edge_noise_db=noise_db,
    )
