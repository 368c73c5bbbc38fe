"""The three-pulse evacuation pattern of ISO 8201, which no other signal may resemble."""

from collections.abc import Iterator
from dataclasses import replace

from control.signals.catalogue import Signal
from control.signals.switching import Runs, joined, looped, motor_runs, strobe_runs

PATTERN_S = (0.5, 0.5, 0.5, 0.5, 0.5, 1.5)
TOLERANCE = 0.1
MIN_SOUNDING_S = 180

# A listener counts pulses and holds no stopwatch, so a likeness is judged far more loosely.
LIKE_PULSE_S = (0.1, 1.6)
LIKE_GAP_S = 1.6
LIKE_PAUSE_S = 0.4
LIKE_PAUSE_RATIO = 1.3
# Breaks up to these lengths may be heard as the texture of one pulse.
BRIDGED_S = (0.0, 0.1, 0.2)


def check_meaning(signal: Signal) -> None:
    """Raises ValueError unless the signal sounds like evacuation exactly when it means it."""
    if signal.chime and resembles_evacuation(replace(signal, pattern=signal.chime)):
        raise ValueError("its chime resembles the evacuation signal (three pulses and a pause)")
    if signal.meaning != "evacuate":
        if resembles_evacuation(signal):
            raise ValueError(
                "it resembles the evacuation signal (three pulses and a pause) "
                "on a loudspeaker, a motor or a strobe"
            )
    elif not is_evacuation(strobe_runs(signal)):
        raise ValueError(
            "an evacuation signal is three pulses of 0.5 s, 0.5 s apart, "
            "then a pause of 1.5 s, each within 10 %"
        )
    elif signal.default_s < MIN_SOUNDING_S:
        raise ValueError(f"an evacuation signal's default_s is at least {MIN_SOUNDING_S}")


def is_evacuation(runs: Runs) -> bool:
    return len(runs) == len(PATTERN_S) and all(
        round(abs(seconds / wanted_s - 1), 6) <= TOLERANCE
        for (_, seconds), wanted_s in zip(runs, PATTERN_S, strict=True)
    )


def resembles_evacuation(signal: Signal) -> bool:
    return any(
        _has_three_pulses(looped(joined((on or s <= bridged_s, s) for on, s in looped(runs))))
        for runs in _renderings(signal)
        for bridged_s in BRIDGED_S
    )


def _renderings(signal: Signal) -> Iterator[Runs]:
    yield strobe_runs(signal)
    yield motor_runs(signal)
    # A stroke dies away, so strokes are pulses even with no silence between them.
    yield joined(
        half
        for step in signal.pattern
        for half in (
            (bool(step.hz), step.seconds / 2),
            (bool(step.hz) and not step.struck, step.seconds / 2),
        )
    )
    # Pulses stand out from a lower or a higher tone as they do from silence.
    tops = [(max(step.hz, default=0), step.seconds) for step in signal.pattern]
    for hz in {top_hz for top_hz, _ in tops if top_hz}:
        yield joined((top_hz >= hz, seconds) for top_hz, seconds in tops)
        yield joined((0 < top_hz <= hz, seconds) for top_hz, seconds in tops)


def _has_three_pulses(runs: Runs) -> bool:
    """Whether exactly three short pulses stand between two longer pauses, anywhere in the cycle."""
    if len(runs) < len(PATTERN_S):
        return False
    for first in (index for index, (on, _) in enumerate(runs) if on):
        before, *group, after = (runs[(first + i) % len(runs)][1] for i in range(-1, 6))
        pulses, gap_s = group[::2], max(group[1::2])
        if (
            all(LIKE_PULSE_S[0] <= seconds <= LIKE_PULSE_S[1] for seconds in pulses)
            and gap_s <= LIKE_GAP_S
            and min(before, after) >= max(LIKE_PAUSE_S, LIKE_PAUSE_RATIO * gap_s)
        ):
            return True
    return False
