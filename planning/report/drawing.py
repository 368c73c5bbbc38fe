"""A figure on paper, in millimetres from its top left: a picture, shapes over it, and labels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from planning.report.blocks import Block

INK, ACCENT, RULE = "#14212b", "#1d5c8c", "#c9d0d6"
LABEL_HEIGHT_MM, DIGIT_WIDTH_MM = 2.5, 1.25


def _disc(fill: str, stroke: str) -> str:
    return f'<circle r="1.05" fill="{fill}" stroke="{stroke}" stroke-width="0.4"/>'


# Each has a shape of its own, so that none is told by colour alone.
SYMBOLS = {
    "new": _disc(INK, "#fff"),
    "keep": _disc("#fff", INK),
    "upgrade": _disc("#ffc21a", INK) + f'<circle r="0.35" fill="{INK}"/>',
    "gateway": f'<path d="M0-1.3 1.6 1.3h-3.2z" fill="#fff" stroke="{ACCENT}" stroke-width=".5"/>',
    "link": f'<path d="M-2.5 0h5" stroke="{ACCENT}" stroke-width="0.25"/>',
    "reading": f'<circle r="0.5" fill="{INK}" stroke="#fff" stroke-width="0.15"/>',
    "measure": f'<path d="M0-1.4 1.3 1h-2.6z" fill="{ACCENT}" stroke="#fff" stroke-width="0.25"/>',
    "place": f'<path d="M-1-1h2v2h-2z" fill="#fff" stroke="{ACCENT}" stroke-width="0.45"/>',
    "missed": '<path d="M0-1.5 1.5 0 0 1.5-1.5 0z" fill="#707" stroke="#fff" stroke-width=".3"/>',
    "left_out": '<path d="M-1-1 1 1M1-1-1 1" stroke="#fff" stroke-width="0.9"/>'
    '<path d="M-.9-.9 .9.9M.9-.9-.9.9" stroke="#5c1200" stroke-width="0.45"/>',
    "no_data": '<path d="M-2.4 1.3l2.4-2.6M-1 1.3l2.4-2.6M.4 1.3l2.4-2.6" stroke="#555" '
    'stroke-width="0.4"/>',
    "outline": f'<path d="M-2.5 0h5" stroke="{INK}" stroke-width="0.3" stroke-dasharray="1.4 .8"/>',
    "step": f'<circle r="0.65" fill="{ACCENT}"/>',
    "curve": f'<path d="M-2.5 0h5" stroke="{ACCENT}" stroke-width="0.6"/>',
}


def _svg(box: str, shapes: str) -> str:
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{box}">{shapes}</svg>'


def swatch(name: str) -> str:
    """A legend's picture of a symbol, a colour or ready shapes, as SVG."""
    patch = f'<path d="M-2.5-1.4h5v2.8h-5z" fill="{name}" stroke="#999" stroke-width="0.1"/>'
    return _svg("-2.6 -1.6 5.2 3.2", name if name.startswith("<") else SYMBOLS.get(name, patch))


def round_step(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 ... that is no more than this."""
    decade = 10.0 ** math.floor(math.log10(most))
    return max((step * decade for step in (2, 5) if step * decade <= most), default=decade)


@dataclass
class Drawing:
    width_mm: float
    height_mm: float
    picture: Block | None = None
    shapes: list[str] = field(default_factory=list)
    labels: list[Block] = field(default_factory=list)

    def line(
        self,
        points: Iterable[tuple[float, float]],
        colour: str,
        width_mm: float,
        dash: str = "none",
    ) -> None:
        path = " ".join(f"{x:.2f},{y:.2f}" for x, y in points)
        self.shapes.append(
            f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width_mm}" '
            f'stroke-dasharray="{dash}"/>'
        )

    def symbol(self, name: str, x_mm: float, y_mm: float, size: float = 1) -> None:
        move = f"translate({x_mm:.2f} {y_mm:.2f}) scale({size:.2f})"
        self.shapes.append(f'<g transform="{move}">{SYMBOLS[name]}</g>')

    def label(self, text: str, x_mm: float, y_mm: float, anchor: str = "center") -> None:
        """`anchor` is left, center or right; or tag, for a number on a white patch."""
        self.labels.append({"text": text, "x": x_mm, "y": y_mm, "anchor": anchor})

    def tags(self, spots: list[tuple[str, float, float]], gap_mm: float = 1.3) -> None:
        """Put each text beside its spot, on the side where it hides least."""
        taken = [(x, y, 2.4) for _, x, y in spots]  # the middle and the width of each box
        for text, x, y in spots:
            width = 0.9 + DIGIT_WIDTH_MM * len(text)
            aside, above = gap_mm + width / 2, gap_mm + LABEL_HEIGHT_MM / 2
            sides = [(aside, 0), (-aside, 0), (0, -above), (0, above)]
            corners = [(a * (aside - 0.5), b * (above - 0.5)) for a in (1, -1) for b in (-1, 1)]
            boxes = [(x + dx, y + dy, width) for dx, dy in (*sides, *corners)]
            near = [box for box in taken if abs(box[0] - x) < 12 and abs(box[1] - y) < 6]
            best = min(boxes, key=lambda box: self._hidden(box, near))
            taken.append(best)
            self.label(text, best[0], best[1], "tag")

    def _hidden(
        self, box: tuple[float, float, float], others: list[tuple[float, float, float]]
    ) -> float:
        x, y, width = box
        if not width / 2 < x < self.width_mm - width / 2 or y < LABEL_HEIGHT_MM / 2:
            return math.inf
        return sum(
            max(0, (width + other) / 2 - abs(x - u)) * max(0, LABEL_HEIGHT_MM - abs(y - v))
            for u, v, other in others
        )

    def figure(self, caption: str, legend: Iterable[tuple[str, str]], title: str = "") -> Block:
        """`legend` pairs a symbol or a colour with its label."""
        return {
            "kind": "figure",
            "width": self.width_mm,
            "height": self.height_mm,
            "picture": self.picture,
            "shapes": _svg(f"0 0 {self.width_mm} {self.height_mm}", "".join(self.shapes)),
            "labels": self.labels,
            "title": title,
            "legend": [(swatch(name), label) for name, label in legend],
            "caption": caption,
        }
