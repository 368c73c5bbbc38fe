"""`plan.kml`: the sirens and their effective radii, for Google Earth and field apps."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import shapely
from pyproj import Geod

from planning.report.dossier import Dossier, Row
from planning.report.wording import printable

COLOURS = {"new": "ff8c5c1d", "keep": "ffffffff", "upgrade": "ff1ac2ff"}  # alpha, blue, green, red
AROUND_DEG = np.arange(0, -361, -7.5)  # anticlockwise, as KML wants an outer ring
EARTH = Geod(ellps="WGS84")


def write_kml(dossier: Dossier, area: shapely.Geometry, path: Path) -> None:
    """`area` is in degrees."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _named(root, "Document", dossier.summary["name"])
    for action, colour in COLOURS.items():
        style = SubElement(document, "Style", id=action)
        _add(style, "IconStyle/color", colour)
        _add(style, "LineStyle/color", colour)
        _add(style, "PolyStyle/color", "30" + colour[2:])
    sirens, radii, edges = (
        _named(document, "Folder", dossier.words(key))
        for key in ("sheet.sirens", "page.radii", "legend.outline")
    )
    for row in dossier.sirens:
        _add_siren(sirens, row)
        if row["radius_m"]:
            _add_radius(radii, row)
    lines = SubElement(_named(edges, "Placemark", dossier.summary["name"]), "MultiGeometry")
    for ring in shapely.get_parts(area.boundary):
        line = SubElement(lines, "LineString")
        _add(line, "tessellate", "1")
        _add(line, "coordinates", _coordinates(shapely.get_coordinates(ring).tolist()))
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _add_siren(folder: Element, row: Row) -> None:
    placemark = _named(folder, "Placemark", row["name"])
    _add(placemark, "styleUrl", f"#{row['action']}")
    data = SubElement(placemark, "ExtendedData")
    for key, value in row.items():
        if value is not None and key not in ("name", "lon", "lat"):
            _add(SubElement(data, "Data", name=key), "value", str(value))
    _add(placemark, "Point/coordinates", _coordinates([(row["lon"], row["lat"])]))


def _add_radius(folder: Element, row: Row) -> None:
    lon, lat, radius_m = (np.full_like(AROUND_DEG, row[key]) for key in ("lon", "lat", "radius_m"))
    ring = list(zip(*EARTH.fwd(lon, lat, AROUND_DEG, radius_m)[:2], strict=True))
    placemark = _named(folder, "Placemark", row["name"])
    _add(placemark, "styleUrl", f"#{row['action']}")
    corners = _coordinates([*ring[:-1], ring[0]])
    _add(placemark, "Polygon/outerBoundaryIs/LinearRing/coordinates", corners)


def _named(parent: Element, tag: str, name: str) -> Element:
    element = SubElement(parent, tag)
    _add(element, "name", name)
    return element


def _add(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = printable(text)


def _coordinates(points: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in points)
