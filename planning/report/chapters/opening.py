"""The first page: the title, the key figures, the verdict and the signatures."""

from collections.abc import Iterator

from planning.report.blocks import Block, paragraph
from planning.report.dossier import Dossier


def title(dossier: Dossier) -> str:
    designed = dossier.summary["goal"] or dossier.plan.by_hand
    return dossier.words("opening.plan" if designed else "opening.assessment")


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, summary = dossier.words, dossier.summary
    figures = [
        (dossier.share(summary["people_covered"]), words("opening.covered")),
        (words.number(summary["sirens"]), words("opening.sirens", new=summary["new_sirens"])),
        (words.number(summary["people"] - summary["people_covered"]), words("opening.left_out")),
    ]
    if summary["goal"]:
        figures.append((words.money(summary["cost"]), words("opening.cost")))
    yield {"kind": "cover", "subject": words("opening.subject"), "figures": figures}
    counts = ("people", "people_covered", "area_km2", "area_covered_km2")
    warnings = len(summary["warnings"])
    yield paragraph(
        words("opening.result", **{key: summary[key] for key in counts}), dossier.criterion()
    )
    yield paragraph(
        _verdict(dossier),
        words("opening.measured", share=summary["noise"]["share_measured"]),
        words("opening.warnings", count=warnings) if warnings else "",
    )
    yield {"kind": "contents", "title": words("opening.contents")}
    yield {
        "kind": "signatures",
        "roles": words.heads("signatures.roles"),
        "fields": words.heads("signatures.fields"),
    }


def _verdict(dossier: Dossier) -> str:
    words, summary = dossier.words, dossier.summary
    if not (goal := summary["goal"]):
        return words("opening.by_hand" if dossier.plan.by_hand else "opening.assessed")
    wanted = words(f"goal.{goal['kind']}", value=goal["value"])
    if summary["goal_met"] and goal["kind"] != "coverage":
        return words("opening.limited", goal=wanted)
    return words("opening.met" if summary["goal_met"] else "opening.not_met", goal=wanted)
