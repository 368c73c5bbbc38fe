"""The part of the network that someone may see and sound."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Exists, OuterRef, Q, QuerySet

from control import ControlError
from control.dispatch.models import Activation, Delivery
from control.fleet.models import Region, Unit


class OutOfScope(ControlError):
    pass


@dataclass(frozen=True)
class Scope:
    """Some regions and all below them. It remembers the tree, so make one for each request."""

    roots: frozenset[int] | None  # primary keys; None is everywhere, and the empty set nowhere

    def __and__(self, other: "Scope") -> "Scope":
        """What lies in both."""
        if self.roots is None or other.roots is None:
            return other if self.roots is None else self
        both = *filter(other.holds_region, self.roots), *filter(self.holds_region, other.roots)
        return Scope(frozenset(both))

    def holds(self, unit_field: str = "pk") -> Q:
        """A filter for rows that name a unit in this field."""
        if self.roots is None:
            return Q()
        # A unit is a member of its regions' ancestors too.
        members = Unit.regions.through.objects.filter(region__in=self.roots)
        return Q(**{f"{unit_field}__in": members.values("unit")})

    def units(self) -> QuerySet[Unit]:
        return Unit.objects.filter(self.holds())

    def regions(self) -> QuerySet[Region]:
        if self.roots is None:
            return Region.objects.all()
        return Region.objects.filter(pk__in=self._below)

    def deliveries(self) -> QuerySet[Delivery]:
        return Delivery.objects.filter(self.holds("unit"))

    def activations(self) -> QuerySet[Activation]:
        """Those that reach any of its units."""
        if self.roots is None:
            return Activation.objects.all()
        return Activation.objects.filter(
            Exists(self.deliveries().filter(activation=OuterRef("pk")))
        )

    def holds_region(self, region_id: int | None) -> bool:
        return self.roots is None or region_id in self._below

    def part_of(self, region: Region) -> list[str]:
        """The codes of what it holds of a region: the region, or its own roots below that."""
        if self.holds_region(region.pk):
            return [region.code]
        below = self._descend({region.pk})
        return [code for pk, code in self._root_codes.items() if pk in below]

    @cached_property
    def _root_codes(self) -> dict[int, str]:
        return dict(Region.objects.filter(pk__in=self.roots or ()).values_list("pk", "code"))

    @cached_property
    def _below(self) -> set[int]:
        return self._descend(set(self.roots or ()))

    @cached_property
    def _children(self) -> dict[int | None, list[int]]:
        children = defaultdict(list)
        for pk, parent in Region.objects.values_list("pk", "parent"):
            children[parent].append(pk)
        return children

    def _descend(self, level: set[int]) -> set[int]:
        found: set[int] = set()
        while level:
            found |= level
            level = {child for pk in level for child in self._children.get(pk, ())} - found
        return found


EVERYWHERE = Scope(None)
