"""Plan a siren network: `load_study`, then `plan` or `assess`, then `write_results`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planning.loading import load_study
    from planning.placement.cover import solve_cover
    from planning.planner import assess, plan
    from planning.report.results import write_results

__all__ = ["assess", "load_study", "plan", "solve_cover", "write_results"]

_HOMES = {
    "assess": "planner",
    "load_study": "loading",
    "plan": "planner",
    "solve_cover": "placement.cover",
    "write_results": "report.results",
}


def __getattr__(name: str) -> object:
    # The GIS stack takes a second to import, which a calculator should not wait for.
    if name not in _HOMES:
        raise AttributeError(f"module 'planning' has no attribute '{name}'")
    return getattr(import_module(f"planning.{_HOMES[name]}"), name)
