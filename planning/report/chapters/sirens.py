"""Each siren, with its DSNS working beside its predicted radius."""

from collections.abc import Iterator

from planning.acoustics import dsns
from planning.coverage.footprint import Footprint
from planning.coverage.radii import SECTORS
from planning.report.blocks import Block, heading, paragraph
from planning.report.chapters.inputs import level_at_db
from planning.report.chapters.maps import numbered_sheets
from planning.report.dossier import Dossier, Row
from planning.report.wording import NO_BREAK


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, criteria = dossier.words, dossier.plan.study.settings.criteria
    if not dossier.sirens:
        return
    yield heading(words("siren.title"), new_page=True)
    yield paragraph(words("siren.about"))
    limits = {"min_db": _floor_db(dossier), "margin_db": criteria.margin_db}
    for number in (1, 2, 3):
        yield paragraph(words(f"siren.formula_{number}", **limits))
    yield paragraph(words("siren.beside"))
    for footprint, row in zip(dossier.plan.coverage.footprints, dossier.sirens, strict=True):
        yield {
            "kind": "siren",
            "name": f"{row['number']}. {row['name']}",
            "about": " · ".join(_about(dossier, row)),
            "working": list(_working(dossier, footprint)),
            "radius": words("siren.radius", **row),
            "predicted": [words("siren.people", **row), *_sectors(dossier, footprint)],
        }
    yield from numbered_sheets(dossier)


def _about(dossier: Dossier, row: Row) -> Iterator[str]:
    words = dossier.words
    yield from (row["model"], words(f"action.{row['action']}"), words("siren.height", **row))
    if row["bearing_deg"] is not None:
        yield words("siren.bearing", **row)
    yield words.position(row["lon"], row["lat"])
    if row["too_loud"]:
        yield words("siren.cure" if row["safe_height_m"] else "siren.too_loud", **row)


def _floor_db(dossier: Dossier) -> float:
    criteria = dossier.plan.study.settings.criteria
    return criteria.min_db + (
        (criteria.indoor_loss_db or 0) if criteria.listeners == "indoors" else 0
    )


def _working(dossier: Dossier, footprint: Footprint) -> Iterator[str]:
    words, model = dossier.words, footprint.siren.model
    margin_db = dossier.plan.study.settings.criteria.margin_db
    noise_db, needed_db = round(footprint.edge_noise_db, 2), round(footprint.edge_needed_db, 2)
    first = dsns.needed_step(noise_db, _floor_db(dossier), margin_db)
    # What is needed beyond the formula is the allowance for impaired hearing.
    extra_db = round(needed_db - first.value, 2)
    working = first.sum + (f" + {extra_db:g}" if extra_db > 0.01 else "")
    yield words("siren.step_1", sum=words.formula(working), value=needed_db)

    at_m = model.at_m or 1
    if edge_m := round(footprint.radius_m):
        second = dsns.level_step(needed_db, edge_m, at_m)
        yield words("siren.step_2", sum=words.formula(second.sum), value=second.value)
    else:
        yield words("siren.no_zone")
    third = dsns.radius_step(level_at_db(model, at_m), at_m, needed_db)
    yield words("siren.step_3", sum=words.formula(third.sum), value=footprint.dsns_radius_m)


def _sectors(dossier: Dossier, footprint: Footprint) -> list[str]:
    words = dossier.words
    radii = [
        f"{name}{NO_BREAK}{words.number(footprint.sector_radii_m[sector])}"
        for sector, name in zip(SECTORS, words.heads("common.sectors"), strict=True)
    ]
    return [" · ".join(radii[:4]), " · ".join(radii[4:])]
