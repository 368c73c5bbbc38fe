"""Multipatches, TINs and polyhedral surfaces, which GEOS does not read."""

import io
import struct

import numpy as np
import shapely

FACES = (3, 17)  # WKB's polygon and triangle
GROUPS = (6, 7, 15, 16)  # multipolygon, collection, polyhedral surface and TIN


def footprint(wkb: bytes | None) -> shapely.Geometry | None:
    """The ground that a surface's faces cover, seen from above."""
    try:
        faces = shapely.make_valid(_faces(io.BytesIO(wkb or b"")), method="structure")
    except (ValueError, struct.error, RecursionError):
        return None
    return shapely.union_all([face for face in faces if face.area > 0]) or None


def _faces(source: io.BytesIO) -> list[shapely.Polygon]:
    order = "<" if source.read(1) == b"\1" else ">"
    code, count = struct.unpack(f"{order}II", source.read(8))
    # Z and M are marked either by the top bits or by the thousands.
    extra, kind = divmod(code & 0xFFFF, 1000)
    size = 2 + (code >> 30).bit_count() + extra.bit_count()
    if kind in GROUPS:
        return [face for _ in range(count) for face in _faces(source)]
    if kind not in FACES:
        raise ValueError("not a surface")
    rings = []
    for _ in range(count):
        (corners,) = struct.unpack(f"{order}I", source.read(4))
        numbers = np.frombuffer(source.read(8 * size * corners), f"{order}f8")
        rings.append(numbers.reshape(corners, size)[:, :2])
    return [shapely.Polygon(rings[0], rings[1:])] if rings else []
