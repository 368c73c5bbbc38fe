"""The signals: what each means, and its pattern. `control.signals.synthesis` makes the sound."""

from control.signals.catalogue import SIGNALS, Signal, find_signal

__all__ = ["SIGNALS", "Signal", "find_signal"]
