"""The maps of coverage."""

from collections.abc import Iterator
from dataclasses import replace

from pyproj import Transformer

from gis_data.formats import WGS84
from planning.report.blocks import Block, heading, paragraph
from planning.report.dossier import Dossier, Row
from planning.report.sheets import MOST_NUMBERED, Mark, sheet, split_into_sheets


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, summary = dossier.words, dossier.summary
    numbered, plain = siren_marks(dossier)
    few = len(numbered) <= MOST_NUMBERED
    places = [
        mark
        for symbol, covered in (("place", True), ("missed", False))
        for mark in marks_at(
            dossier, [p for p in summary["places"] if p["covered"] == covered], symbol
        )
    ]
    yield heading(words("maps.title"))
    yield paragraph(dossier.criterion())
    caption = words("maps.gaps" if few else "maps.gaps_overview")
    yield sheet(dossier, "gaps", caption, [*places, *(numbered if few else plain)], large=True)
    yield sheet(dossier, "level", words("maps.level"), plain)
    caption = words(
        "maps.margin_of" if dossier.redundancy > 1 else "maps.margin", rank=dossier.rank
    )
    yield sheet(dossier, "margin", caption, plain)
    if speech := summary["speech"]:
        yield paragraph(
            words("maps.spoken", share=dossier.share(speech["people_intelligible"]), **speech)
        )
        yield sheet(dossier, "cis", words("maps.speech"), plain)


def numbered_sheets(dossier: Dossier) -> Iterator[Block]:
    """For a network too large to be numbered on one map."""
    numbered, plain = siren_marks(dossier)
    if len(numbered) <= MOST_NUMBERED:
        return
    yield heading(dossier.words("maps.sheets"), new_page=True)
    parts = split_into_sheets(dossier.plan.study.grid, numbered)
    for number, (window, own) in enumerate(parts, start=1):
        caption = dossier.words("maps.sheet", number=number, count=len(parts))
        yield sheet(dossier, "gaps", caption, [*plain, *own], large=True, window=window)


def siren_marks(dossier: Dossier) -> tuple[list[Mark], list[Mark]]:
    """With their numbers, and without."""
    numbered = [
        Mark(row["action"], siren.site.x_m, siren.site.y_m, str(row["number"]))
        for siren, row in zip(dossier.plan.sirens, dossier.sirens, strict=True)
    ]
    return numbered, [replace(mark, text="") for mark in numbered]


def marks_at(dossier: Dossier, rows: list[Row], symbol: str, numbered: bool = False) -> list[Mark]:
    to_grid = Transformer.from_crs(WGS84, dossier.plan.study.grid.crs, always_xy=True)
    return [
        Mark(symbol, *to_grid.transform(row["lon"], row["lat"]), str(n) if numbered else "")
        for n, row in enumerate(rows, start=1)
    ]
