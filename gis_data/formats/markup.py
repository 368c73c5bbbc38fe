"""KML and GPX. GDAL takes any XML that it knows under these names, links and all."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd
import shapely

from gis_data.errors import InputError
from gis_data.formats import WGS84, NoData, Offer
from gis_data.notes import Notes
from gis_data.options import ReadOptions
from gis_data.text import decode, is_utf8

Feature = dict[str, object]


def read_kml(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    folders: dict[str, dict[int, Feature]] = {}
    root = _parse(file, path, "kml", options, notes)
    try:
        for row, (folder, mark) in enumerate(_placemarks(root, file.stem), start=1):
            folders.setdefault(folder, {})[row] = _placemark(mark, f"{path}, row {row}")
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    if not folders and root.find(".//NetworkLink") is not None:
        raise NoData(f"{path}: it holds only a link, which is not followed; export the places")
    return [_offer(name, "KML", features) for name, features in folders.items()]


def read_gpx(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    root = _parse(file, path, "gpx", options, notes)
    offers = []
    for name, tag in (("waypoints", "wpt"), ("routes", "rte"), ("tracks", "trk")):
        features: dict[int, Feature] = {}
        for row, item in enumerate(root.findall(tag), start=1):
            fields = [*item, *item.iterfind("extensions//")]
            features[row] = {f.tag: (f.text or "").strip() for f in fields if not len(f) and f.text}
            try:
                features[row]["geometry"] = _gpx_shape(item)
            except (KeyError, ValueError):
                raise InputError(f"{path}, row {row} of {name}: lat or lon is no number") from None
        if features:
            offers.append(_offer(name, "GPX", features))
    return offers


def _parse(file: Path, path: Path, kind: str, options: ReadOptions, notes: Notes) -> Element:
    data = file.read_bytes()
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data[:200], re.IGNORECASE)
    encoding = declared[1].decode() if declared and not is_utf8(data) else None
    content = decode(data, path, options.encoding or encoding, notes).lstrip()
    if "<!ENTITY" in content:
        raise InputError(f"{path}: XML entities are not read")
    # ArcGIS writes this attribute without declaring its prefix.
    content = re.sub(r'xsi:schemaLocation="[^"<]*"', "", content)
    try:
        root = ElementTree.fromstring(content)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in (kind, "Document", "Folder"):
        raise InputError(f"{path}: this is XML, but not {kind.upper()}")
    return root


def _offer(name: str, format: str, features: dict[int, Feature]) -> Offer:
    table = pd.DataFrame(list(features.values()), list(features))
    return Offer.of(name, format, gpd.GeoDataFrame(table, geometry="geometry", crs=WGS84))


def _placemarks(folder: Element, name: str) -> Iterator[tuple[str, Element]]:
    name = folder.findtext("name", "").strip() or name
    for child in folder:
        if child.tag == "Placemark":
            yield name, child
        elif child.tag in ("Folder", "Document"):
            yield from _placemarks(child, name)


def _placemark(mark: Element, where: str) -> Feature:
    feature: Feature = {key: mark.findtext(key, "").strip() for key in ("name", "description")}
    for field in (*mark.iter("Data"), *mark.iter("SimpleData")):
        feature[field.get("name", "")] = (field.findtext("value") or field.text or "").strip()
    try:
        shapes = [shape for element in mark.iter() if (shape := _kml_shape(element))]
    except (ValueError, IndexError, shapely.errors.ShapelyError):
        raise InputError(f"{where}: the coordinates are not valid KML") from None
    # A pin beside a polygon only carries its label.
    largest = max(shapely.get_dimensions(shapes), default=0)
    kept = [shape for shape in shapes if shapely.get_dimensions(shape) == largest]
    gather = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[largest]
    feature["geometry"] = gather(kept) if len(kept) > 1 else kept[0] if kept else None
    return feature


def _kml_shape(element: Element) -> shapely.Geometry | None:
    if element.tag == "Polygon":
        shells, holes = (
            [_corners(ring) for ring in element.iterfind(f"{side}BoundaryIs/LinearRing")]
            for side in ("outer", "inner")
        )
        return shapely.Polygon(shells[0], holes) if shells else None
    if element.tag in ("Point", "LineString") and (corners := _corners(element)):
        return shapely.Point(corners[0]) if element.tag == "Point" else shapely.LineString(corners)
    return None


def _corners(element: Element) -> list[list[float]]:
    tuples = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", "")).split()
    corners = [[float(number) for number in corner.split(",")] for corner in tuples]
    size = min(map(len, corners), default=2)
    return [corner[:size] for corner in corners]


def _gpx_shape(item: Element) -> shapely.Geometry | None:
    def corner(point: Element) -> tuple[float, float]:
        return float(point.attrib["lon"]), float(point.attrib["lat"])

    if item.tag == "wpt":
        return shapely.Point(corner(item))
    runs = [
        [corner(point) for point in run if point.tag in ("trkpt", "rtept")]
        for run in (item, *item.findall("trkseg"))
    ]
    return shapely.MultiLineString([run for run in runs if len(run) > 1]) or None
