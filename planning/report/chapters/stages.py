"""The three stages of design, and how near the result is to the best possible."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean, median

from planning.acoustics import dsns
from planning.report.blocks import Block, facts, heading, paragraph, table
from planning.report.chapters.inputs import COMPARED_AT_M, level_at_db, models
from planning.report.chart import cost_chart
from planning.report.dossier import Dossier, Row
from planning.report.wording import NOTHING

CLASS_DB = 5


def blocks(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    yield heading(words("stages.title"))
    yield heading(words("stages.first"), 2)
    yield from _sites(dossier)
    yield heading(words("stages.second"), 2)
    yield from _edges(dossier)
    yield heading(words("stages.third"), 2)
    yield from _choice(dossier)
    if dossier.summary["goal"]:
        yield heading(words("cost.title"))
        yield from _bound(dossier)
        if dossier.summary["cost_curve"]:
            yield cost_chart(dossier)
        yield from _order(dossier)


def _sites(dossier: Dossier) -> Iterator[Block]:
    words, summary = dossier.words, dossier.summary
    search, actions = summary["search"], Counter(row["action"] for row in dossier.sirens)
    given = "by_hand" if dossier.plan.by_hand else "installed"
    origin = given if not search else "proposed" if search["proposed"] else "listed"
    yield paragraph(words(f"stages.{origin}"))
    rows = {
        "area": words.number(summary["area_km2"], ",.2f"),
        "people": words.number(summary["people"]),
        "measured": words.number(summary["noise"]["share_measured"], ".0%"),
    }
    if search:
        rows |= {key: words.number(search[key]) for key in ("sites", "options")}
    rows |= {action: words.number(count) for action, count in sorted(actions.items())}
    if summary["retired"]:
        rows["retired"] = "; ".join(summary["retired"])
    yield facts((words(f"stages.{key}"), value) for key, value in rows.items())


def _edges(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    classes: dict[float, list[Row]] = defaultdict(list)
    for row in dossier.sirens:
        if row["radius_m"]:
            classes[row["edge_needed_db"] // CLASS_DB].append(row)
    if not classes:
        yield paragraph(words("stages.no_zones"))
        return
    yield paragraph(words("stages.edges"))
    rows = (
        [
            words.number(len(zones)),
            words.span([zone["edge_noise_db"] for zone in zones], ".1f"),
            words.span([zone["edge_needed_db"] for zone in zones], ".1f"),
            words.span([zone["radius_m"] for zone in zones]),
            words.span([_needed_of_siren_db(zone) for zone in zones], ".1f"),
        ]
        for _, zones in sorted(classes.items())
    )
    yield table(words.heads("stages.edge_heads", m=COMPARED_AT_M), "wrrrr", rows)


def _needed_of_siren_db(zone: Row) -> float:
    return dsns.level_step(zone["edge_needed_db"], zone["radius_m"], COMPARED_AT_M).value


def _choice(dossier: Dossier) -> Iterator[Block]:
    words, rows = dossier.words, []
    for model in models(dossier):
        own = [row for row in dossier.sirens if row["model"] == model.name]
        bought = [row for row in own if row["action"] != "keep"]
        cost, people = (sum(row[key] for row in bought) for key in ("cost", "people"))
        rows.append(
            [
                model.name,
                words.number(level_at_db(model), ".1f"),
                words.number(len(own)),
                words.number(median(row["radius_m"] for row in own) if own else None),
                words.number(fmean(row["people"] for row in own) if own else None),
                words.money(cost / len(bought)) if bought else NOTHING,
                words.money(1000 * cost / people) if people else NOTHING,
            ]
        )
    given = "stages.own_choice" if dossier.plan.by_hand else "stages.no_choice"
    yield paragraph(words("stages.choice" if dossier.summary["goal"] else given))
    yield table(words.heads("stages.choice_heads", m=COMPARED_AT_M), "wrrrrrr", rows)


def _bound(dossier: Dossier) -> Iterator[Block]:
    words, summary = dossier.words, dossier.summary
    search = summary["search"]
    yield heading(words("cost.bound"), 2)
    if not search:
        yield paragraph(words("cost.no_search"))
        return
    cost, bound = words.money(summary["cost"]), words.money(summary["lower_bound"])
    most, gap = search["people_upper_bound"], search["gap"]
    optimal = summary["cost"] <= summary["lower_bound"] * (1 + 1e-9)
    yield paragraph(
        words("cost.least", cost=cost, bound=bound),
        ""
        if gap is None
        else words("cost.optimal" if optimal else "cost.gap", gap=max(gap, 0.001)),
        "" if most is None else words("cost.most", most=most, people=summary["people_covered"]),
        words("cost.proposed" if search["proposed"] else "cost.listed", **search),
        words("cost.cut_short", **search) if search["cut_short"] else "",
    )


def _order(dossier: Dossier) -> Iterator[Block]:
    words = dossier.words
    steps = [row for row in dossier.sirens if row["build_order"]]
    if not steps:
        return
    people = dossier.plan.people_in(dossier.plan.coverage.count(lambda siren: not siren.cost) > 0)
    cost, rows = 0, []
    for row in sorted(steps, key=lambda row: row["build_order"]):
        people, cost = people + row["people_added"], cost + row["cost"]
        rows.append(
            [
                words.number(row["build_order"]),
                str(row["number"]),
                row["name"],
                row["model"],
                words.number(row["people_added"]),
                dossier.share(min(people, dossier.plan.people)),
                words.money(cost),
            ]
        )
    yield heading(words("cost.order"), 2)
    yield paragraph(words("cost.why_order"))
    yield table(words.heads("cost.order_heads"), "rrwwrrr", rows)
