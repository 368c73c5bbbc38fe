"""What every document of a plan is written from, worked out once."""

from dataclasses import dataclass
from typing import Any

from planning.plans import Plan
from planning.report.gaps import Gap, find_gaps
from planning.report.summary import siren_properties
from planning.report.wording import Wording

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Dossier:
    plan: Plan
    summary: Row
    sirens: list[Row]  # their properties, with `number` on the maps, `lon` and `lat`
    gaps: list[Gap]
    words: Wording

    @classmethod
    def of(cls, plan: Plan, summary: Row) -> "Dossier":
        sirens: list[Row] = []
        for siren, row in zip(plan.sirens, siren_properties(plan), strict=True):
            lon, lat = plan.study.grid.degrees(siren.site.x_m, siren.site.y_m)
            sirens.append({"number": len(sirens) + 1, **row, "lon": lon, "lat": lat})
        return cls(plan, summary, sirens, find_gaps(plan), Wording(plan.study.settings.language))

    @property
    def redundancy(self) -> int:
        return self.plan.study.settings.goal.redundancy

    @property
    def rank(self) -> str:
        """Which of the loudest sirens decides whether a place is covered."""
        return self.words.heads("criterion.ranks")[self.redundancy - 1]

    def reason(self, group: Row) -> str:
        """An assessment tried no other site, so it cannot say that people are within reach."""
        untried = group["reason"] == "goal" and not self.summary["goal"]
        reason = ("by_hand" if self.plan.by_hand else "installed") if untried else group["reason"]
        return self.words(f"reason.{reason}")

    def share(self, people: float) -> str:
        return self.words.share(people, self.summary["people"])

    def gap_rows(self, most: int) -> list[Row]:
        rows = []
        for gap in self.gaps[:most]:
            lon, lat = self.plan.study.grid.degrees(gap.x_m, gap.y_m)
            rows.append(
                {"lon": lon, "lat": lat, "people": round(gap.people, 1), "area_km2": gap.area_km2}
            )
        return rows

    def criterion(self) -> str:
        """What "covered" means in this study, in a few sentences."""
        words, settings = self.words, self.plan.study.settings
        criteria = settings.criteria
        sentences = [
            words(
                "criterion.several" if self.redundancy > 1 else "criterion.one",
                count=self.redundancy,
                rank=self.rank,
                min_db=criteria.min_db,
                margin_db=criteria.margin_db,
            ),
            words(
                "criterion.case",
                weather=words(f"weather.{settings.weather}"),
                cell_m=settings.cell_m,
            ),
        ]
        if criteria.period == "night":
            sentences.append(words("criterion.night"))
        if criteria.listeners == "indoors":
            sentences.append(words("criterion.indoors", loss_db=criteria.indoor_loss_db))
        return " ".join(sentences)
