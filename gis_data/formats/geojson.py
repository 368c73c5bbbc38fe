"""GeoJSON. GDAL would fetch a `crs` that is given as a link, so it does not get these files."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
import shapely.geometry

from gis_data.errors import InputError
from gis_data.formats import WGS84, NoData, Offer
from gis_data.notes import Notes
from gis_data.options import ReadOptions, parse_crs
from gis_data.text import decode

BAD_SHAPE = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError,
             shapely.errors.ShapelyError)  # fmt: skip


def read_geojson(file: Path, path: Path, options: ReadOptions, notes: Notes) -> list[Offer]:
    content = decode(file.read_bytes(), path, options.encoding, notes)
    try:
        data = json.loads(content, object_hook=_with_shape, strict=False)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    top = data if isinstance(data, dict) else {"features": data}
    features = top.get("features", [top if "geometry" in top else _with_shape({"geometry": top})])
    if "geometryType" in top:
        raise InputError(f"{path}: this is Esri JSON; export it as GeoJSON")
    if not isinstance(features, list) or not (top.get("type") or isinstance(data, list)):
        raise NoData(f"{path}: this is JSON, but not GeoJSON")
    for row, feature in enumerate(features, start=1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{path}, row {row}: this is not a GeoJSON feature")
        if not isinstance(feature.get("geometry"), shapely.Geometry | None):
            raise InputError(f"{path}, row {row}: the geometry is not valid GeoJSON")
    table = pd.DataFrame([_flat(feature) for feature in features], range(1, len(features) + 1))
    shapes = [feature.get("geometry") for feature in features]
    crs = None if options.crs else _crs(top.get("crs"), path)
    return [Offer.of(file.stem, "GeoJSON", gpd.GeoDataFrame(table, geometry=shapes, crs=crs))]


def _with_shape(member: dict[str, Any]) -> dict[str, Any]:
    """Converting as the parser goes keeps memory low: lists of floats are ten times larger."""
    geometry = member.get("geometry")
    if isinstance(geometry, dict):
        try:
            member["geometry"] = shapely.geometry.shape(geometry) if geometry else None
        except BAD_SHAPE:
            member["geometry"] = "not valid"
    return member


def _flat(feature: dict[str, Any]) -> dict[str, object]:
    found = {"id": feature["id"]} if "id" in feature else {}
    found |= feature.get("properties") or {}
    found.pop("geometry", None)
    return {
        key: str(cell) if isinstance(cell, dict | list) else cell for key, cell in found.items()
    }


def _crs(member: Any, path: Path) -> object:
    if not member:
        return WGS84
    stated = member.get("properties") if isinstance(member, dict) else {"name": member}
    if isinstance(stated, dict) and ("name" in stated or "code" in stated):
        try:
            return parse_crs(str(stated.get("name") or f"EPSG:{stated.get('code')}"))
        except InputError as error:
            raise InputError(f"{path}: {error} as `crs`") from None
    raise InputError(f"{path}: its coordinate system is a link, which is not followed; give `crs`")
