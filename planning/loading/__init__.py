"""From a study file to a study."""

import os
from pathlib import Path

import geopandas as gpd

from gis_data.formats import WGS84
from gis_data.notes import Note, Notes
from planning.loading.area import find_area, make_grid, require_overlap
from planning.loading.demands import load_demands
from planning.loading.land import load_landscape
from planning.loading.layers import read_layers
from planning.loading.listeners import load_hearing_zones, load_people
from planning.loading.measurements import calibrate
from planning.loading.noise import load_noise
from planning.loading.positions import load_gateways, load_sirens, load_sites
from planning.study import Noise, Study
from planning.study_file import Period, read_study_file


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file and its layers. Raises `InputError`, naming the file and the cause."""
    return load_study_for(Path(path), gpd.GeoSeries([], crs=WGS84))


def load_study_for(path: Path, sirens: gpd.GeoSeries) -> Study:
    """With room on its grid for these sirens too, as far as they are within range of its area."""
    notes = Notes()
    settings = read_study_file(path, notes)
    layers, crs = read_layers(settings, path, notes)
    area = find_area(settings, layers, crs, notes)
    grid = make_grid(settings, layers, area, sirens.to_crs(crs), path)
    require_overlap(layers, area, notes)
    landscape, surveyed, buildings = load_landscape(settings, layers, grid, notes)
    people, people_outside = load_people(settings, layers, buildings, area, landscape, notes)
    if unsurveyed := round(float(people[~surveyed].sum())):
        notes.warnings.append(
            Note.of(
                "{count:,} people are where the terrain has no data; they count as not covered.",
                count=unsurveyed,
            )
        )
    noise: dict[Period, Noise] = {
        "day": load_noise(settings.noise, layers.get("noise"), grid, notes, "day")
    }
    if settings.night_noise:
        noise["night"] = load_noise(
            settings.night_noise, layers.get("night_noise"), grid, notes, "night"
        )
    study = Study(
        path=path,
        settings=settings,
        area=area,
        landscape=landscape,
        buildings=buildings,
        surveyed=surveyed,
        people=people,
        people_outside=people_outside,
        noise=noise,
        hearing_zones=load_hearing_zones(settings, layers),
        sirens=load_sirens(settings, layers, landscape, path, notes),
        sites=load_sites(settings, layers, grid, notes),
        demands=load_demands(settings, layers, area),
        gateways=load_gateways(settings, layers, landscape, notes),
        notes=notes,
    )
    return calibrate(study, layers["measurements"]) if "measurements" in layers else study
