"""Joining the APIs' ids to our regions, by parent and name. What is joined stays joined."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from django.db import transaction

from control.feeds.geocodes import key_of
from control.feeds.models import Geocode
from control.feeds.terms import UKRAINE
from control.feeds.ukraine.replies import Place
from control.fleet.models import Region
from control.fleet.names import hromada_kind, one_letter_apart, plain_name, present_name

# Cities that alerts.in.ua names without their hromadas, and the start of those hromadas' codes.
CITIES = {"564": "UA2306007", "1293": "UA6312027"}


@dataclass(frozen=True)
class Own:
    """One of our regions."""

    pk: int
    code: str
    name: str
    parent: int | None

    @cached_property
    def plain(self) -> str:
        return _plain(self.name)


def learn(places: Iterable[Place]) -> None:
    """Add ids to the table, and join them. A fuller description replaces a poorer one."""
    by_key = {key_of(UKRAINE, place.uid): place for place in places}
    stored = Geocode.objects.filter(key__in=by_key).values_list("key", "name", "lineage", "parent")
    for key, name, lineage, parent in stored:
        place = by_key[key]
        if (bool(parent), len(lineage), bool(name)) >= _fullness(place):
            del by_key[key]
    rows = [
        Geocode(
            scheme=UKRAINE, value=p.uid, key=key, name=p.name, lineage=p.lineage, parent=p.parent
        )
        for key, p in by_key.items()
    ]
    if rows:
        fields = ["name", "lineage", "parent"]
        Geocode.objects.bulk_create(
            rows, update_conflicts=True, unique_fields=["key"], update_fields=fields
        )
        join()


def join() -> None:
    """Try again every id that neither a person nor an earlier join has settled."""
    rows = list(Geocode.objects.filter(scheme=UKRAINE).order_by("pk"))
    if not rows:
        return
    through = Geocode.regions.through
    joined: dict[int, list[int]] = defaultdict(list)
    for row, region in through.objects.filter(geocode__scheme=UKRAINE).values_list(
        "geocode", "region"
    ):
        joined[row].append(region)
    loose = [row for row in rows if row.pk not in joined and not row.by_person]
    joiner = _Joiner(rows, joined)
    for depth in sorted({len(row.lineage) for row in loose}):
        joiner.join([row for row in loose if len(row.lineage) == depth])
    with transaction.atomic():
        still = Geocode.objects.filter(pk__in=[r.pk for r in loose], by_person=False, regions=None)
        free = set(still.values_list("pk", flat=True))
        pairs = [(pk, region) for pk in free for region in joined[pk]]
        through.objects.bulk_create(through(geocode_id=pk, region_id=own) for pk, own in pairs)
        for elsewhere in (True, False):
            same = [row.pk for row in loose if row.pk in free and row.elsewhere == elsewhere]
            Geocode.objects.filter(pk__in=same).update(elsewhere=elsewhere)


class _Joiner:
    def __init__(self, rows: Sequence[Geocode], joined: dict[int, list[int]]) -> None:
        self._by_value, self._joined = {row.value: row for row in rows}, joined
        self._all = [
            Own(*row) for row in Region.objects.values_list("pk", "code", "name", "parent")
        ]
        self._children: dict[int | None, list[Own]] = defaultdict(list)
        for region in self._all:
            self._children[region.parent].append(region)
        roots = self._children[None]
        self._oblasts = roots + self._below(region.pk for region in roots)
        self._taken = {pk for own in joined.values() for pk in own}

    def join(self, rows: list[Geocode]) -> None:
        passes: list[Callable[[Geocode], list[Own]]] = [
            lambda row: (
                [r for r in self._all if r.code[:9] == CITIES.get(row.value)]
                if row.value in CITIES
                else []
            ),
            self._namesakes,
            lambda row: [r for r in self._namesakes(row) if _kinds_agree(row.name, r.name)],
            lambda row: self._free(self._namesakes(row)) if row.parent else [],
            self._misspelt,
            self._misfiled,
        ]
        for find in passes:
            found = {row.pk: find(row) for row in rows if not self._joined[row.pk]}
            for pk, regions in found.items():
                if len(regions) == 1:
                    self._joined[pk].append(regions[0].pk)
                    self._taken.add(regions[0].pk)
        for row in rows:
            row.elsewhere = not self._joined[row.pk] and self._lies_elsewhere(row)

    def _below(self, parents: Iterable[int]) -> list[Own]:
        return [child for parent in parents for child in self._children[parent]]

    def _free(self, regions: Iterable[Own]) -> list[Own]:
        return [region for region in regions if region.pk not in self._taken]

    def _by_names(self, lineage: Sequence[str]) -> list[Own]:
        level = self._oblasts
        for name in lineage:
            level = self._below(region.pk for region in _named(level, name))
        return level

    def _siblings(self, row: Geocode) -> list[Own]:
        if parent := self._by_value.get(row.parent):
            return self._below(self._joined[parent.pk])
        if len(row.lineage) == 1 and "громада" in row.name:  # its raion is not given
            return self._below(region.pk for region in self._by_names(row.lineage))
        return self._by_names(row.lineage)

    def _namesakes(self, row: Geocode) -> list[Own]:
        return _named(self._siblings(row), row.name) if row.name else []

    def _misspelt(self, row: Geocode) -> list[Own]:
        """Only within a whole list, where every name that fits exactly has been taken."""
        free, plain = self._free(self._siblings(row)) if row.parent else [], _plain(row.name)
        return [region for region in free if one_letter_apart(region.plain, plain)]

    def _misfiled(self, row: Geocode) -> list[Own]:
        if not row.parent or len(row.lineage) != 2:
            return []
        raions = self._by_names(row.lineage[:1])
        return self._free(_named(self._below(raion.pk for raion in raions), row.name))

    def _lies_elsewhere(self, row: Geocode) -> bool:
        """Whether nothing of ours is left that it could be."""
        if parent := self._by_value.get(row.parent):
            if not self._joined[parent.pk]:
                return parent.elsewhere
            siblings = self._siblings(row)
            return bool(siblings) and not (self._free(siblings) or self._namesakes(row))
        top = row.lineage[0] if row.lineage else row.name
        is_oblast = any(word in top for word in ("область", "Крим", "Київ", "Севастополь"))
        return is_oblast and self._has_oblasts and not _named(self._oblasts, top)

    @cached_property
    def _has_oblasts(self) -> bool:
        return any(r.code.startswith("UA") and r.code[4:14] == "0" * 10 for r in self._oblasts)


def _fullness(place: Place) -> tuple[bool, int, bool]:
    return bool(place.parent), len(place.lineage), bool(place.name)


def _plain(name: str) -> str:
    return present_name(plain_name(name))


def _named(regions: Collection[Own], name: str) -> list[Own]:
    plain = _plain(name)
    return [region for region in regions if region.plain == plain]


def _kinds_agree(theirs: str, ours: str) -> bool:
    """A city's hromada is "м. Покров та Покровська територіальна громада" in the APIs."""
    kind = hromada_kind(theirs) or ("city" if theirs.startswith("м.") else None)
    return kind is not None and kind == hromada_kind(ours)
