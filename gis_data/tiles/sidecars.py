"""What the small files beside a raster say of it. Only their numbers and their CRS are taken."""

import html
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import rasterio
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from gis_data.errors import InputError
from gis_data.tiles.stored import Stored

MAX_SIDECAR_BYTES = 1_000_000
ONE_CELL = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"


def with_sidecars(stored: Stored, path: Path, name: str) -> Stored:
    """As in GDAL, .aux.xml overrules the file, and the others only fill in what it leaves out."""
    try:
        world = _text(path, ".tfw", ".tifw", ".tiffw", ".wld")
        if world and stored.transform is None:
            a, d, b, e, x, y = map(float, world.replace(",", ".").split())
            corner = Affine(a, b, x, d, e, y) @ Affine.translation(-0.5, -0.5)
            stored = replace(stored, transform=corner)
        prj = _text(path, ".prj", path.suffix + ".prj")
        if prj and not is_on_a_map(stored.crs):
            in_feet = re.search(r"^\s*Zunits\s+feet", prj, re.IGNORECASE | re.MULTILINE)
            stored = replace(stored, crs=_parse_prj(prj), unit="ft" if in_feet else stored.unit)
        return _with_aux_xml(stored, _text(path, path.suffix + ".aux.xml"))
    except ValueError:
        raise InputError(f"{name}: the world file or .aux.xml beside it is damaged") from None


def is_on_a_map(crs: CRS | None) -> bool:
    return crs is not None and (crs.is_geographic or crs.is_projected)


def _text(path: Path, *suffixes: str) -> str:
    for suffix in suffixes:
        for spelling in (suffix, suffix.lower(), suffix.upper()):
            file = path.with_name(path.stem + spelling)
            if file.is_file() and file.stat().st_size <= MAX_SIDECAR_BYTES:
                data = file.read_bytes()
                return data.decode("utf-16" if b"\0" in data else "utf-8-sig", "replace").strip()
    return ""


def _with_aux_xml(stored: Stored, xml: str) -> Stored:
    def tag(name: str) -> str:
        found = re.search(rf"<{name}(?: [^<>]*)?>([^<]*)</{name}>", xml)
        return html.unescape(found[1]).strip() if found else ""

    if tag("GeoTransform"):
        x, a, b, y, d, e = map(float, tag("GeoTransform").split(","))
        stored = replace(stored, transform=Affine(a, b, x, d, e, y))
    return replace(
        stored,
        crs=_parse_prj(tag("SRS")) or stored.crs,
        nodata=float(tag("NoDataValue")) if tag("NoDataValue") else stored.nodata,
        scale=float(tag("Scale") or stored.scale),
        offset=float(tag("Offset") or stored.offset),
        unit=tag("UnitType") or stored.unit,
    )


def _parse_prj(text: str) -> CRS | None:
    if text.lower().startswith("projection"):
        return _parse_arcinfo(text)
    try:
        is_code = re.fullmatch(r"EPSG:\d+", text, re.IGNORECASE)
        return CRS.from_user_input(text) if is_code else CRS.from_wkt(text)
    except CRSError:
        return None


def _parse_arcinfo(text: str) -> CRS | None:
    """GDAL reads this older form only beside a grid, so it is given one."""
    with tempfile.TemporaryDirectory(prefix="uvaha-") as folder:
        Path(folder, "grid.asc").write_text(ONE_CELL, "utf-8")
        Path(folder, "grid.prj").write_text(text, "utf-8")
        with rasterio.open(Path(folder, "grid.asc"), driver="AAIGrid") as grid:
            return CRS.from_wkt(grid.crs.to_wkt()) if grid.crs else None
