from dataclasses import dataclass, field


@dataclass
class Notes:
    """What was assumed where the input was silent, and what the planner should look into."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
