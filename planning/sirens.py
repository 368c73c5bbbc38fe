"""Sites and sirens."""

from dataclasses import dataclass

from planning.models import Model


@dataclass(frozen=True)
class Site:
    x_m: float
    y_m: float
    name: str = ""


@dataclass(frozen=True)
class Siren:
    name: str
    site: Site
    model: Model
    height_m: float  # above the ground, also where it stands on a roof
    existing: bool = False
    bearing_deg: float = 0  # of a directional siren's axis, clockwise from true north

    @property
    def cost(self) -> float:
        return 0 if self.existing else self.model.cost


def unique_name(name: str, taken: set[str]) -> str:
    """Number a name that is taken, and take it. A unit is known by its siren's name."""
    unique, copy = name, 1
    while unique.casefold() in taken:
        copy += 1
        unique = f"{name} ({copy})"
    taken.add(unique.casefold())
    return unique
