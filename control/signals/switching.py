"""A signal's pattern as the on and off of a relay."""

from collections.abc import Iterable

from control.protocol import Abilities
from control.signals.catalogue import Signal

Runs = tuple[tuple[bool, float], ...]  # one cycle: on or off, and for how many seconds


def motor_runs(signal: Signal) -> Runs:
    """A motor's pitch rises or holds under power, and falls without it."""
    return joined((bool(s.hz) and s.hz[1] >= s.hz[0], s.seconds) for s in signal.pattern)


def strobe_runs(signal: Signal) -> Runs:
    return joined((bool(step.hz), step.seconds) for step in signal.pattern)


def motor_can_render(signal: Signal, shortest_s: float) -> bool:
    if signal.is_spoken or any(step.struck for step in signal.pattern):
        return False
    runs = looped(motor_runs(signal))
    if len(runs) == 1:
        # Two tones or rising sweeps would come out as a steady tone, which means something else.
        return len({hz for step in signal.pattern for hz in step.hz}) == 1
    return min(seconds for _, seconds in runs) >= shortest_s


def can_render(signal: Signal, abilities: Abilities) -> bool:
    """A strobe counts only where there is nothing to hear."""
    if abilities.speaker:
        return True
    if signal.is_spoken:
        return False
    if abilities.motor_step_s:
        return motor_can_render(signal, abilities.motor_step_s)
    return abilities.strobe


def joined(steps: Iterable[tuple[bool, float]]) -> Runs:
    runs: list[tuple[bool, float]] = []
    for on, seconds in steps:
        before_s = runs.pop()[1] if runs and runs[-1][0] == on else 0
        runs.append((on, round(before_s + seconds, 6)))
    return tuple(runs)


def looped(runs: Runs) -> Runs:
    """As they are heard once the cycle repeats: its last run may go on into its first."""
    return joined((runs[-1], *runs[:-1])) if runs[0][0] == runs[-1][0] else runs
