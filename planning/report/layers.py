"""What the maps show: each layer as classes of pixels, with their colours and labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import NDArray
from scipy import ndimage

from gis_data.grid import Mask
from planning.acoustics import speech
from planning.plans import Plan
from planning.report.view import View
from planning.report.wording import Wording
from planning.study import Study

Classes = NDArray[np.uint8]

BLANK, NO_DATA = 0, 255  # a layer's own classes count from 1
GAP_COLOURS = {"covered": "#7fc4d8", "empty": "#f6e8c8", "unwarned": "#d42a00"}
Scale = tuple[Sequence[float], str]  # where its classes part, and a palette
SCALES: dict[str, Scale] = {
    "level": (range(55, 96, 5), "viridis"),
    "margin": (range(-15, 16, 5), "RdBu"),
    "noise": (range(45, 81, 5), "YlOrBr"),
    "people": ((10, 30, 100, 300), "Purples"),
    "cis": ((0.5, 0.6, speech.LEAST_CIS, 0.8, 0.9), "PuOr"),
    "radio": (range(0, 31, 5), "BrBG"),
    "sti": ((0.3, 0.4, 0.5, 0.6, 0.7), "PuOr"),
}


class Status(IntEnum):
    OUTSIDE = 0
    NO_DATA = 1
    BUILDING = 2
    INAUDIBLE = 3
    TOO_QUIET = 4
    COVERED = 5


@dataclass(frozen=True, eq=False)
class MapLayer:
    title: str
    classes: Classes
    legend: list[tuple[str, str]]  # colour and label


def status_of(plan: Plan) -> Classes:
    study = plan.study
    status = np.full(study.grid.shape, Status.COVERED, np.uint8)
    status[~plan.coverage.covered] = Status.TOO_QUIET
    status[np.isnan(plan.coverage.level_db)] = Status.INAUDIBLE
    status[~study.listening] = Status.BUILDING
    status[~study.surveyed] = Status.NO_DATA
    status[~study.inside] = Status.OUTSIDE
    return status


def layer_kinds(plan: Plan) -> list[str]:
    spoken = [] if plan.sti is None else ["cis", "sti"]
    return ["gaps", "level", "margin", "noise", "people", *spoken]


def map_layer(plan: Plan, kind: str, view: View, words: Wording) -> MapLayer:
    if kind == "gaps":
        classes = _gaps(plan, view)
        legend = [(colour, words(f"legend.{name}")) for name, colour in GAP_COLOURS.items()]
    else:
        values, shown = _values(plan, kind, view)
        classes = (np.digitize(values, SCALES[kind][0]) + 1) * (shown & ~np.isnan(values))
        legend = scale(SCALES[kind], words)
        if (silent := shown & np.isnan(values)).any():
            classes += (classes > 0) | silent
            legend.insert(0, ("#ffffff", words("legend.silent")))
    classes = classes.astype(np.uint8)
    classes[~view.sample(plan.study.surveyed)] = NO_DATA
    classes[~view.sample(plan.study.inside)] = BLANK
    return MapLayer(words(f"layer.{kind}"), classes, legend)


def _gaps(plan: Plan, view: View) -> Classes:
    """A pixel of several cells shows people left out in any of them, so that no gap is hidden."""
    study, covered = plan.study, plan.coverage.covered
    classes = np.where(view.sample(covered), 1, 2) * view.sample(study.listening)
    classes[view.total((study.people > 0) & ~covered) > 0] = 3
    return np.asarray(classes, np.uint8)


def _values(plan: Plan, kind: str, view: View) -> tuple[NDArray[np.floating], Mask]:
    study, coverage = plan.study, plan.coverage
    if kind == "people":
        size = max(1, round(100 / view.grid.cell_m))
        people = ndimage.uniform_filter(view.total(study.people), size)
        per_hectare = people / (100 * view.grid.cell_km2)
        return per_hectare, per_hectare > 0.5
    rasters = {"level": coverage.level_db, "margin": coverage.margin_db, "noise": study.noise_db}
    if plan.sti is not None:
        rasters |= {"sti": plan.sti, "cis": plan.sti}
    values = view.sample(rasters[kind])
    return speech.cis(values) if kind == "cis" else values, view.sample(study.listening)


def scale(of: Scale, words: Wording) -> list[tuple[str, str]]:
    steps, palette = of
    ends = [words.number(step, "g") for step in steps]
    labels = [f"< {ends[0]}", *(f"{low} … {high}" for low, high in pairwise(ends)), f"≥ {ends[-1]}"]
    colours = map(to_hex, colormaps[palette](np.linspace(0.05, 0.95, len(labels))))
    return list(zip(colours, labels, strict=True))


def relief(study: Study, view: View) -> Classes:
    """A grey base map: shaded terrain, with buildings darker the taller they are."""
    building_m = view.sample(study.landscape.building_m)
    shade = np.zeros(view.grid.shape, np.float32)
    if min(shade.shape) > 1:
        south, east = np.gradient(view.sample(study.landscape.elevation_m), view.grid.cell_m)
        shade = np.tanh(2 * (south + east))  # lit from the north-west
    grey = np.where(building_m > 0, 175 - np.minimum(building_m, 60), 232) + 22 * shade
    return np.asarray(grey, np.uint8)
