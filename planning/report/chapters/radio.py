"""The radio plan."""

from collections.abc import Iterator

from planning.report.blocks import Block, heading, paragraph, table
from planning.report.chapters.maps import siren_marks
from planning.report.dossier import Dossier
from planning.report.sheets import MOST_NUMBERED, Mark, sheet
from planning.report.wording import NOTHING


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, figures, radio = dossier.words, dossier.summary["radio"], dossier.plan.radio
    if not radio:
        return
    settings, gateways = figures["settings"], figures["gateways"]
    yield heading(words("radio.title"))
    yield paragraph(
        words(
            "radio.outcome", count=len(gateways), sirens=len(dossier.sirens), **figures, **settings
        ),
        words("radio.twice", **figures) if settings["redundancy"] > 1 else "",
        words("radio.fewest") if figures["new_gateways"] and figures["fewest"] else "",
        words("radio.time", **figures),
    )
    # Large enough to show round a siren on the same mast.
    masts = [Mark("gateway", x.gateway.x_m, x.gateway.y_m, scale=2) for x in radio.loads]
    numbered, plain = siren_marks(dossier)
    lines = [
        ((siren.site.x_m, siren.site.y_m), (link.gateway.x_m, link.gateway.y_m))
        for siren, link in zip(dossier.plan.sirens, radio.links, strict=True)
        if link and radio.reaches(link)
    ]
    marks = [*masts, *(numbered if len(numbered) <= MOST_NUMBERED else plain)]
    yield sheet(dossier, "gaps", words("radio.map"), marks, links=lines)
    rows = (
        [
            row["name"],
            words.position(row["lon"], row["lat"]),
            words.number(row["height_m"]),
            words.yes(row["existing"]),
            words.number(row["sirens"]),
            words.number(row["airtime_s"], ".2f"),
            words.number(row["orders_an_hour"]),
            words.number(row["start_s"], ".1f"),
        ]
        for row in gateways
    )
    yield table(words.heads("radio.gateways"), "wlrlrrrr", rows)
    names = {row["eui"]: row["name"] for row in gateways}
    rows = (
        [
            str(row["number"]),
            row["name"],
            names.get(row["gateway"], NOTHING),
            words.number(row["radio_margin_db"], ".1f"),
            words.number(row["radio_sf"]),
            names.get(row["backup_gateway"], NOTHING),
            words.number(row["backup_margin_db"], ".1f"),
        ]
        for row in dossier.sirens
    )
    yield table(words.heads("radio.sirens"), "rwlrrlr", rows)
    yield paragraph(words("radio.method", **settings))
