"""Recognises a stored region by its area when its code has changed, so that none is doubled."""

import re
from collections.abc import Mapping, Sequence

import shapely

from control.fleet.importers.common import Draft
from control.fleet.importers.ukraine.boundaries import same_areas
from control.fleet.importers.ukraine.report import Finding, Report
from control.fleet.names import KATOTTG
from gis_data import InputError

MADE_UP = re.compile(r"UA[0-9]*-[0-9a-f]{6}")


def follow_stored(
    drafts: Sequence[Draft],
    stored: Mapping[str, shapely.Geometry | None],
    stored_parents: Mapping[str, str | None],
    report: Report,
) -> dict[str, str]:
    """Returns the stored codes that must change, with their new ones.

    A draft whose code is made up takes the stored code instead: people may be using that one.
    """
    codes = {draft.code for draft in drafts}
    gone = [c for c in stored if c not in codes and (KATOTTG.fullmatch(c) or MADE_UP.fullmatch(c))]
    new = [draft for draft in drafts if draft.code not in stored and draft.boundary]
    recoded = {}
    candidates = list(gone)
    twins = same_areas([draft.boundary for draft in new], [stored[code] for code in candidates])
    for draft, found in zip(new, twins, strict=True):
        old = next((candidates[n] for n in found if candidates[n] in gone), None)
        if old is None:
            continue
        gone.remove(old)
        if KATOTTG.fullmatch(draft.code):
            recoded[old] = draft.code
            report.recoded.append(Finding(draft.code, draft.name, "", draft.where, f"was {old}"))
        else:
            _keep(old, draft.code, drafts, report)
    _refuse_coarser(drafts, {stored_parents[code] for code in gone})
    report.left_over = gone
    return recoded


def _keep(old: str, made_up: str, drafts: Sequence[Draft], report: Report) -> None:
    for draft in drafts:
        draft.code = old if draft.code == made_up else draft.code
        draft.parent = old if draft.parent == made_up else draft.parent
    for finding in report.without_code:
        if finding.code == made_up:
            finding.code = old
            finding.note += ", and keeps the code that it had"
    report.without_boundary = [f for f in report.without_boundary if f.code != old]


def _refuse_coarser(drafts: Sequence[Draft], parents_of_gone: set[str | None]) -> None:
    """Coarse outlines laid over the stored fine ones would put sirens in two regions."""
    branches = {draft.parent for draft in drafts}
    for draft in drafts:
        if draft.code in parents_of_gone and draft.code not in branches:
            raise InputError(
                f"{draft.where}: the parts of {draft.name} are stored, and these files have none "
                "of them; give the files of their boundaries too"
            )
