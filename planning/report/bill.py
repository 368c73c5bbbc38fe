"""The bill of materials."""

from collections import defaultdict
from dataclasses import dataclass

from planning.report.dossier import Dossier, Row


@dataclass(frozen=True)
class Item:
    name: str
    work: str
    heights_m: list[float]  # above the ground, of each siren
    quantity: int
    unit_cost: float | None  # None where it differs from site to site
    cost: float


def bill_of_materials(dossier: Dossier) -> list[Item]:
    """One line for each model, mast and price, and one for the sites. They add up to the cost."""
    words = dossier.words
    groups: dict[tuple[str, str, float, float], list[Row]] = defaultdict(list)
    for siren, row in zip(dossier.plan.sirens, dossier.sirens, strict=True):
        if row["action"] != "keep":
            price = round(row["cost"] - row["site_cost"], 6)
            groups[row["model"], row["action"], siren.model.height_m, price].append(row)
    items = []
    for (model, action, _, price), rows in sorted(groups.items()):
        heights_m = [row["height_m"] for row in rows]
        work = words(f"work.{action}")
        items.append(Item(model, work, heights_m, len(rows), price, price * len(rows)))
    if sites := [row["site_cost"] for row in dossier.sirens if row["site_cost"]]:
        same = sites[0] if len(set(sites)) == 1 else None
        items.append(
            Item(words("bill.sites"), words("work.site"), [], len(sites), same, sum(sites))
        )
    return items
