"""One rule held against one figure."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["pass", "fail", "advice"]

# Each kind of check: its unit, and whether its limit is the least or the most.
KINDS = {
    "level": ("dB", "≥"),
    "noise": ("dB", "≥"),
    "bedhead": ("dB", "≥"),
    "clarity": ("m", "≤"),
    "sight": ("%", "≥"),
    "class": ("m2", "≤"),
    "visual": ("%", "≥"),
    "neighbours": ("", "≤"),
    "circuit_loss": ("", "≥"),
    "amplifier_loss": ("", "≥"),
    "balance": ("", "≤"),
    "sounders": ("", "≤"),
    "lamps": ("", "≤"),
    "zones": ("", "≤"),
    "load": ("W", "≤"),
    "drive": ("W", "≤"),
    "battery": ("Ah", "≥"),
    "charger": ("A", "≥"),
}
ROUNDING = 1e-9  # ten speakers of 0.1 W do not overload 1 W


@dataclass(frozen=True)
class Check:
    kind: str
    subject: str  # the room, zone, circuit or amplifier
    value: float | None  # None where there is nothing to measure, which meets no limit
    limit: float | None
    advisory: bool = False
    at_m: tuple[float, float] | None = None  # the worst place
    culprit: str = ""  # the model, circuit or amplifier that sets the figure

    @property
    def holds(self) -> bool:
        if self.value is None or self.limit is None:
            return self.value is not None
        excess = self.value - self.limit
        return excess >= -ROUNDING if KINDS[self.kind][1] == "≥" else excess <= ROUNDING

    @property
    def verdict(self) -> Verdict:
        return "pass" if self.holds else "advice" if self.advisory else "fail"
