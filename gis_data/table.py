"""Opening any file of rows, and picking the layer that is meant."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gis_data.cells import texts
from gis_data.columns import require_column, words
from gis_data.errors import InputError
from gis_data.formats import (
    MAX_ROWS,
    MAX_TEXT_BYTES,
    NoData,
    Offer,
    gdal,
    geojson,
    markup,
    osm,
    tables,
)
from gis_data.notes import Note, Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.packing import unpacked

PARSED = {
    **dict.fromkeys([".csv", ".tsv", ".txt", ".xyz"], tables.read_csv),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls", ".ods"], tables.read_workbook),
    **dict.fromkeys([".geojson", ".json"], geojson.read_geojson),
    ".kml": markup.read_kml,
    ".gpx": markup.read_gpx,
}
OPENED = {
    **dict.fromkeys(gdal.FORMATS, gdal.open_gdal),
    **dict.fromkeys([".osm", ".pbf"], osm.open_osm),
}
SIDE_FILES = {".dbf": ".shp", ".shx": ".shp", ".prj": ".shp", ".cpg": ".shp", ".mid": ".mif",
              ".dat": ".tab", ".map": ".tab", ".id": ".tab"}  # fmt: skip
# For each key of a study: the shape that it mostly has, and what else its layer may be called.
PURPOSES = {
    "area": (2, "boundary межа межі"),
    "buildings": (2, "building будівлі будинки"),
    "exclude": (2, ""),
    "forest": (2, "ліс ліси"),
    "gateways": (0, "gateway шлюзи"),
    "ground": (2, ""),
    "hearing": (None, ""),
    "measurements": (0, "вимірювання"),
    "night_noise": (None, ""),
    "noise": (None, "шум"),
    "places": (0, ""),
    "population": (None, "населення"),
    "regions": (2, "регіони"),
    "sirens": (0, "siren сирени"),
    "sites": (0, "майданчики"),
    "terrain": (None, "contours рельєф горизонталі"),
}
EVERY_LAYER = "*"


def read_table(
    path: Path, options: ReadOptions = NO_OPTIONS, notes: Notes | None = None
) -> pd.DataFrame:
    """One layer as the file has it, indexed by the row numbers to name in messages.

    Its `attrs` hold the `format`, the `layer` and all the `layers`.
    """
    notes = notes or Notes()
    try:
        with _offers(path, options, notes) as offers:
            chosen = _choose(offers, path, options, notes)
            frames = [offer.load() for offer in chosen]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error})") from None
    frame = frames[0] if len(frames) == 1 else _join(frames, path)
    if len(frame) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
    for name, wanted in options.where:
        cells = texts(frame, require_column(frame, name, path))
        frame = frame[[cell.casefold() == wanted.casefold() for cell in cells]]
        if not len(frame):
            found = ", ".join(sorted(set(cells) - {""})[:20])
            raise InputError(f"{path}: no row has {name} '{wanted}'; there are: {found:.500}")
    frame.attrs.update(
        format=chosen[0].format,
        layer=chosen[0].name if len(chosen) == 1 else EVERY_LAYER,
        layers=[offer.name for offer in offers],
    )
    return frame


@contextmanager
def _offers(path: Path, options: ReadOptions, notes: Notes) -> Iterator[list[Offer]]:
    with ExitStack() as stack:
        if path.is_dir() and path.suffix.lower() == ".gdb":
            files = [path]
        else:
            files = _main_files(stack.enter_context(unpacked(path)))
        if not files:
            raise InputError(
                f"{path}: not a kind of file that is read as points, lines or polygons; those are "
                f"{' '.join(sorted([*PARSED, *OPENED, '.kmz']))}, also in .zip or .gz"
            )
        if len(files) > 1 and options.layer:  # the others need not even be readable
            meant = [f for f in files if options.layer.lower() in (f.stem.lower(), f.name.lower())]
            files = meant or files
        offers = []
        for file in files:
            suffix = file.suffix.lower()
            if suffix in OPENED:
                found = stack.enter_context(OPENED[suffix](file, path, options, notes))
            elif file.stat().st_size > MAX_TEXT_BYTES:
                raise InputError(
                    f"{path}: larger than the limit of {MAX_TEXT_BYTES:,} bytes for {suffix} files"
                )
            else:
                try:
                    found = PARSED[suffix](file, path, options, notes)
                except NoData:
                    if len(files) == 1:
                        raise
                    continue
            named = len(found) == 1 and options.layer in (file.name, file.stem)
            offers += [replace(found[0], name=options.layer or "")] if named else found
        yield offers


def _main_files(files: list[Path]) -> list[Path]:
    """Those that stand for a data set: not its side files, nor the notes that came with it."""
    if len(files) == 1 and (main := SIDE_FILES.get(files[0].suffix.lower())):
        beside = [files[0].with_suffix(suffix) for suffix in (main, main.upper())]
        files = [file for file in beside if file.is_file()][:1] or files
    in_gdb = {file for file in files if file.parent.suffix.lower() == ".gdb" and len(files) > 1}
    known = [file for file in files if file.suffix.lower() in PARSED.keys() | OPENED.keys()]
    known = sorted({file.parent for file in in_gdb} | (set(known) - in_gdb))
    return [file for file in known if file.suffix.lower() not in (".txt", ".dbf")] or known


def _choose(offers: list[Offer], path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    if not offers:
        raise InputError(f"{path}: the file holds nothing with a position")
    names = ", ".join(offer.name for offer in offers[:40])
    dimension, aliases = PURPOSES.get(options.purpose or "", (None, ""))
    fitting = [o for o in offers if dimension in o.dimensions or not o.dimensions]
    fitting = fitting if fitting and dimension is not None else offers
    if options.layer == EVERY_LAYER:
        return fitting
    if options.layer:
        meant = [o for o in offers if o.name == options.layer]
        meant = meant or [o for o in offers if o.name.casefold() == options.layer.casefold()]
        if not meant:
            raise InputError(f"{path}: no layer '{options.layer}'; it has: {names}")
        return meant
    if len(offers) == 1:
        return offers
    called = {options.purpose, *aliases.split()}
    meant = [offer for offer in fitting if "_".join(words(offer.name)) in called] or fitting
    if dimension == 2:  # a plain table beside polygons mostly describes their columns
        meant = [offer for offer in meant if offer.dimensions] or meant
    if len(meant) > 1:
        raise InputError(
            f"{path}: it has several layers ({names}); name one as `layer`, "
            f'or give "{EVERY_LAYER}" for all'
        )
    notes.warnings.append(
        Note.of(
            "{file}: of its layers ({names}), {name} is used. `layer` names another.",
            file=path.name,
            names=names,
            name=meant[0].name,
        )
    )
    return meant


def _join(frames: list[pd.DataFrame], path: Path) -> pd.DataFrame:
    systems = [getattr(frame, "crs", None) for frame in frames]
    if any(crs != systems[0] for crs in systems):
        if any(crs is None for crs in systems):
            raise InputError(f"{path}: only some layers say their coordinate system; name one")
        frames = [frame.to_crs(systems[0]) for frame in frames]
    joined = pd.concat(frames)
    return joined if joined.index.is_unique else joined.set_axis(range(1, len(joined) + 1))
