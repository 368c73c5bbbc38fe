"""A study's files: what each is likely to be, and what is read from it."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from gis_data.columns import find_column, words
from gis_data.download import overpass
from gis_data.errors import InputError
from gis_data.formats.osm import count_layers
from gis_data.options import ReadOptions
from gis_data.raster import is_raster
from gis_data.table import PURPOSES, SIDE_FILES
from gis_data.tiles.finding import GRIDS, PACKED
from planning.inspection import inspect_file, inspect_table
from planning.loading.quantities import LEVEL_COLUMNS
from planning.models import Model, catalogue
from planning.schema import check
from planning.starter.request import EXTRACT_SUFFIXES
from planning.study_file import StudyFile, read_study_keys
from web.pages.uploads import safe_name
from web.planner.background import without_folders
from web.planner.folders import Row, StudyFolder
from web.planner.keys import COLUMN_KEYS, use_as

BESIDE = {*SIDE_FILES, ".tfw", ".wld", ".xml", ".sbn", ".sbx", ".qix", ".qmd", ".ind"}
NAME_WORDS = {
    "night_noise": "night ніч нічний",
    "terrain": "dem dtm dsm srtm elevation relief",
    "population": "people census tracts",
}
PEOPLE_COLUMN = re.compile(r"pop|people|resid|inhab|насел|мешкан|жител", re.IGNORECASE)
FEWEST_BUILDINGS = 20
MAYBE_RASTERS = (*GRIDS, *PACKED)


def adopt(folder: StudyFolder, names: list[str]) -> list[str]:
    """Give new files their places, by a study file among them or else by guessing."""
    studies = sorted((n for n in names if n.lower().endswith(".toml")), key=len)
    with folder.editing() as settings:
        warnings = _adopt_study(settings, folder, studies[0]) if studies else []
        for name in [n for n in _unused(folder, settings) if n in names and not studies]:
            if name.lower().endswith(EXTRACT_SUFFIXES) and not settings.get("buildings", {}).get(
                "path"
            ):
                adopt_extract(settings, folder.path / name)
            elif guess := _guess(folder, name):
                key, column = guess
                # A second boundary or count would be added to the first, which is rarely meant.
                if key not in ("area", "population") or not settings.get(key, {}).get("path"):
                    use_as(settings, name, key)
                    settings[key] |= {COLUMN_KEYS[key]: column} if column else {}
    return warnings


def adopt_extract(settings: Row, path: Path) -> None:
    counts = count_layers(path)
    for key, layer in (("buildings", "buildings"), ("forest", "forest"), ("exclude", "water")):
        if counts[layer] and not settings.get(key, {}).get("path"):
            use_as(settings, path.name, key)
    settings["credits"] = list(dict.fromkeys([*settings.get("credits", []), overpass.CREDIT]))


def describe(folder: StudyFolder) -> Row:
    settings, layers = folder.read(), []
    for key in PURPOSES:
        for name in settings.get(key, {}).get("path", ()):
            layers.append({"key": key, "name": name, **_as_layer(folder, settings, key, name)})
    unused = _unused(folder, settings)
    return {"layers": layers, "unused": [{"name": n, **_read(folder, n)} for n in unused]}


def validate(folder: StudyFolder, settings: Row) -> None:
    check(StudyFile, settings, folder.file)


def models(folder: StudyFolder) -> Row:
    """The study's own with all their values, and the classes that a new one can start from."""
    own = folder.read().get("model", [])
    return {
        "own": [Model.model_validate(table).model_dump() for table in own],
        "classes": [Model.model_validate({"class": name}).model_dump() for name in catalogue()],
    }


def _unused(folder: StudyFolder, settings: Row) -> list[str]:
    layers = [settings.get(key, {}) for key in PURPOSES]
    used = {name for layer in layers for name in (*layer.get("path", ()), layer.get("positions"))}
    names = folder.names()
    stems = {Path(n).stem.lower() for n in names if Path(n).suffix.lower() not in BESIDE}
    stems |= {name.lower() for name in names} | {Path(stem).stem for stem in stems}  # dem.asc.gz

    def is_part(name: str) -> bool:
        return Path(name).suffix.lower() in BESIDE and Path(name).stem.lower() in stems

    return [n for n in names if not (n in used or is_part(n) or n.lower().endswith(".toml"))]


def _as_layer(folder: StudyFolder, settings: Row, key: str, name: str) -> Row:
    given = settings[key]
    stated = {each: given.get(each) for each in ("layer", "crs", "encoding", "x", "y", "unit")}
    where = tuple((column, str(cell)) for column, cell in given.get("where", {}).items())
    positions = given.get("positions") and folder.path / given["positions"]
    column = given.get(COLUMN_KEYS.get(key, ""))
    found = _read(
        folder, name, purpose=key, column=column, where=where, positions=positions, **stated
    )
    if "error" in found:  # its columns and first rows help to mend it
        with suppress(InputError):
            options = ReadOptions(key, stated["layer"], encoding=stated["encoding"])
            found = inspect_table(folder.path / name, options) | found
    elif key == "sirens":
        heading = pd.DataFrame(columns=found["columns"])
        found = found | {"lacks_models": find_column(heading, "model") is None}
    return found


def _read(folder: StudyFolder, name: str, **options: Any) -> Row:
    stem = name.partition(".")[0].lower()
    parts = [folder.path / each for each in folder.names() if each.lower().startswith(stem)]
    versions = tuple((part.name, part.stat().st_mtime_ns) for part in parts)
    return _inspected(folder.path / name, ReadOptions(**options), versions)


@lru_cache(maxsize=256)
def _inspected(path: Path, options: ReadOptions, versions: object) -> Row:
    try:
        found: Row = inspect_file(path, options)
    except InputError as error:
        return {"error": without_folders(error, path.parent)}
    notes = [*found.pop("warnings"), *found.pop("assumptions")]
    found["notes"] = [without_folders(note, path.parent) for note in notes]
    if "cell_m" in found:  # a raster's are a count
        del found["columns"]
    return found


def _guess(folder: StudyFolder, name: str) -> tuple[str, str | None] | None:
    """A study's key, and the column of its values if that has an unusual name."""
    said = set(words(Path(name).stem))
    called = {key: f"{key} {aliases}" for key, (_, aliases) in PURPOSES.items()}
    named = (
        key for key, names in (*NAME_WORDS.items(), *called.items()) if said & set(names.split())
    )
    key = next(named, None)
    if key not in (None, "population") and not name.lower().endswith(MAYBE_RASTERS):
        return key, None  # which spares a reading
    found = _read(folder, name)
    if "error" not in found and is_raster(folder.path / name):
        return key if key in ("population", "noise", "night_noise") else "terrain", None
    key = key or _by_content(found)
    columns = found.get("columns") or ()
    people = next((column for column in columns if PEOPLE_COLUMN.match(column)), None)
    return (key, people if key == "population" else None) if key else None


def _by_content(found: Row) -> str | None:
    columns, shapes = found.get("columns") or (), found.get("shapes") or {}
    said = {word for column in columns for word in words(column)}
    if any(PEOPLE_COLUMN.match(column) for column in columns) and shapes:
        return "population"
    if said & {"model", "модель", "siren", "сирена"} and "points" in shapes:
        return "sirens"
    if said & {*(column.lower() for column in LEVEL_COLUMNS), "noise", "шум", "рівень"} and shapes:
        return "noise"
    if count := shapes.get("polygons"):
        return "buildings" if count >= FEWEST_BUILDINGS else "area" if count == 1 else None
    return None


def _adopt_study(settings: Row, folder: StudyFolder, name: str) -> list[str]:
    """Whatever paths it names, only the files that were sent can be meant."""
    path, warnings = folder.path / name, []
    try:
        given = read_study_keys(path)
    finally:
        path.unlink()
    here = {each.casefold(): each for each in folder.names()}

    def sent(named: object) -> str | None:
        if (found := here.get(safe_name(str(named)).casefold())) is None:
            warnings.append(f"The study file names {named!s:.200}, which was not sent.")
        return found

    for key in PURPOSES.keys() & given.keys():
        layer = given[key] if isinstance(given[key], dict) else {"path": given[key]}
        paths = layer.get("path", [])
        layer["path"] = list(filter(None, map(sent, paths if isinstance(paths, list) else [paths])))
        layer["positions"] = layer.get("positions") and sent(layer["positions"])
        given[key] = {k: v for k, v in layer.items() if v or k not in ("path", "positions")}
        if (
            not given[key].get("path")
            and "total" not in layer
            and settings.get(key, {}).get("path")
        ):
            del given[key]
    given["name"] = settings["name"]
    check(StudyFile, settings | given, path)
    settings.update(given)
    return warnings
