"""Maps for paper, each with its scale bar, north arrow and legend."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image, ImageColor

from gis_data.grid import Grid, Window
from planning.report.blocks import Block
from planning.report.dossier import Dossier
from planning.report.drawing import ACCENT, INK, RULE, Drawing, round_step
from planning.report.layers import BLANK, NO_DATA, Classes, MapLayer, map_layer, relief
from planning.report.view import View

PIXELS = 1600  # along the longer side, which is some 240 to the inch
LARGE_MM, SMALL_MM = (170, 178), (128, 100)  # the room for a map: a page, and half of one
STRIP_MM, LEAST_WIDTH_MM = 10, 96  # under the map, for the scale bar and the north arrow
MOST_NUMBERED = 150  # more numbers than this would hide each other and the map
OPACITY = 0.82


@dataclass(frozen=True)
class Mark:
    symbol: str
    x_m: float
    y_m: float
    text: str = ""
    scale: float = 1


def sheet(
    dossier: Dossier,
    kind: str,
    caption: str,
    marks: Sequence[Mark],
    large: bool = False,
    window: Window | None = None,
    links: Sequence[Sequence[tuple[float, float]]] = (),
) -> Block:
    study, words = dossier.plan.study, dossier.words
    view = View.of(study.grid, PIXELS if large else PIXELS * 2 // 3, window)
    layer, base = map_layer(dossier.plan, kind, view, words), relief(study, view)
    paper = _Paper(view.grid, *(LARGE_MM if large else SMALL_MM))
    paper.lay(_picture(layer, base))
    paper.outline(study.area)
    for ends in links:
        paper.drawing.line([paper.at(*end) for end in ends], ACCENT, 0.25)
    symbols = paper.mark(marks) + ["link"] * bool(links)
    paper.scale_bar(dossier)
    paper.north_arrow(words("legend.north"))

    legend = list(layer.legend if kind == "gaps" else reversed(layer.legend))
    if study.buildings:
        legend.append(("#a6a6a6", words("legend.building")))
    if (layer.classes == NO_DATA).any():
        symbols.append("no_data")
    legend += [(name, words(f"legend.{name}")) for name in (*symbols, "outline")]
    return paper.drawing.figure(caption, legend, layer.title)


def split_into_sheets(grid: Grid, marks: Sequence[Mark]) -> list[tuple[Window, list[Mark]]]:
    """Halve the marks until each part can be numbered on a map of its own."""
    x_m, y_m = np.array([(mark.x_m, mark.y_m) for mark in marks]).T
    if len(marks) > MOST_NUMBERED:
        order = np.argsort(x_m if np.ptp(x_m) > np.ptp(y_m) else -y_m, kind="stable")
        halves = ([marks[n] for n in half] for half in np.array_split(order, 2))
        return [part for half in halves for part in split_into_sheets(grid, half)]
    margin_m = max(np.ptp(x_m), np.ptp(y_m)) / 12 + 20 * grid.cell_m
    rows, columns = grid.cells(
        [x_m.min() - margin_m, x_m.max() + margin_m], [y_m.max() + margin_m, y_m.min() - margin_m]
    )
    window = slice(int(rows[0]), int(rows[1]) + 1), slice(int(columns[0]), int(columns[1]) + 1)
    return [(window, list(marks))]


def _picture(layer: MapLayer, base: Classes) -> bytes:
    """As JPEG, which goes into a PDF as it is, several times faster than PNG."""
    enlarge = max(1, 1000 // max(base.shape))
    classes, base = (
        pixels.repeat(enlarge, 0).repeat(enlarge, 1) for pixels in (layer.classes, base)
    )
    rows, columns = np.nonzero(classes == NO_DATA)
    classes[rows, columns] = np.where((rows + columns) % 12 < 3, len(layer.legend) + 1, BLANK)
    colours = ["#000", *(colour for colour, _ in layer.legend), "#555"]
    image = Image.fromarray(classes)
    image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
    opacity = Image.fromarray((classes != BLANK).view(np.uint8) * np.uint8(255 * OPACITY))
    blended = Image.composite(image.convert("RGB"), Image.fromarray(base).convert("RGB"), opacity)
    jpeg = io.BytesIO()
    blended.save(jpeg, "JPEG", quality=85, subsampling=0)
    return jpeg.getvalue()


class _Paper:
    """A grid laid in the middle of a drawing."""

    def __init__(self, grid: Grid, most_width_mm: float, most_height_mm: float) -> None:
        self.grid = grid
        height_m, width_m = (cells * grid.cell_m for cells in grid.shape)
        self.mm_per_m = min(most_width_mm / width_m, most_height_mm / height_m)
        self.width_mm, self.height_mm = width_m * self.mm_per_m, height_m * self.mm_per_m
        width_mm = max(self.width_mm, LEAST_WIDTH_MM)
        self.left_mm = (width_mm - self.width_mm) / 2
        self.drawing = Drawing(width_mm, self.height_mm + STRIP_MM)

    def at(self, x_m: float, y_m: float) -> tuple[float, float]:
        x_mm = self.left_mm + (x_m - self.grid.west_m) * self.mm_per_m
        return x_mm, (self.grid.north_m - y_m) * self.mm_per_m

    def lay(self, jpeg: bytes) -> None:
        size = {"x": self.left_mm, "width": self.width_mm, "height": self.height_mm}
        self.drawing.picture = {"jpeg": jpeg, **size}
        right, foot = self.drawing.width_mm - 0.1, self.height_mm
        self.drawing.line(
            [(0.1, 0.1), (right, 0.1), (right, foot), (0.1, foot), (0.1, 0)], RULE, 0.2
        )

    def outline(self, area: shapely.Geometry) -> None:
        edge = area.boundary.simplify(0.1 / self.mm_per_m)
        for part in shapely.get_parts(edge.intersection(shapely.box(*self.grid.bounds))):
            corners = [self.at(*corner) for corner in shapely.get_coordinates(part).tolist()]
            self.drawing.line(corners, INK, 0.3, "1.4 .8")

    def mark(self, marks: Sequence[Mark]) -> list[str]:
        """Gives the symbols that it drew."""
        west, south, east, north = self.grid.bounds
        shown = [mark for mark in marks if west <= mark.x_m <= east and south <= mark.y_m <= north]
        # Symbols shrink until together they hide no more than a fiftieth of the map.
        size = min(1, math.sqrt(self.width_mm * self.height_mm / 250 / max(1, len(shown))))
        for mark in shown:
            scale = mark.scale * (1 if mark.text else size)
            self.drawing.symbol(mark.symbol, *self.at(mark.x_m, mark.y_m), scale)
        self.drawing.tags([(m.text, *self.at(m.x_m, m.y_m)) for m in shown if m.text])
        return list(dict.fromkeys(mark.symbol for mark in shown))

    def scale_bar(self, dossier: Dossier) -> None:
        words, y_mm = dossier.words, self.height_mm + 3
        length_m = round_step(36 / self.mm_per_m)
        start, end = 1.5, 1.5 + length_m * self.mm_per_m
        top, foot = y_mm - 0.6, y_mm + 0.6
        self.drawing.line([(start, y_mm), ((start + end) / 2, y_mm)], INK, 1.2)
        self.drawing.line([(start, top), (end, top), (end, foot), (start, foot)], INK, 0.2)
        self.drawing.label("0", start, y_mm + 3)
        unit, length = ("km", length_m / 1000) if length_m >= 1000 else ("m", length_m)
        self.drawing.label(words(f"common.{unit}", value=length), end, y_mm + 3)
        scale = float(f"{1000 / self.mm_per_m:.3g}")
        self.drawing.label(words("legend.scale", scale=scale), end + 8, y_mm, "left")

    def north_arrow(self, letter: str) -> None:
        west, south, east, north = self.grid.bounds
        turn_deg = -self.grid.north_bearing_deg((west + east) / 2, (south + north) / 2)
        x_mm, y_mm = self.drawing.width_mm - 3, self.height_mm + 4.8
        self.drawing.shapes.append(
            f'<path d="M0-3.4 1.8 3.2 0 1.7-1.8 3.2z" fill="{INK}" '
            f'transform="translate({x_mm} {y_mm}) rotate({turn_deg:.1f})"/>'
        )
        self.drawing.label(letter, x_mm - 3, y_mm - 1, "right")
