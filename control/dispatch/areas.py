"""Where to sound: regions, drawn shapes and named units, united. Nothing means "everywhere"."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from control import ControlError
from control.dispatch.scope import EVERYWHERE, OutOfScope, Scope
from control.dispatch.shapes import Circle, in_circle, in_polygon
from control.fleet.models import Region, Unit

MAX_REGIONS = 2000
MAX_NAMED_UNITS = 5000


@dataclass(frozen=True)
class Area:
    """A part that is None was not given, which differs from given and empty."""

    regions: Collection[str] | None = None
    polygon: Sequence[Sequence[float]] | None = None
    circle: Circle | None = None
    units: Collection[str] | None = None

    def plain(self) -> dict[str, Any]:
        """As JSON, and the same however its names were ordered."""
        return {
            "regions": sorted(set(self.regions or ())),
            "polygon": self.polygon and [list(vertex) for vertex in self.polygon],
            "circle": self.circle and asdict(self.circle),
            "units": sorted(set(self.units or ())),
        }


@dataclass(frozen=True)
class Reach:
    """An area's regions and units, by primary key."""

    regions: list[int]
    units: set[int]
    warnings: list[str]


def find_reach(area: Area, scope: Scope) -> Reach:
    if not (area.regions or area.units) and area.polygon is None and area.circle is None:
        raise ControlError(
            f"No area is given. Name from 1 to {MAX_REGIONS} regions, a polygon, a circle or units."
        )
    regions = find_regions(area.regions or (), scope)
    if empty := Region.objects.filter(pk__in=regions, units=None).first():
        raise ControlError(f"Region {empty.code!r} ({empty.name}) is empty: it has no units.")
    members = Unit.regions.through.objects.filter(region__in=regions)
    units = set(members.values_list("unit", flat=True)) | find_units(area.units or (), scope)
    warnings = []
    # No answer may depend on others' units, or small shapes would find where they stand.
    for shape, inside in _drawn_units(area, scope).items():
        if scope.roots is not None:
            if not inside:
                raise OutOfScope(f"The {shape} holds no unit of your regions.")
            warnings.append(f"The {shape} is clipped to your regions. No other unit will sound.")
        elif not inside:
            raise ControlError(f"The {shape} holds no units. Are latitude and longitude swapped?")
        units |= inside
    return Reach(regions, units, warnings)


def find_regions(codes: Collection[str], scope: Scope = EVERYWHERE) -> list[int]:
    if len(codes) > MAX_REGIONS:
        raise ControlError(f"Name from 1 to {MAX_REGIONS} regions.")
    found = dict(
        Region.objects.filter(code__in=list(filter(storable, codes))).values_list("code", "pk")
    )
    if unknown := set(codes) - found.keys():
        raise ControlError(f"Unknown region {min(unknown)[:100]!r}.")
    if outside := [code for code, pk in found.items() if not scope.holds_region(pk)]:
        raise OutOfScope(f"Region {min(outside)!r} is outside your regions.")
    return list(found.values())


def storable(text: str) -> bool:
    return "\0" not in text and text.encode(errors="replace").decode() == text


def find_units(names: Collection[str], scope: Scope) -> set[int]:
    if len(names) > MAX_NAMED_UNITS:
        raise ControlError(f"Name at most {MAX_NAMED_UNITS} units.")
    units = scope.units().filter(name__in=list(filter(storable, names)))
    own = dict(units.values_list("name", "pk"))
    if missing := set(names) - own.keys():
        if scope.roots is None:
            raise ControlError(f"Unknown unit {min(missing)[:100]!r}.")
        raise OutOfScope(f"Your regions have no unit {min(missing)[:100]!r}.")
    return set(own.values())


def _drawn_units(area: Area, scope: Scope) -> dict[str, set[int]]:
    places = scope.units().values_list("pk", "lon", "lat")
    drawn = {}
    if area.polygon is not None:
        drawn["polygon"] = in_polygon(area.polygon, places)
    if area.circle is not None:
        drawn["circle"] = in_circle(area.circle, places)
    return drawn
