"""A draft's layers, and the terrain and buildings about them, as pictures of one viewport."""

import io
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw
from scipy import ndimage

from gis_data.grid import Mask, Raster
from planning.coverage.footprint import Footprint
from planning.drafts.draft import Draft, Drafter
from planning.drafts.viewport import Viewport
from planning.report.layers import GAP_COLOURS, SCALES, Classes, Scale, scale
from planning.report.wording import Wording

HATCH, NO_DATA, SILENT = "#7a1800", "#555555", "#ffffff"
OVERLAPS = ["#bfe0ea", "#6bb1cf", "#2f6fa8"]
OUTLINED_BELOW = 0.4  # cells to a pixel; further out, buildings are drawn as their cells
MOST_OUTLINES = 30_000


class Painter:
    def __init__(self, drafter: Drafter) -> None:
        self.drafter, self.study = drafter, drafter.study

    def blank(self) -> bytes:
        return _png(np.zeros((1, 1), np.uint8), [(0, 0, 0, 0)])

    def terrain(self, view: Viewport) -> bytes:
        """Black and white at many strengths, so that it suits a light page and a dark one."""
        rows, columns = (part - 0.5 for part in view.position)
        if view.cells_a_pixel < 1:
            shade = ndimage.map_coordinates(self._shade, (rows, columns), order=1, mode="nearest")
        else:
            shade = self._shade.take(view.cells)
        steps = np.where(view.on_grid, np.rint(32 + 31 * shade), 32).astype(np.uint8)
        inks = [
            (255, 255, 255, 2 * (n - 32)) if n > 32 else (0, 0, 0, 3 * (32 - n)) for n in range(64)
        ]
        return _png(steps, inks)

    def buildings(self, view: Viewport) -> bytes:
        near, buildings = view.cells_a_pixel < OUTLINED_BELOW, self.study.buildings
        found = self._tree.query(shapely.box(*view.grid_box)) if near else []
        if not (buildings and 0 < len(found) <= MOST_OUTLINES):
            built = (self.study.landscape.building_m.take(view.cells) > 0) & view.on_grid
            return _png(built.astype(np.uint8), [(0, 0, 0, 0), (20, 30, 40, 60)])
        image = Image.new("L", (view.width, view.height))
        draw, parts = ImageDraw.Draw(image), shapely.get_parts(buildings.shapes[found])
        walls = parts[shapely.get_dimensions(parts) == 1]
        rings, owners = shapely.get_rings(parts, return_index=True)
        fills = [*(np.diff(owners, prepend=-1) > 0).astype(int).tolist(), *[None] * len(walls)]
        lines = np.concatenate([rings, walls])
        corners = view.pixels(shapely.get_coordinates(lines))
        ends = np.cumsum(shapely.get_num_coordinates(lines))
        for fill, line in zip(fills, np.split(corners, ends[:-1]), strict=False):
            if fill is not None:
                draw.polygon(line.ravel().tolist(), fill)
            draw.line(line.ravel().tolist(), 2)
        return _png(np.asarray(image), [(0, 0, 0, 0), (20, 30, 40, 70), (20, 30, 40, 130)])

    def gaps(self, draft: Draft, view: Viewport) -> bytes:
        """A pixel of several cells shows people left out in any of them."""
        unwarned = (self._homes & ~draft.covered_land).view(np.uint8)
        if (size := round(view.cells_a_pixel)) > 1:
            unwarned = ndimage.maximum_filter(unwarned, size)
        classes = np.uint8(2) - draft.covered_land.take(view.cells)
        hatched = np.uint8(3) + _stripes(view, 7, 2)
        classes = np.where(unwarned.take(view.cells), hatched, classes)
        return self._layer(classes, [*GAP_COLOURS.values(), HATCH], view)

    def values(self, kind: str, raster: Raster, view: Viewport) -> bytes:
        """Buildings take the value of the nearest open cell."""
        values = raster.take(self.drafter.speaker.take(view.cells))
        colours = [colour for colour, _ in scale(self.scale_of(kind), Wording("en"))]
        classes = np.ones(values.shape, np.uint8)
        for step in self.scale_of(kind)[0]:
            classes += values >= step
        classes[np.isnan(values)] = 0 if kind == "people" else len(colours) + 1
        return self._layer(classes, [*colours, SILENT], view)

    def scale_of(self, kind: str) -> Scale:
        return self._heights if kind == "elevation" else SCALES[kind]

    @cached_property
    def _heights(self) -> Scale:
        known_m = self.study.landscape.elevation_m[self.study.inside]
        low_m, high_m = float(known_m.min()), float(known_m.max())
        steps_m = MaxNLocator(8, integer=True).tick_values(low_m, max(high_m, low_m + 3))
        return list(map(float, steps_m[1:-1])), "summer"

    def overlaps(self, draft: Draft, view: Viewport) -> bytes:
        """How many footprints each place lies in."""
        heard = draft.heard.take(self.drafter.speaker.take(view.cells))
        return self._layer(np.minimum(heard, len(OVERLAPS)).astype(np.uint8), OVERLAPS, view)

    def footprint(self, one: Footprint, view: Viewport) -> bytes:
        covered = np.zeros(self.study.grid.shape, np.bool_)
        covered[one.window] = one.covered
        inside = covered.take(self.drafter.speaker.take(view.cells)) & view.on_grid
        edge = np.zeros_like(inside)
        edge[1:, 1:] = (inside[1:, 1:] != inside[:-1, 1:]) | (inside[1:, 1:] != inside[1:, :-1])
        classes = np.where(edge, np.uint8(2), inside.view(np.uint8))
        return _png(classes, [(0, 0, 0, 0), (18, 89, 179, 70), (10, 55, 120, 220)])

    @cached_property
    def people_a_hectare(self) -> Raster:
        size = max(1, round(100 / self.study.grid.cell_m))
        people = ndimage.uniform_filter(self.study.people, size) / (100 * self.study.grid.cell_km2)
        return np.where(people > 0.5, people, np.float32(np.nan))

    def _layer(self, classes: Classes, colours: list[str], view: Viewport) -> bytes:
        if (unknown := ~self.study.surveyed.take(view.cells)).any():
            pattern = _stripes(view, 12, 3)[:, ::-1] * np.uint8(len(colours) + 1)
            classes = np.where(unknown, pattern, classes)
        classes *= self.study.inside.take(view.cells) & view.on_grid
        inks = [ImageColor.getcolor(colour, "RGBA") for colour in ("#0000", *colours, NO_DATA)]
        return _png(classes, inks)

    @cached_property
    def _homes(self) -> Mask:
        return np.asarray(self.study.people.take(self.drafter.speaker) > 0)

    @cached_property
    def _shade(self) -> Raster:
        elevation_m = self.study.landscape.elevation_m
        if min(elevation_m.shape) < 2:
            return np.zeros_like(elevation_m)
        south, east = np.gradient(ndimage.gaussian_filter(elevation_m, 2), self.study.grid.cell_m)
        shown = self.study.surveyed & self.study.inside
        return np.asarray(np.tanh(2 * (south + east)) * shown)  # lit from the north-west

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.study.buildings.shapes if self.study.buildings else [])


def _stripes(view: Viewport, period: int, width: int) -> NDArray[np.bool_]:
    line = np.arange(view.width + view.height - 1) % period < width
    return np.lib.stride_tricks.sliding_window_view(line, view.width)


def _png(pixels: Classes, inks: Sequence[object]) -> bytes:
    image, png = Image.fromarray(pixels), io.BytesIO()
    image.putpalette(np.array(inks, np.uint8).tobytes(), "RGBA")
    image.save(png, "PNG", compress_level=1)
    return png.getvalue()
