"""Gives each boundary its code. Rules run from the surest down, over the codes still free."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from control.fleet.importers.ukraine.boundaries import Atlas, Boundary
from control.fleet.importers.ukraine.codes import COUNTRY, PREFIX_LENGTH, Entry, Label, Level
from control.fleet.importers.ukraine.report import Finding, Report
from control.fleet.names import one_letter_apart, plain_name, present_name

Rule = Callable[[Boundary], Iterable[Entry]]


class Matcher:
    """After `run`, every boundary has a code, and `entries` has the made-up ones too."""

    def __init__(
        self, boundaries: Sequence[Boundary], codes: Mapping[str, Entry], join: Mapping[Label, str]
    ) -> None:
        self.entries = dict(codes)
        self.report = Report()
        self._join = join
        self._at = {level: [b for b in boundaries if b.level == level] for level in Level}
        self._taken: set[str] = set()
        self._children: dict[str | None, list[Entry]] = defaultdict(list)
        for entry in codes.values():
            self._children[entry.parent].append(entry)
        # The parents that a boundary's row names, and those that it lies in.
        self._stated: dict[Boundary, str | None] = {}
        self._lies_in: dict[Boundary, str | None] = {}
        self._oblast: dict[Boundary, str | None] = {}

    def run(self) -> None:
        self._match_oblasts()
        self._match_raions()
        self._match_hromadas()
        # What is left of the raions may have been renamed: their hromadas tell.
        by_hromadas = self._atlas_of_parents(Level.HROMADA)
        self._apply(Level.RAION, lambda b: self._one(by_hromadas.holder(b.area)), "its hromadas")
        self._make_up(Level.RAION)
        raions = Atlas([(b.code, b.area) for b in self._at[Level.RAION]])
        self._lies_in |= {b: raions.holder(b.area) for b in self._free(Level.HROMADA)}
        self._make_up(Level.HROMADA)
        self._check_join()

    def _match_oblasts(self) -> None:
        self._lies_in |= dict.fromkeys(self._at[Level.OBLAST], COUNTRY)
        self._apply(Level.OBLAST, self._by_name)
        self._apply(Level.OBLAST, self._by_spelling, "near spelling")
        self._make_up(Level.OBLAST)
        # The file of hromadas draws Kyiv, Sevastopol and Crimea as one hromada each.
        oblasts = {entry.plain: entry.code for entry in self._children[COUNTRY]}
        for boundary in self._at[Level.RAION] + self._at[Level.HROMADA]:
            code = oblasts.get(boundary.plain, "")
            if code and not self.entries[code].name.endswith("область"):
                boundary.code = code
        atlas = Atlas([(b.code, b.area) for b in self._at[Level.OBLAST]])
        for boundary in self._free(Level.RAION) + self._free(Level.HROMADA):
            stated = self._named(boundary.label[Level.OBLAST], COUNTRY)
            self._oblast[boundary] = stated or atlas.holder(boundary.area)

    def _match_raions(self) -> None:
        by_hromadas = Atlas(
            [(code, b.area) for b in self._free(Level.HROMADA) if (code := self._oblast[b])]
        )
        for boundary in self._free(Level.RAION):
            self._oblast[boundary] = self._oblast[boundary] or by_hromadas.holder(boundary.area)
            self._lies_in[boundary] = self._oblast[boundary]
        self._apply(Level.RAION, self._by_name)
        self._apply(Level.RAION, self._by_former_name, "a former name")
        self._apply(Level.RAION, self._by_spelling, "near spelling")

    def _match_hromadas(self) -> None:
        level = Level.HROMADA
        raions = Atlas([(b.code, b.area) for b in self._at[Level.RAION] if b.code])
        for boundary in self._free(level):
            self._stated[boundary] = self._named(boundary.label[1], self._oblast[boundary])
            self._lies_in[boundary] = raions.holder(boundary.area)
        self._apply(level, lambda b: self._by_name(b) if len(self._parents(b)) == 1 else [])
        self._apply(level, self._by_name, "name; the files differ on its raion")
        self._apply(level, self._by_former_name, "a former name")
        self._apply(level, self._by_spelling, "near spelling or another kind")
        beside = self._atlas_of_parents(level)
        self._apply(level, lambda b: self._next_door(b, beside), "its name in the next raion")
        self._apply(level, self._by_join, "the ready-made join alone")

    def _apply(self, level: Level, rule: Rule, how: str = "") -> None:
        """A match stands only if neither the boundary nor the code has another."""
        options = {b: [e for e in rule(b) if e.code not in self._taken] for b in self._free(level)}
        claims = Counter(entry.code for entries in options.values() for entry in entries)
        for boundary, entries in options.items():
            if len(entries) == 1 and claims[entries[0].code] == 1:
                boundary.code = entries[0].code
                self._taken.add(boundary.code)
                if how:
                    note = f"is {self._in_full(entries[0])}, by {how}"
                    self.report.inexact.append(_finding(boundary, note))

    def _by_name(self, boundary: Boundary) -> list[Entry]:
        return [e for e in self._of_its_kind(boundary) if e.plain == boundary.plain]

    def _by_former_name(self, boundary: Boundary) -> list[Entry]:
        name = present_name(boundary.plain)
        return [e for e in self._of_its_kind(boundary) if present_name(e.plain) == name]

    def _by_spelling(self, boundary: Boundary) -> list[Entry]:
        name = boundary.plain
        return [
            entry
            for entry in self._siblings(boundary)
            if entry.plain == name
            or (_fits(boundary, entry) and one_letter_apart(entry.plain, name))
        ]

    def _next_door(self, boundary: Boundary, raions: Atlas) -> list[Entry]:
        """With no raion drawn round it, the raion in its row may simply be out of date."""
        if self._lies_in[boundary]:
            return []
        return [
            entry
            for raion in raions.beside(boundary.area)
            if self.entries[raion].parent == self._oblast[boundary]
            for entry in self._children[raion]
            if entry.plain == boundary.plain and _fits(boundary, entry)
        ]

    def _by_join(self, boundary: Boundary) -> list[Entry]:
        return [e for e in self._of_its_kind(boundary) if e.code == self._join.get(boundary.label)]

    def _check_join(self) -> None:
        for boundary in self._at[Level.HROMADA]:
            if (theirs := self._join.get(boundary.label, boundary.code)) != boundary.code:
                note = f"is {theirs} in the ready-made join, which was not followed"
                self.report.join_differs.append(_finding(boundary, note))

    def _make_up(self, level: Level) -> None:
        """The codes hold no row number, so they outlast a reordered file."""
        namesakes = Counter(boundary.plain for boundary in self._free(level))
        for boundary in self._free(level):
            known = self._lies_in[boundary], self._stated.get(boundary), self._oblast.get(boundary)
            parent = next(filter(None, known), COUNTRY)
            above = self.entries.get(parent)
            prefix = parent.split("-")[0][: PREFIX_LENGTH[above.level]] if above else COUNTRY
            seed = boundary.plain
            if namesakes[seed] > 1:
                seed += boundary.area.centroid.wkt
            code = boundary.code = f"{prefix}-{hashlib.sha256(seed.encode()).hexdigest()[:6]}"
            entry = Entry(code, level, parent, boundary.name, boundary.plain, None, boundary.where)
            self.entries[code] = entry
            note = f"was put under {above.name if above else 'the country'}"
            self.report.without_code.append(_finding(boundary, note))

    def _free(self, level: Level) -> list[Boundary]:
        return [boundary for boundary in self._at[level] if not boundary.code]

    def _parents(self, boundary: Boundary) -> set[str]:
        parents = {code for code in (self._stated.get(boundary), self._lies_in[boundary]) if code}
        if not parents and boundary.level == Level.RAION:  # no file says where oblasts lie
            return {entry.code for entry in self._children[COUNTRY]}
        return parents

    def _siblings(self, boundary: Boundary) -> list[Entry]:
        entries = (e for parent in self._parents(boundary) for e in self._children[parent])
        return [entry for entry in entries if entry.level == boundary.level]

    def _of_its_kind(self, boundary: Boundary) -> list[Entry]:
        return [entry for entry in self._siblings(boundary) if _fits(boundary, entry)]

    def _named(self, name: str, parent: str | None) -> str | None:
        """The code of a parent that a row names."""
        plain, entries = present_name(plain_name(name)), self._children[parent]
        found = [e for e in entries if present_name(e.plain) == plain]
        found = found or [e for e in entries if one_letter_apart(e.plain, plain)]
        return found[0].code if len(found) == 1 else None

    def _one(self, code: str | None) -> list[Entry]:
        return [self.entries[code]] if code else []

    def _atlas_of_parents(self, level: Level) -> Atlas:
        matched = [(self.entries[b.code], b.area) for b in self._at[level] if b.code]
        return Atlas([(entry.parent, area) for entry, area in matched if entry.level == level])

    def _in_full(self, entry: Entry) -> str:
        above = self.entries.get(entry.parent)
        return f"{entry.name} in {above.name}" if above else entry.name


def _fits(boundary: Boundary, entry: Entry) -> bool:
    return not boundary.kind or entry.kind in (boundary.kind, None)


def _finding(boundary: Boundary, note: str) -> Finding:
    within = ", ".join(filter(None, reversed(boundary.label[: boundary.level])))
    return Finding(boundary.code, boundary.name, within, boundary.where, note)
