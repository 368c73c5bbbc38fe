"""Sites, sirens and gateways."""

from dataclasses import dataclass

from planning.models import Model


@dataclass(frozen=True)
class Site:
    x_m: float
    y_m: float
    name: str = ""
    height_m: float | None = None  # of a mast or a roof that is there, in place of the model's mast
    cost: float = 0
    pinned: bool = False
    backed_up: bool = False  # its power outlasts a blackout


@dataclass(frozen=True)
class Siren:
    name: str
    site: Site
    model: Model
    height_m: float  # above the ground, also where it stands on a roof
    existing: bool = False
    bearing_deg: float = 0  # of a directional siren's axis, clockwise from true north
    upgraded: bool = False  # a new model at an installed siren

    @property
    def cost(self) -> float:
        return 0 if self.existing and not self.upgraded else self.model.cost + self.site.cost

    @property
    def action(self) -> str:
        return "upgrade" if self.upgraded else "keep" if self.existing else "new"


@dataclass(frozen=True)
class Gateway:
    name: str
    eui: str
    x_m: float
    y_m: float
    height_m: float
    existing: bool = True


def unique_name(name: str, taken: set[str]) -> str:
    """Number a name that is taken, and take it. A unit is known by its siren's name."""
    unique, copy = name, 1
    while unique.casefold() in taken:
        copy += 1
        unique = f"{name} ({copy})"
    taken.add(unique.casefold())
    return unique
