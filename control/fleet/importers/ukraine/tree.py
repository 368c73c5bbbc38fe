"""Country, oblasts, raions and hromadas, each with its code and its area."""

from collections import Counter
from collections.abc import Mapping, Sequence

import shapely

from control.fleet.importers.common import Draft
from control.fleet.importers.membership import lineage
from control.fleet.importers.ukraine.areas import Areas, hole_round, settle
from control.fleet.importers.ukraine.boundaries import Boundary, refuse_repeats
from control.fleet.importers.ukraine.codes import COUNTRY, Entry, Label, Level
from control.fleet.importers.ukraine.matching import Matcher
from control.fleet.importers.ukraine.report import Finding, Report

KYIV_PREFIX = "UA80"
MAIDAN = shapely.Point(30.5238, 50.4501)


def build_tree(
    boundaries: Sequence[Boundary], codes: Mapping[str, Entry], join: Mapping[Label, str]
) -> tuple[list[Draft], Report]:
    """A code with no boundary in or below it could never be sounded, so it is only reported."""
    refuse_repeats(boundaries)
    matcher = Matcher(boundaries, codes, join)
    matcher.run()
    entries, report = matcher.entries, matcher.report
    layers = [{b.code: b.area for b in boundaries if b.level == lv} for lv in reversed(Level)]
    _add_kyiv(layers, codes, report)
    tree: dict[str, str | None] = {COUNTRY: None}
    tree |= {code: entry.parent for code, entry in entries.items()}
    used = {link for layer in layers for code in layer for link in lineage(code, tree)}
    areas = settle(layers, {code: parent for code, parent in tree.items() if code in used})

    def draft(code: str, name: str, where: str) -> Draft:
        return Draft(code, name, tree[code], None if areas[code].is_empty else areas[code], where)

    drafts = [draft(COUNTRY, "Україна", boundaries[0].where)]
    drafts += [draft(code, e.name, e.where) for code, e in entries.items() if code in used]
    counts = Counter(entry.level for code, entry in codes.items() if code in used)
    report.matched = {f"{level.name.lower()}s": counts[level] for level in Level}
    for code, entry in codes.items():
        if code not in used:
            within = [codes[link].name for link in lineage(entry.parent, tree) if link != COUNTRY]
            report.without_boundary.append(
                Finding(code, entry.name, ", ".join(within), entry.where)
            )
    return drafts, report


def _add_kyiv(layers: list[Areas], codes: Mapping[str, Entry], report: Report) -> None:
    """The files of oblasts and of raions leave the city as a hole."""
    kyiv = next((entry for code, entry in codes.items() if code.startswith(KYIV_PREFIX)), None)
    if kyiv is None or any(kyiv.code in layer for layer in layers):
        return
    for layer in layers:
        if (hole := hole_round(MAIDAN, layer.values())) is not None:
            layer[kyiv.code] = hole
            note = "is the hole that the other boundaries leave round the Maidan"
            report.inexact.append(Finding(kyiv.code, kyiv.name, "", kyiv.where, note))
            return
