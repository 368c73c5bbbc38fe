"""What did not match, or matched only in part."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

MOST_LINES = 20


@dataclass
class Finding:
    code: str
    name: str
    within: str  # the names of its parents
    where: str  # the file and row
    note: str = ""

    def __str__(self) -> str:
        within = f"({self.within})" if self.within else ""
        return " ".join(filter(None, [self.code, self.name, within, self.note]))


@dataclass
class Report:
    matched: dict[str, int] = field(default_factory=dict)  # regions with a real code, by level
    inexact: list[Finding] = field(default_factory=list)
    without_code: list[Finding] = field(default_factory=list)
    without_boundary: list[Finding] = field(default_factory=list)
    join_differs: list[Finding] = field(default_factory=list)
    recoded: list[Finding] = field(default_factory=list)
    left_over: list[str] = field(default_factory=list)  # stored codes that the files lack

    def lines(self) -> Iterator[str]:
        counts = ", ".join(f"{count:,} {level}" for level, count in self.matched.items())
        yield f"With KATOTTG codes: {counts}."
        yield from _listed("Boundaries without a code", self.without_code)
        yield from _listed("Codes without a boundary, not imported", self.without_boundary)
        for title, findings in (
            ("Matched, but not by name and parent alone", self.inexact),
            ("Differences from the ready-made join", self.join_differs),
            ("Codes that changed", self.recoded),
        ):
            if findings:
                yield from _listed(title, findings)


def _listed(title: str, findings: list[Finding]) -> Iterator[str]:
    """A long list names its odd ones, and counts the oblasts that have many."""
    yield f"{title}: {len(findings):,}"
    oblasts = [finding.within.rpartition(", ")[2] for finding in findings]
    many = {name: count for name, count in Counter(oblasts).items() if name and count > MOST_LINES}
    rest = [f for f, oblast in zip(findings, oblasts, strict=True) if oblast not in many]
    yield from (f"  {count:,} in {name} (--json lists them)" for name, count in many.items())
    yield from (f"  {finding}" for finding in rest[:MOST_LINES])
    if len(rest) > MOST_LINES:
        yield f"  and {len(rest) - MOST_LINES:,} more (--json lists them)"
