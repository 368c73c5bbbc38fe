"""OpenStreetMap extracts, as the layers that a study has a use for."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import osmium
import pandas as pd
import shapely

from gis_data.cells import parse_number
from gis_data.errors import InputError
from gis_data.formats import MAX_ROWS, MAX_TEXT_BYTES, WGS84, Offer
from gis_data.notes import Note, Notes
from gis_data.options import NO_OPTIONS, ReadOptions
from gis_data.packing import unpacked

NEW_IDS_FROM = 10**11  # an editor gives unsaved objects negative ids, which osmium cannot index


class NoSuchTheme(InputError):
    """A sound extract that has nothing of what is wanted."""


@dataclass(frozen=True)
class Theme:
    dimension: int
    tags: dict[str, tuple[str, ...]]  # any one of them; no values means any but "no"

    def holds(self, tags: Any) -> bool:
        return any(
            tags.get(key) in values if values else tags.get(key, "no") != "no"
            for key, values in self.tags.items()
        )


THEMES = {
    "buildings": Theme(2, {"building": ()}),
    "boundaries": Theme(2, {"boundary": ("administrative",)}),
    "forest": Theme(2, {"landuse": ("forest",), "natural": ("wood",)}),
    "water": Theme(
        2, {"natural": ("water",), "landuse": ("reservoir",), "waterway": ("riverbank",)}
    ),
    "masts": Theme(0, {"man_made": ("mast", "tower", "water_tower", "communications_tower")}),
    "sirens": Theme(0, {"emergency": ("siren",)}),
}
FOR_PURPOSE = {
    "buildings": "buildings", "area": "boundaries", "regions": "boundaries", "forest": "forest",
    "exclude": "water", "sites": "masts", "sirens": "sirens",
}  # fmt: skip


@contextmanager
def open_osm(file: Path, path: Path, options: ReadOptions, notes: Notes) -> Iterator[list[Offer]]:
    meant = None if options.layer else FOR_PURPOSE.get(options.purpose or "")
    with tempfile.TemporaryDirectory(prefix="uvaha-") as folder:
        with _errors(path):
            # Osmium would hand a name that starts with "http:" to curl.
            source = file.absolute() if file.suffix.lower() == ".pbf" else _sort(file, Path(folder))
        load = partial(_load, source, path, options, notes)
        yield [
            Offer(name, "OpenStreetMap", frozenset({theme.dimension}), partial(load, name))
            for name, theme in THEMES.items()
            if meant in (None, name)
        ]


def count_layers(path: Path) -> dict[str, int]:
    """How many features an extract has of each theme."""
    counts = dict.fromkeys(THEMES, 0)
    with unpacked(path) as files:
        file = next((f for f in files if f.suffix.lower() in (".osm", ".pbf")), None)
        if file is None:
            raise InputError(f"{path}: not an OpenStreetMap extract (.osm, .osm.gz or .pbf)")
        with open_osm(file, path, NO_OPTIONS, Notes()) as offers:
            for offer in offers:
                with suppress(NoSuchTheme):
                    counts[offer.name] = len(offer.load())
    return counts


@contextmanager
def _errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as OpenStreetMap data ({error!s:.200})") from None


def _sort(file: Path, folder: Path) -> Path:
    """Areas are built from nodes, ways and relations in order; Overpass and editors keep none."""
    if file.stat().st_size > 3 * MAX_TEXT_BYTES:
        raise ValueError(f"XML is limited to {3 * MAX_TEXT_BYTES:,} bytes; use a .pbf file")
    data = re.sub(
        rb""" (id|ref)=["']-(\d+)["']""",
        lambda found: b' %s="%d"' % (found[1], NEW_IDS_FROM + int(found[2])),
        file.read_bytes(),
    )
    data = re.sub(
        rb""" action=["']delete["'](?: +visible=["']true["'])?""", b' visible="false"', data
    )
    reader = osmium.MergeInputReader()
    reader.add_buffer(data, "osm")
    target = folder / "sorted.osh.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(target), "osh.pbf,pbf_compression=none")) as writer:
        reader.apply(writer)
    return target


def _load(source: Path, path: Path, options: ReadOptions, notes: Notes, name: str) -> pd.DataFrame:
    theme, factory = THEMES[name], osmium.geom.WKBFactory()
    wanted = osmium.filter.KeyFilter(*theme.tags)
    objects = osmium.FileProcessor(osmium.io.File(str(source), "pbf"))
    rows: dict[str, dict[str, object]] = {}
    outlined, built = set(), set()
    with _errors(path):
        for item in objects.with_areas(wanted).with_filter(wanted):
            if not theme.holds(item.tags) or item.tags.get("location") == "underground":
                continue
            if getattr(item, "deleted", False):
                continue
            if isinstance(item, osmium.osm.Area):
                key = f"{'way' if item.from_way() else 'relation'}/{item.orig_id()}"
                if item.num_rings()[0]:
                    built.add(key)
                    if _is_within(next(iter(item.outer_rings()))[0], options, name):
                        rows[key] = _row(key, item.tags, factory.create_multipolygon(item))
            elif isinstance(item, osmium.osm.Node):
                if theme.dimension == 0 and _is_within(item.location, options, name):
                    key = f"node/{item.id}"
                    rows[key] = _row(key, item.tags, factory.create_point(item))
            elif name == "buildings" and isinstance(item, osmium.osm.Way):
                outlined.add(f"way/{item.id}")
            if len(rows) > MAX_ROWS:
                raise InputError(
                    f"{path}: more than the limit of {MAX_ROWS:,} {name}; give the study an `area`"
                )
    if not rows:
        raise NoSuchTheme(f"{path}: it holds no {name}{' near the area' if options.within else ''}")
    if broken := len(outlined - built):
        notes.warnings.append(
            Note.of(
                "{file}: left out {count:,} buildings whose outlines are cut off or broken.",
                file=path.name,
                count=broken,
            )
        )
    table = pd.DataFrame(list(rows.values()), range(1, len(rows) + 1))
    shapes = shapely.from_wkb(table.pop("wkb").to_numpy())
    shapes = shapely.point_on_surface(shapes) if theme.dimension == 0 else shapes
    return gpd.GeoDataFrame(table, geometry=shapes, crs=WGS84)


def _is_within(corner: Any, options: ReadOptions, name: str) -> bool:
    """By one corner, so only for what is small."""
    if options.within is None or name in ("boundaries", "forest", "water"):
        return True
    west, south, east, north = options.within
    return bool(west <= corner.lon <= east and south <= corner.lat <= north)


def _row(key: str, tags: Any, wkb: str) -> dict[str, object]:
    return {
        "id": key,
        "name": tags.get("name", ""),
        "admin_level": tags.get("admin_level", ""),
        "height": _measure(tags.get("height") or tags.get("building:height"), "m", 1000),
        "storeys": _measure(tags.get("building:levels"), "", 200),
        "wkb": bytes.fromhex(wkb),
    }


def _measure(tag: str | None, unit: str, most: float) -> float:
    """Anyone may type anything into a tag, so what makes no sense counts as not given."""
    if tag is None:
        return math.nan
    value = parse_number(re.sub(r"(?<=')\s*\d+\"$|;.*", "", tag), unit)
    return value if 0.1 <= value <= most else math.nan
