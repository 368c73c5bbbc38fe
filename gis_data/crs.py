"""Settling a layer's coordinate system and the order of its axes."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.crs import ProjectedCRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from gis_data.columns import words
from gis_data.errors import InputError
from gis_data.formats import WGS84
from gis_data.notes import Note, Notes
from gis_data.options import ReadOptions, parse_crs

BEYOND_ITS_AREA_DEG = 6  # a whole country is often kept in one of its zones


def swapped(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    def swap(corners: NDArray[np.float64]) -> NDArray[np.float64]:
        return corners[:, [1, 0, 2][: corners.shape[1]]]

    shapes = shapely.transform(frame.geometry.to_numpy(), swap, include_z=None)
    return frame.set_geometry(gpd.GeoSeries(shapes, frame.index, frame.crs))


def swap_note(path: Path) -> Note:
    return Note.of("{file}: its two coordinates were swapped, and are put right.", file=path.name)


def settle_crs(
    frame: gpd.GeoDataFrame, path: Path, options: ReadOptions, notes: Notes
) -> gpd.GeoDataFrame:
    """The frame with a CRS, and with east before north."""
    bounds = shapely.bounds(frame.geometry.to_numpy())
    x, y = np.nanmedian(bounds[:, :2], axis=0)
    crs = parse_crs(options.crs) if options.crs else frame.crs
    if crs is None or not (crs.is_geographic or crs.is_projected) or "Undefined" in crs.name:
        if (
            max(abs(x), abs(y)) > 180
            or frame.attrs["format"] == "DXF"
            or (crs and not crs.is_geographic)
        ):
            raise InputError(f"{path}: the file does not say its coordinate system; {_ask(x, y)}")
        crs = CRS(WGS84)
        notes.warnings.append(
            Note.of(
                "{file}: it names no coordinate system; degrees in WGS 84 are assumed. "
                "If that is wrong, give its `crs`.",
                file=path.name,
            )
        )
    crs = _with_datum(crs, (x, y), path, notes)
    frame = frame.set_crs(crs, allow_override=True)
    as_is, turned = _fits(crs, x, y), _fits(crs, y, x)
    if turned and not as_is:
        notes.warnings.append(swap_note(path))
        frame = swapped(frame)
    elif not as_is:
        raise InputError(f"{path}: the coordinates do not fit {crs.name}; {_ask(x, y)}")
    elif turned and not options.x and _is_surveyors_xy(frame, crs):
        frame = _by_zone(frame, crs, (x, y), path, notes)
    return frame


def require_on_globe(frame: gpd.GeoDataFrame, path: Path) -> None:
    shapes = frame.geometry.to_numpy()
    west, south, east, north = bounds = shapely.bounds(shapes).T
    off = ~np.isfinite(bounds).all(axis=0) & ~shapely.is_missing(shapes)
    if frame.crs.is_geographic:
        off |= (west < -180.001) | (east > 360) | (south < -90) | (north > 90)
    for n in np.flatnonzero(off)[:1]:
        raise InputError(
            f"{path}, row {frame.index[n]}: latitude {south[n]:.10g}, longitude {west[n]:.10g} "
            "is not on the globe"
        )


def _ask(x: float, y: float) -> str:
    question = f"it lies near {x:.1f}, {y:.1f}; give its `crs`"
    # Gauss-Krüger eastings begin with their zone, and Ukraine spans zones 4 to 7.
    zones = {
        int(east // 1e6)
        for east, north in ((x, y), (y, x))
        if 4e6 < east < 8e6 and 2.4e5 < east % 1e6 < 7.6e5 and 4.9e6 < north < 5.9e6
    }
    hints = [
        f"EPSG:{5558 + n} (UCS-2000) or EPSG:{28400 + n} (Pulkovo 1942)" for n in sorted(zones)
    ]
    return f"{question}; in Ukraine that may be {', '.join(hints)}" if hints else question


def _fits(crs: CRS, x: float, y: float, beyond_deg: float = BEYOND_ITS_AREA_DEG) -> bool:
    if crs.is_geographic:
        return bool(-180 <= x <= 360 and abs(y) <= 90)
    longitude, latitude = Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
    if not np.isfinite([longitude, latitude]).all():
        return False
    if (area := crs.area_of_use) is None:
        return True
    # Degrees under a projection's name would put a town within a metre of its origin.
    if max(abs(x), abs(y)) <= 180 and area.east - area.west < 300:
        return False
    span_deg = (area.east - area.west) % 360 or 360
    return bool(
        (longitude - area.west + beyond_deg) % 360 <= span_deg + 2 * beyond_deg
        and area.south - beyond_deg <= latitude <= area.north + beyond_deg
    )


def _is_surveyors_xy(frame: gpd.GeoDataFrame, crs: CRS) -> bool:
    """In Pulkovo 1942 and UCS-2000, X is north; in a table saved from a GIS, X is east."""
    used = frame.attrs.get("position", ())
    plain = len(used) == 2 and bool({"x", "х"} & set(words(used[0])))
    plain |= "one_cell" in frame.attrs
    return plain and crs.is_projected and crs.axis_info[0].direction == "north"


def _by_zone(
    frame: gpd.GeoDataFrame, crs: CRS, middle: tuple[float, float], path: Path, notes: Notes
) -> gpd.GeoDataFrame:
    as_is, turned = _fits(crs, *middle, 0.5), _fits(crs, *middle[::-1], 0.5)
    if as_is == turned and "one_cell" in frame.attrs:
        raise InputError(
            f"{path}: in {crs.name}, either number of {frame.attrs['position'][0]} may be the "
            "easting; put them in two columns, and name those as `x` and `y`"
        )
    if as_is == turned:
        x, y = frame.attrs["position"]
        raise InputError(
            f"{path}: in {crs.name}, {x} may be north or east, and both fit; if it is north, "
            f'give x = "{y}" and y = "{x}", else x = "{x}" and y = "{y}"'
        )
    if turned:
        notes.warnings.append(swap_note(path))
    return swapped(frame) if turned else frame


def _with_datum(crs: CRS, middle: tuple[float, float], path: Path, notes: Notes) -> CRS:
    """PROJ passes over a datum that it does not know, which moves things by some 100 m."""
    if crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - 6_378_137) < 1:
        if _has_lost_datum(crs):
            notes.warnings.append(_datum_note(path))
        return crs
    try:
        to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)
    except ProjError:
        raise InputError(f"{path}: {crs.name} is no place on Earth; give its `crs`") from None
    if "Ballpark" not in to_degrees.description:
        return crs
    if code := crs.to_epsg(min_confidence=60):
        return CRS.from_epsg(code)
    datums = _datums_at(crs, *to_degrees.transform(*middle))
    if len(datums) == 1 and crs.coordinate_operation:
        notes.warnings.append(
            Note.of(
                "{file}: its datum is taken as {datum}, the only one there with its ellipsoid.",
                file=path.name,
                datum=datums[0].name,
            )
        )
        return ProjectedCRS(crs.coordinate_operation, crs.name, crs.coordinate_system, datums[0])
    notes.warnings.append(_datum_note(path))
    return crs


def _datum_note(path: Path) -> Note:
    return Note.of(
        "{file}: its datum is not known, so it may be 100 m or more out of place; give its `crs`.",
        file=path.name,
    )


def _has_lost_datum(crs: CRS) -> bool:
    """MapInfo files are written with WGS 84 in place of a datum that they lack, as UCS-2000."""
    if not crs.coordinate_operation or crs.name != "unnamed":
        return False
    stated = crs.coordinate_operation.params
    eastings = {float(p.value) for p in stated if p.name == "False easting"}
    return any(zone * 1e6 + 5e5 in eastings for zone in range(4, 8))


def _datums_at(crs: CRS, longitude: float, latitude: float) -> list[CRS]:
    def figure(system: CRS) -> tuple[float, ...]:
        shape, meridian = system.ellipsoid, system.prime_meridian
        assert shape and meridian
        meridian_rad = meridian.longitude * float(meridian.unit_conversion_factor)
        return round(shape.semi_major_metre), round(shape.semi_minor_metre), round(meridian_rad, 4)

    if not np.isfinite([longitude, latitude]).all():
        return []
    spot = AreaOfInterest(longitude, latitude, longitude, latitude)
    known = query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS, spot, contains=True)
    return [c for info in known if figure(c := CRS.from_epsg(info.code)) == figure(crs)]
