"""One consistent map from files that were simplified apart.

The outlines of oblasts stray from their hromadas' by a kilometre or more, and some raions are
drawn round hromadas that the code list puts elsewhere. Taken as drawn, they would put a siren in
two oblasts. So the finest boundary decides, and a coarser one adds only ground that is left.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import shapely

Areas = dict[str, shapely.Geometry]

MARGIN_DEGREES = 0.003  # 200 to 330 m: more than simplifying takes off a hromada
WIDE_MARGIN_DEGREES = 0.02  # the same for an oblast
SPECK_SQUARE_DEGREES = 1e-8  # about 80 m²: what rounding leaves between merged areas


def hole_round(point: shapely.Point, areas: Iterable[shapely.Geometry]) -> shapely.Geometry | None:
    return next(
        (hole for hole in _holes(shapely.union_all(list(areas))) if hole.contains(point)), None
    )


def settle(layers: Iterable[Areas], parents: Mapping[str, str | None]) -> Areas:
    """The area of every region in `parents`, from layers of boundaries, the finest first."""
    layers = list(layers)
    branches = set(parents.values())
    ground = _Ground()
    for layer in layers:
        ground.take({c: a for c, a in layer.items() if c not in branches and c not in ground.own})
    # Alerts go by raion, so a siren in a sliver or on a quay needs more than its oblast.
    rim = ground.covered.buffer(MARGIN_DEGREES, quad_segs=1).difference(ground.covered)
    ground.share(list(shapely.get_parts(rim)), MARGIN_DEGREES)
    for layer in layers:
        ground.take({code: area for code, area in layer.items() if code in branches})
    thin = [h for h in _holes(ground.covered) if h.buffer(-WIDE_MARGIN_DEGREES).is_empty]
    ground.share([hole.difference(ground.covered) for hole in thin], WIDE_MARGIN_DEGREES)
    return _merge_upwards(ground.own, parents)


class _Ground:
    """What has been given out so far, and to whom."""

    def __init__(self) -> None:
        self.own: dict[str, list[shapely.Geometry]] = {}
        self.covered = shapely.Polygon()

    def take(self, areas: Areas) -> None:
        """Give each region the part of its area that is still free."""
        if not areas:
            return
        free = _polygons(shapely.union_all(list(areas.values())).difference(self.covered))
        if not self.covered.is_empty:
            areas = _cut(areas, free)
        self._add(areas, free)

    def share(self, gaps: list[shapely.Geometry], reach_degrees: float) -> None:
        """Give a gap to all who are within reach: as on a border, sounding beats silence."""
        tree = shapely.STRtree(gaps)
        reaches = {}
        for code, parts in self.own.items():
            area = shapely.GeometryCollection(parts)
            if len(tree.query(area, "intersects")):
                coarse = area.simplify(reach_degrees / 10)
                reaches[code] = coarse.buffer(reach_degrees, quad_segs=1)
        self._add(_cut(reaches, gaps), gaps)

    def _add(self, areas: Areas, ground: list[shapely.Geometry]) -> None:
        for code, area in areas.items():
            self.own.setdefault(code, []).append(area)
        self.covered = self.covered.union(shapely.union_all(ground))


def _cut(areas: Areas, pieces: list[shapely.Geometry]) -> Areas:
    """What each area holds of the pieces, which do not overlap."""
    tree = shapely.STRtree(pieces)
    cut = {}
    for code, area in areas.items():
        near = tree.geometries[tree.query(area, "intersects")]
        if parts := _polygons(shapely.intersection(near, area)):
            cut[code] = shapely.union_all(parts)
    return cut


def _merge_upwards(
    own: Mapping[str, list[shapely.Geometry]], parents: Mapping[str, str | None]
) -> Areas:
    children = defaultdict(list)
    for code, parent in parents.items():
        children[parent].append(code)
    merged = {}

    def merge(code: str) -> shapely.Geometry:
        area = shapely.union_all([*own.get(code, []), *map(merge, children[code])])
        merged[code] = _without_specks(area)
        return merged[code]

    for root in children[None]:
        merge(root)
    return merged


def _without_specks(area: shapely.Geometry) -> shapely.Geometry:
    def large(ring: shapely.LinearRing) -> bool:
        return bool(shapely.Polygon(ring).area > SPECK_SQUARE_DEGREES)

    parts = [part for part in _polygons(area) if large(part.exterior)]
    return shapely.MultiPolygon(
        [shapely.Polygon(part.exterior, list(filter(large, part.interiors))) for part in parts]
    )


def _polygons(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.area > 0]


def _holes(area: shapely.Geometry) -> list[shapely.Polygon]:
    return [shapely.Polygon(ring) for part in _polygons(area) for ring in part.interiors]
