"""A signal's pattern as the on and off of a relay."""

from control.protocol import Abilities
from control.signals.catalogue import Signal

Runs = tuple[tuple[bool, float], ...]  # one cycle: on or off, and for how many seconds


def motor_runs(signal: Signal) -> Runs:
    """A motor's pitch rises or holds under power, and falls without it."""
    return _joined([(bool(s.hz) and s.hz[1] >= s.hz[0], s.seconds) for s in signal.pattern])


def strobe_runs(signal: Signal) -> Runs:
    return _joined([(bool(step.hz), step.seconds) for step in signal.pattern])


def motor_can_render(signal: Signal, shortest_s: float) -> bool:
    runs = motor_runs(signal)
    return runs == ((True, runs[0][1]),) or (
        len(runs) > 1 and min(s for _, s in runs) >= shortest_s
    )


def can_render(signal: Signal, abilities: Abilities) -> bool:
    """A strobe counts only where there is nothing to hear."""
    if abilities.speaker:
        return True
    if abilities.motor_step_s:
        return motor_can_render(signal, abilities.motor_step_s)
    return abilities.strobe


def _joined(steps: list[tuple[bool, float]]) -> Runs:
    runs: list[tuple[bool, float]] = []
    for on, seconds in steps:
        before_s = runs.pop()[1] if runs and runs[-1][0] == on else 0
        runs.append((on, before_s + seconds))
    return tuple(runs)
