"""When a signal gives way to a message, and for how long."""

import math

from control.signals.catalogue import Signal
from control.signals.switching import strobe_runs

MAX_MESSAGE_S = 60
BREATH_S = 0.25  # of quiet on each side of a message
# With its breaths, the first message comes 4 to 10 s in, and the next at most 30 s after it.
MIN_LEAD_S, MAX_LEAD_S = 4, 9
MIN_BETWEEN_S, MAX_BETWEEN_S = 8, 29
MAX_SILENCE_S = 9
# Even counting the pattern's own pause, evacuation pulses are then never over 10 s apart.
MAX_EVACUATION_MESSAGE_S = 8
KEYWORD_MARGIN_S = 0.1
# An order's time runs while it travels, and the last words must not be lost to that.
TRAVEL_S = 3


def lead_s(signal: Signal) -> float:
    """How long the signal sounds before the first message: whole cycles, if they fit."""
    whole_s = MAX_LEAD_S // signal.cycle_s * signal.cycle_s
    return whole_s if whole_s >= MIN_LEAD_S else MAX_LEAD_S


def between_s(signal: Signal) -> float:
    """How long it sounds between two messages."""
    at_s = 0.0
    for on, seconds in strobe_runs(signal):
        if not on and seconds > MAX_SILENCE_S:
            return min(at_s, MAX_BETWEEN_S)
        at_s += seconds
    return min(math.ceil(MIN_BETWEEN_S / signal.cycle_s) * signal.cycle_s, MAX_BETWEEN_S)


def is_keyword(signal: Signal, message_s: float) -> bool:
    """Whether the message fits inside the pause of an evacuation signal."""
    return signal.meaning == "evacuate" and message_s + 2 * KEYWORD_MARGIN_S <= pause_s(signal)


def pause_s(signal: Signal) -> float:
    on, seconds = strobe_runs(signal)[-1]
    return 0 if on else seconds


def may_carry(signal: Signal, message_s: float) -> bool:
    pulses = signal.meaning == "evacuate" and not signal.script
    return not pulses or message_s <= MAX_EVACUATION_MESSAGE_S


def seconds_to_hear(signal: Signal, message_s: float, times: int = 1) -> int:
    """The shortest sounding in which the whole message, or the whole script, is heard so often."""
    spoken_s = message_s + 2 * BREATH_S
    if not signal.script:
        return math.ceil(lead_s(signal) + times * spoken_s + (times - 1) * between_s(signal))
    chime_s = sum(step.seconds for step in signal.chime)
    lengths_s = {"pattern": signal.cycle_s, "chime": chime_s, "message": spoken_s}
    return math.ceil(times * sum(lengths_s[word] for word in signal.script))
