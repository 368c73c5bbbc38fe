"""The level at one point of a study, on exact vector geometry and with side paths."""

from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from planning.acoustics.air import Weather
from planning.acoustics.path.geometry import Building, Frame, Geometry, Obstacle, Strips
from planning.acoustics.path.trace import Terms, sum_db, trace
from planning.acoustics.terms import LISTENER_HEIGHT_M, POWER_TO_1M_DB
from planning.coverage.footprint import radiated_db
from planning.sirens import Siren
from planning.study import Study

CORRIDOR_M = 150  # buildings further from the line than this take no part in side paths
WALL_M = 0.3  # the thickness of a wall drawn as a line


class Tracer:
    def __init__(self, study: Study) -> None:
        self.study = study

    def level_db(self, siren: Siren, x_m: float, y_m: float, weather: Weather) -> float:
        source_db, found = self.terms(siren, x_m, y_m, weather)
        return sum_db(db - terms.total_db for db, terms in zip(source_db, found, strict=True))

    def terms(
        self, siren: Siren, x_m: float, y_m: float, weather: Weather
    ) -> tuple[list[float], list[Terms]]:
        """For each band, the A-weighted power towards the point, and what it loses."""
        spectrum = siren.model.spectrum
        radiated = float(radiated_db(self.study, siren, self.study.grid.cells([x_m], [y_m]))[0])
        source_db = (radiated + POWER_TO_1M_DB + 10 * np.log10(spectrum.shares)).tolist()
        geometry, air = self._geometry(siren, x_m, y_m), self.study.landscape.air
        return source_db, trace(geometry, spectrum.bands, source_db, air, weather)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.study.buildings.shapes if self.study.buildings else [])

    def _geometry(self, siren: Siren, x_m: float, y_m: float) -> Geometry:
        land, grid = self.study.landscape, self.study.grid
        ends = np.array([(siren.site.x_m, siren.site.y_m), (x_m, y_m)])
        pieces = int(np.hypot(*(ends[1] - ends[0])) / grid.cell_m) + 1
        xs, ys = np.linspace(ends[0], ends[1], pieces + 1).T
        pixels = (grid.north_m - ys) / grid.cell_m - 0.5, (xs - grid.west_m) / grid.cell_m - 0.5
        ground_m = ndimage.map_coordinates(land.elevation_m, pixels, float, 1, "nearest")
        frame = Frame(
            (siren.site.x_m, siren.site.y_m, ground_m[0] + siren.height_m),
            (x_m, y_m, ground_m[-1] + LISTENER_HEIGHT_M),
        )
        breaks_m = np.linspace(0, frame.plan_m, pieces + 1)
        cells = grid.cells((xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2)
        return Geometry(
            frame,
            np.column_stack([breaks_m, ground_m - frame.source[2]]),
            Strips(breaks_m, np.broadcast_to(land.ground_factor, grid.shape)[cells]),
            self._obstacles(frame),
            None if land.forest is None else Strips(breaks_m, land.forest[cells].astype(float)),
            land.canopy_m,
        )

    def _obstacles(self, frame: Frame) -> tuple[Obstacle, ...]:
        buildings = self.study.buildings
        if not buildings:
            return ()
        line = shapely.LineString([frame.source[:2], frame.receiver[:2]])
        obstacles = []
        for n in self._tree.query(line, "dwithin", distance=CORRIDOR_M):
            shape = buildings.shapes[n]
            foot_m = self.study.landscape.elevation_m[self.study.grid.cells(*buildings.points[n])]
            roof_m = float(foot_m + buildings.heights_m[n])
            # An end inside a building is a position a few metres off, not a listener indoors.
            ends = frame.source, frame.receiver
            if not any(shapely.contains_xy(shape, x, y) and z < roof_m for x, y, z in ends):
                outline = shapely.transform(
                    shape if shape.area else shape.buffer(WALL_M / 2), frame.local
                )
                obstacles.append(Building(outline, roof_m - frame.source[2]))
        return tuple(obstacles)
