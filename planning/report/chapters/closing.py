"""The bill of materials, and the method with its limits."""

from collections.abc import Iterator

from planning.report.bill import bill_of_materials
from planning.report.blocks import Block, bullets, heading, paragraph, table
from planning.report.dossier import Dossier
from planning.report.wording import NOTHING


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, settings = dossier.words, dossier.plan.study.settings
    yield from _bill(dossier)
    yield heading(words("method.title"))
    yield paragraph(words("method.covered"))
    yield paragraph(words("method.prediction"), words(f"method.{settings.weather}"))
    yield paragraph(
        words("method.placement") if dossier.summary["goal"] else "", words("method.radius")
    )
    yield heading(words("method.limits"), 2)
    limits = ["certification", "grid", "paths", "data", "check"]
    if dossier.summary["speech"]:
        limits.insert(-1, "speech")
    yield bullets(
        words(f"limit.{key}", cell_m=settings.cell_m, range_m=settings.range_m) for key in limits
    )


def _bill(dossier: Dossier) -> Iterator[Block]:
    words, items = dossier.words, bill_of_materials(dossier)
    yield heading(words("bill.title"))
    if not items:
        yield paragraph(words("bill.none"))
        return
    rows = (
        [
            item.name,
            item.work,
            words.span(item.heights_m),
            words.number(item.quantity),
            NOTHING if item.unit_cost is None else words.money(item.unit_cost),
            words.money(item.cost),
        ]
        for item in items
    )
    total = [words("bill.total"), "", "", "", "", words.money(sum(item.cost for item in items))]
    yield paragraph(words("bill.about"))
    yield table(words.heads("bill.heads"), "wlrrrr", rows, total)
