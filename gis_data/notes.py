from dataclasses import dataclass, field


class Note(str):
    """An English sentence that keeps its template, so that a report can translate it."""

    template: str
    values: dict[str, object]

    @classmethod
    def of(cls, template: str, **values: object) -> "Note":
        note = cls(template.format(**values))
        note.template, note.values = template, values
        return note


@dataclass
class Notes:
    """What was assumed where the input was silent, and what the planner should look into."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def some(names: list[str]) -> str:
    """The first few, in a form that needs no translation."""
    return "; ".join(names[:8]) + (f"; … (+{len(names) - 8})" if len(names) > 8 else "")
