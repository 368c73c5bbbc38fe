"""What the maps show: each layer as classes on the grid, with their colours and labels."""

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
from planning.study import Study

Classes = NDArray[np.uint8]

BLANK, NO_DATA = 0, 255  # a layer's own classes count from 1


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
    conditions = {
        Status.OUTSIDE: ~study.inside,
        Status.NO_DATA: ~study.surveyed,
        Status.BUILDING: ~study.listening,
        Status.INAUDIBLE: np.isnan(plan.coverage.level_db),
        Status.TOO_QUIET: ~plan.coverage.covered,
    }
    choices = [np.uint8(status) for status in conditions]
    return np.select(list(conditions.values()), choices, np.uint8(Status.COVERED))


def map_layers(plan: Plan) -> list[MapLayer]:
    study, coverage = plan.study, plan.coverage
    size = max(1, round(100 / study.grid.cell_m))
    per_hectare = ndimage.uniform_filter(study.people, size) / (100 * study.grid.cell_km2)
    layers = [
        _gaps(plan),
        _graded("Level, dBA", coverage.level_db, range(55, 96, 5), "viridis", study.listening),
        _graded("Margin, dB", coverage.margin_db, range(-15, 16, 5), "RdBu", study.listening),
        _graded("Noise, dBA", study.noise_db, range(45, 81, 5), "YlOrBr", study.listening),
        _graded(
            "People per hectare", per_hectare, (10, 30, 100, 300), "Purples", per_hectare > 0.5
        ),
    ]
    if plan.sti is not None:
        cis_steps = (0.5, 0.6, speech.LEAST_CIS, 0.8, 0.9)
        cis = speech.cis(plan.sti)
        layers.append(_graded("Speech, CIS", cis, cis_steps, "PuOr", study.listening))
        layers.append(
            _graded("Speech, STI", plan.sti, (0.3, 0.4, 0.5, 0.6, 0.7), "PuOr", study.listening)
        )
    for layer in layers:
        layer.classes[~study.surveyed] = NO_DATA
        layer.classes[~study.inside] = BLANK
    return layers


def _gaps(plan: Plan) -> MapLayer:
    study, covered = plan.study, plan.coverage.covered
    classes = np.where(covered, 1, np.where(study.people > 0, 3, 2)) * study.listening
    legend = [
        ("#7fc4d8", "Covered"),
        ("#f6e8c8", "Not covered, nobody lives here"),
        ("#d42a00", "People not covered"),
    ]
    return MapLayer("Gaps", classes.astype(np.uint8), legend)


def _graded(
    title: str,
    values: NDArray[np.floating],
    steps: range | tuple[float, ...],
    palette: str,
    shown: Mask,
) -> MapLayer:
    labels = [
        f"< {steps[0]:g}",
        *(f"{low:g} … {high:g}" for low, high in pairwise(steps)),
        f"≥ {steps[-1]:g}",
    ]
    colours = [
        to_hex(colour) for colour in colormaps[palette](np.linspace(0.05, 0.95, len(labels)))
    ]
    classes = (np.digitize(values, steps) + 1) * (shown & ~np.isnan(values))
    return MapLayer(title, classes.astype(np.uint8), list(zip(colours, labels, strict=True)))


def relief(study: Study) -> Classes:
    """A grey base map: shaded terrain, with buildings darker the taller they are."""
    land, cell_m = study.landscape, study.grid.cell_m
    shade = np.zeros(study.grid.shape, np.float32)
    if min(shade.shape) > 1:
        south, east = np.gradient(land.elevation_m, cell_m)
        shade = np.tanh(2 * (south + east))  # lit from the north-west
    grey = np.where(land.building_m > 0, 175 - np.minimum(land.building_m, 60), 232) + 22 * shade
    return np.asarray(grey, np.uint8)
