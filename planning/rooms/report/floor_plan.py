"""The level map of a room, with its speakers and their circuits."""

import math
from itertools import groupby

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from planning.report.blocks import Block
from planning.report.drawing import INK, Drawing, round_step
from planning.report.wording import Wording
from planning.rooms.hearing import Hearing
from planning.rooms.sound import aim_of
from planning.rooms.space import middles

WIDTH_MM, MOST_HEIGHT_MM, MARGIN_MM = 170, 105, 10
TOO_QUIET, UNCLEAR = "#e8735a", "#f6d58e"
LOUD_ENOUGH = ("#eef4fa", "#d3e3f2", "#b0cde8", "#88b3da", "#6398c8")
CIRCUITS = ("#14212b", "#ffffff", "#d81b8c", "#00875a", "#7a3fd1", "#ffc21a", "#8a4b12", "#00c8d7")
MOST_TAGGED, TAG_LETTERS = 120, 6


def level_map(hearing: Hearing, words: Wording) -> Block:
    sheet, room = _Sheet(hearing.space.outline), hearing.room
    classes, legend = _classes(hearing, words)
    sheet.paint(hearing, classes, [colour for colour, _ in legend])
    legend = [key for n, key in enumerate(legend) if n in classes]
    sheet.axes(words)
    used = {speaker.circuit for speaker in room.speakers}
    circuits = [name for name in hearing.wiring.circuits if name in used]
    # With more circuits than colours, the tags alone tell them apart.
    colours = dict(zip(circuits, CIRCUITS, strict=False)) if len(circuits) <= len(CIRCUITS) else {}
    sheet.mark(hearing, colours)
    legend += [(_disc(fill), words("map.circuit", name=name)) for name, fill in colours.items()]
    legend += [("measure", words("map.lamp"))] * bool(room.lamps)
    legend += [("place", words("map.point"))] * bool(room.points)
    legend += [("left_out", words("map.quietest"))] * bool(room.speakers)
    return sheet.drawing.figure(words("map.caption", room=room.name), legend)


def _disc(fill: str, x_mm: float = 0, y_mm: float = 0) -> str:
    place = f'cx="{x_mm:.2f}" cy="{y_mm:.2f}"'
    return f'<circle {place} r="1.4" fill="{fill}" stroke="{INK}" stroke-width="0.35"/>'


def _classes(hearing: Hearing, words: Wording) -> tuple[NDArray[np.intp], list[tuple[str, str]]]:
    """For each listener on the floor, the place of their colour in the legend."""
    space = hearing.space
    level_db = hearing.sound.loudest_db[space.floor]
    enough_db = level_db[level_db >= space.needed_db]
    low, high = (enough_db.min(), np.percentile(enough_db, 98)) if len(enough_db) else (0, 0)
    step_db = max(1, math.ceil((high - math.floor(low)) / len(LOUD_ENOUGH)))
    edges_db = [
        max(space.needed_db, math.floor(low) + n * step_db) for n in range(len(LOUD_ENOUGH))
    ]
    classes = np.digitize(level_db, edges_db)
    legend = [(TOO_QUIET, words("map.below", db=space.needed_db))]
    for colour, from_db, to_db in zip(LOUD_ENOUGH, edges_db, [*edges_db[1:], None], strict=True):
        legend.append((colour, words("map.band" if to_db else "map.top", low=from_db, high=to_db)))
    if space.needs_clarity:
        unclear = hearing.sound.reach[space.floor].max(1, initial=0) < 1
        classes[unclear & (classes > 0)] = len(legend)
        legend.append((UNCLEAR, words("map.unclear")))
    return classes, legend


class _Sheet:
    """A floor plan laid in the middle of a drawing, with y upwards."""

    def __init__(self, outline: shapely.Polygon) -> None:
        self.west, self.south, self.east, self.north = outline.bounds
        length_m, width_m = self.east - self.west, self.north - self.south
        self.mm_per_m = min((WIDTH_MM - 2 * MARGIN_MM) / length_m, MOST_HEIGHT_MM / width_m)
        self.left_mm = (WIDTH_MM - length_m * self.mm_per_m) / 2
        self.drawing = Drawing(WIDTH_MM, round(width_m * self.mm_per_m + 2 * MARGIN_MM, 1))
        self.corners = [self.at(*corner) for corner in shapely.get_coordinates(outline)]

    def at(self, x_m: float, y_m: float) -> tuple[float, float]:
        x_mm = self.left_mm + (x_m - self.west) * self.mm_per_m
        return x_mm, MARGIN_MM / 2 + (self.north - y_m) * self.mm_per_m

    def paint(self, hearing: Hearing, classes: NDArray[np.intp], colours: list[str]) -> None:
        """Each cell takes its nearest listener's colour, and what lies outside is covered up."""
        space = hearing.space
        xs_m = middles(self.west, self.east, space.step_m)
        ys_m = middles(self.south, self.north, space.step_m)
        wide_mm = (self.east - self.west) / len(xs_m) * self.mm_per_m
        high_mm = (self.north - self.south) / len(ys_m) * self.mm_per_m + 0.1  # leaves no seams
        listeners, paths = KDTree(space.listeners[space.floor, :2]), dict.fromkeys(colours, "")
        for y_m in ys_m:
            x_mm, y_mm = self.at(self.west, y_m)
            nearest = listeners.query(np.column_stack([xs_m, np.full_like(xs_m, y_m)]))[1]
            for number, run in groupby(classes[nearest]):
                run_mm = len(list(run)) * wide_mm
                paths[colours[number]] += f"M{x_mm:.2f} {y_mm:.2f}h{run_mm + 0.05:.2f}"
                x_mm += run_mm
        self.drawing.shapes += [
            f'<path d="{path}" stroke="{colour}" stroke-width="{high_mm:.2f}"/>'
            for colour, path in paths.items()
            if path
        ]
        plan = " ".join(f"{x:.2f} {y:.2f}" for x, y in self.corners)
        outside = f"M0 0H{WIDTH_MM}V{self.drawing.height_mm}H0zM{plan}z"
        self.drawing.shapes.append(f'<path d="{outside}" fill="#fff" fill-rule="evenodd"/>')
        self.drawing.line([*self.corners, self.corners[1]], INK, 0.5)

    def axes(self, words: Wording) -> None:
        step_m = round_step(25 / self.mm_per_m)
        left_mm, foot_mm = self.at(self.west, self.south)
        for n in range(math.ceil(self.west / step_m), math.floor(self.east / step_m) + 1):
            x_mm = self.at(n * step_m, 0)[0]
            self.drawing.line([(x_mm, foot_mm + 3), (x_mm, foot_mm + 4.2)], INK, 0.2)
            self.drawing.label(words.number(n * step_m, "g"), x_mm, foot_mm + 6.5)
        for n in range(math.ceil(self.south / step_m), math.floor(self.north / step_m) + 1):
            y_mm = self.at(0, n * step_m)[1]
            self.drawing.line([(left_mm - 3.2, y_mm), (left_mm - 2, y_mm)], INK, 0.2)
            self.drawing.label(words.number(n * step_m, "g"), left_mm - 4, y_mm, "right")
        self.drawing.label(words("map.axes"), WIDTH_MM / 2, foot_mm + 11)

    def mark(self, hearing: Hearing, colours: dict[str, str]) -> None:
        room, space, tags = hearing.room, hearing.space, []
        for point in room.points:
            self.drawing.symbol("place", *self.at(point.x_m, point.y_m))
        for lamp in room.lamps:  # large enough to show from under a speaker
            self.drawing.symbol("measure", *self.at(lamp.x_m, lamp.y_m), 2.4)
        for number, speaker in enumerate(room.speakers, 1):
            aim, (x_mm, y_mm) = aim_of(speaker, space), self.at(speaker.x_m, speaker.y_m)
            if aim.tilt_deg != 90:
                turn = math.radians(aim.bearing_deg)
                tip = x_mm + 4.5 * math.sin(turn), y_mm - 4.5 * math.cos(turn)
                self.drawing.line([(x_mm, y_mm), tip], INK, 0.45)
            circuit = speaker.circuit or ""
            self.drawing.shapes.append(_disc(colours.get(circuit, INK), x_mm, y_mm))
            tags.append((f"{number}·{circuit[:TAG_LETTERS]}", x_mm, y_mm))
        if room.speakers:
            quietest = space.listeners[hearing.sound.loudest_db[space.floor].argmin()]
            self.drawing.symbol("left_out", *self.at(*quietest[:2]), 1.3)
        self.drawing.tags(tags if len(tags) <= MOST_TAGGED else [], gap_mm=2.8)
