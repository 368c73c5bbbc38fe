"""Points, lines and polygons from GIS files and from tables."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gis_data.errors import InputError, require_file
from gis_data.table import find_column, numbers, read_table, require_column, texts

__all__ = ["WGS84", "find_column", "read_vector", "require_column"]

WGS84 = "EPSG:4326"
TABLE_SUFFIXES = {".csv", ".tsv", ".txt"}


def read_vector(path: Path) -> gpd.GeoDataFrame:
    """Read a file's features with their CRS, indexed by the row numbers to name in messages."""
    require_file(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        frame = _locate(read_table(path), path)
    else:
        frame = _read_features(path)
    if frame.crs.is_geographic:
        west, south, east, north = shapely.bounds(frame.geometry.to_numpy()).T
        off_globe = (west < -180) | (east > 360) | (south < -90) | (north > 90)
        for row in frame.index[off_globe][:1]:
            raise InputError(f"{path}, row {row}: the coordinates are not degrees on the globe")
    return frame


def _read_features(path: Path) -> gpd.GeoDataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on what it mended
            layers = gpd.list_layers(path).dropna()["name"].tolist()  # tables have no geometry
            if len(layers) > 1:
                raise InputError(
                    f"{path}: it has several layers ({', '.join(layers[:10])}); "
                    "save the one that is meant as a file of its own"
                )
            frame = gpd.read_file(path, layer=layers[0] if layers else None, on_invalid="fix")
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException, UnicodeError) as error:
        cause = str(error).split(";")[0]
        raise InputError(f"{path}: cannot be read as a GIS file ({cause})") from None
    frame.index += 1
    if not isinstance(frame, gpd.GeoDataFrame):
        return _locate(frame, path)
    if frame.crs is None:
        raise InputError(f"{path}: the file does not say its coordinate system; is a .prj missing?")
    return frame


def _locate(table: pd.DataFrame, path: Path) -> gpd.GeoDataFrame:
    """Give a table its geometry, from WKT or from latitude and longitude."""
    wkt = find_column(table, "geometry", "wkt")
    latitude = find_column(table, "lat", "latitude")
    longitude = find_column(table, "lon", "lng", "long", "longitude")
    if wkt:
        cells = np.array(texts(table, wkt), dtype=object)
        geometry = shapely.from_wkt(cells, on_invalid="ignore")
        for row in table.index[shapely.is_missing(geometry) & (cells != "")][:1]:
            raise InputError(f"{path}, row {row}: {wkt} is not valid WKT")
        table = table.drop(columns=wkt)
    elif latitude and longitude:
        y, x = numbers(table, latitude, path, -90, 90), numbers(table, longitude, path, -180, 180)
        for row in table.index[np.isnan(x) != np.isnan(y)][:1]:
            raise InputError(f"{path}, row {row}: one of {latitude} and {longitude} is empty")
        geometry = np.where(np.isnan(x), np.array(None), shapely.points(x, y))
    else:
        found = ", ".join(map(str, table.columns))
        raise InputError(f"{path}: needs columns lat and lon, or geometry; it has: {found}")
    return gpd.GeoDataFrame(table, geometry=list(geometry), crs=WGS84)
