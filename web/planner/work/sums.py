"""The one calculator that needs compiled acoustics."""

from planning.acoustics.calculators import claim

__all__ = ["claim"]
