"""Who is warned and who is not, what happens when sirens fail, and what needs attention."""

from collections import defaultdict
from collections.abc import Iterator

from planning.coverage.flags import VISUAL_ABOVE_DB
from planning.report.blocks import Block, bullets, heading, paragraph, table
from planning.report.dossier import Dossier, Row
from planning.report.wording import NOTHING

MOST_ROWS = 10


def blocks(dossier: Dossier) -> Iterator[Block]:
    yield from _resilience(dossier)
    yield from _gaps(dossier)
    yield from _left_out(dossier)
    yield from _cases(dossier)
    yield from _places(dossier)
    yield from _regions(dossier)
    yield from _flags(dossier)


def _resilience(dossier: Dossier) -> Iterator[Block]:
    words, resilience = dossier.words, dossier.summary["resilience"]
    yield heading(words("resilience.title"))
    if not dossier.sirens:
        yield paragraph(words("common.no_sirens"))
        return
    cases = [
        (words("resilience.blackout"), resilience["blackout_people"]),
        *((words("resilience.dead", **case), case["people"]) for case in resilience["dead"]),
    ]
    yield paragraph(words("resilience.about"))
    rows = ([name, words.number(people), dossier.share(people)] for name, people in cases)
    yield table(words.heads("resilience.heads"), "wrr", rows)
    vital = sorted(dossier.sirens, key=lambda row: -row["sole_people"])[:MOST_ROWS]
    if vital := [row for row in vital if row["sole_people"] >= 0.5]:
        yield paragraph(words("resilience.vital"))
        rows = (
            [
                str(row["number"]),
                row["name"],
                words.yes(row["battery"]),
                words.number(row["sole_people"]),
            ]
            for row in vital
        )
        yield table(words.heads("resilience.vital_heads"), "rwlr", rows)


def _gaps(dossier: Dossier) -> Iterator[Block]:
    words, summary, gaps = dossier.words, dossier.summary, dossier.gaps
    yield heading(words("gaps.title"))
    if not gaps:
        yield paragraph(words("gaps.none"))
        return
    people = summary["people"] - summary["people_covered"]
    yield paragraph(words("gaps.about", people=people, count=len(gaps)))
    rows = (
        [
            words.position(gap["lon"], gap["lat"]),
            words.number(gap["area_km2"] * 100, ",.2f"),
            words.number(gap["people"]),
        ]
        for gap in dossier.gap_rows(MOST_ROWS)
    )
    yield table(words.heads("gaps.heads"), "wrr", rows)


def _left_out(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    by_reason: dict[str, list[Row]] = defaultdict(list)
    for group in dossier.summary["left_out"]:
        by_reason[group["reason"]].append(group)
    if groups := [group for same in by_reason.values() for group in same[:MOST_ROWS]]:
        yield heading(words("gaps.left_out"), 2)
        yield paragraph(words("gaps.groups"))
        rows = (
            [
                words.position(group["lon"], group["lat"]),
                dossier.reason(group),
                words.number(group["people"]),
            ]
            for group in groups
        )
        yield table(words.heads("gaps.left_out_heads"), "lwr", rows)


def _cases(dossier: Dossier) -> Iterator[Block]:
    words, cases = dossier.words, dossier.summary["cases"]
    if len(cases) > 1:
        yield heading(words("gaps.cases"), 2)
        rows = (
            [
                ", ".join(words(f"case.{case[key]}") for key in ("period", "listeners")),
                words.number(case["people_covered"]),
                dossier.share(case["people_covered"]),
            ]
            for case in cases
        )
        yield table(words.heads("gaps.case_heads"), "wrr", rows)


def _places(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    if places := sorted(dossier.summary["places"], key=lambda place: place["covered"]):
        yield heading(words("gaps.places"), 2)
        covered = sum(place["covered"] for place in places)
        yield paragraph(words("gaps.places_covered", covered=covered, count=len(places)))
        rows = (
            [
                words.note(row["name"]),
                words.position(row["lon"], row["lat"]),
                words.yes(row["covered"]),
            ]
            for row in places
        )
        yield table(words.heads("gaps.place_heads"), "wll", rows)


def _regions(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    if regions := dossier.summary["regions"]:
        yield heading(words("gaps.regions"), 2)
        rows = (
            [
                words.note(row["name"]),
                words.number(row["people"]),
                words.number(row["people_covered"]),
                words.share(row["people_covered"], row["people"]) if row["people"] else NOTHING,
                words.number(row["floor"] or None, ".1%"),
                words.yes(row["met"]) if row["floor"] else NOTHING,
            ]
            for row in regions
        )
        yield table(words.heads("gaps.region_heads"), "wrrrrl", rows)


def _flags(dossier: Dossier) -> Iterator[Block]:
    words, summary = dossier.words, dossier.summary
    yield heading(words("flags.title"))
    if summary["warnings"]:
        yield bullets(map(words.note, summary["warnings"]))
    limits = {"max_db": dossier.plan.study.settings.criteria.max_db, "noise_db": VISUAL_ABOVE_DB}
    if not summary["flags"]:
        yield paragraph(words("flags.none", **limits))
    layouts = {"too_loud": "wrr", "visual_signal": "wrrr", "impaired_hearing": "wrlrr"}
    for kind, layout in layouts.items():
        flags = [flag for flag in summary["flags"] if flag["kind"] == kind]
        if kind == "too_loud":
            flags = sorted(flags, key=lambda flag: -flag["level_db"])[:MOST_ROWS]
        if flags:
            yield paragraph(words(f"flags.{kind}", **limits))
            rows = (_flag(dossier, flag) for flag in flags)
            yield table(words.heads(f"flags.{kind}_heads"), layout, rows)


def _flag(dossier: Dossier, flag: Row) -> list[str]:
    words, number = dossier.words, dossier.words.number
    if flag["kind"] == "too_loud":
        return [flag["siren"], number(flag["level_db"], ".1f"), number(flag["mast_height_m"])]
    if flag["kind"] == "visual_signal":
        where, hectares = words.position(flag["lon"], flag["lat"]), flag["area_km2"] * 100
        return [
            where,
            number(flag["noise_db"], ".1f"),
            number(hectares, ",.2f"),
            number(flag["people"]),
        ]
    return [
        words.note(flag["name"]),
        number(flag["extra_db"], "g"),
        words.yes(flag["visual"]),
        number(flag["people"]),
        number(flag["people_covered"]),
    ]
