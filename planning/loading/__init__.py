"""From a study file to a study."""

import os
from pathlib import Path

from gis_data.notes import Notes
from planning.loading.area import find_area, make_grid, read_layers
from planning.loading.land import load_landscape
from planning.loading.listeners import load_noise, load_people
from planning.loading.positions import load_sirens, load_sites
from planning.study import Study
from planning.study_file import read_study_file


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file and its layers. Raises `InputError`, naming the file and the cause."""
    path, notes = Path(path), Notes()
    settings = read_study_file(path)
    layers, crs = read_layers(settings, path, notes)
    area = find_area(settings, layers, crs, notes)
    grid = make_grid(settings, layers, area, crs, path)
    landscape, surveyed, buildings = load_landscape(settings, layers, grid, notes)
    people, people_outside = load_people(settings, layers, buildings, area, landscape, notes)
    if unsurveyed := round(float(people[~surveyed].sum())):
        notes.warnings.append(
            f"{unsurveyed:,} people are where the terrain has no data; they count as not covered."
        )
    return Study(
        path=path,
        settings=settings,
        area=area,
        landscape=landscape,
        surveyed=surveyed,
        people=people,
        people_outside=people_outside,
        noise_db=load_noise(settings, layers, grid, notes),
        sirens=load_sirens(settings, layers, landscape, path, notes),
        sites=load_sites(layers, grid, notes),
        notes=notes,
    )
