"""What a signal is, and the signals that ship with the package."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.resources import files
from typing import Any, Literal

from control import ControlError
from control.protocol import MAX_ORDER_S, Priority

Meaning = Literal[
    "warning", "evacuate", "all-clear", "correction", "test", "announcement", "speech"
]

# The first of each is the default. A test or a correction must never drown out a warning.
PRIORITIES: dict[Meaning, tuple[Priority, ...]] = {
    "warning": (Priority.ALERT, Priority.EVACUATE, Priority.IMMINENT),
    "evacuate": (Priority.EVACUATE,),
    "all-clear": (Priority.ALERT,),
    "correction": (Priority.CORRECTION,),
    "test": (Priority.ROUTINE,),
    "announcement": (Priority.ROUTINE,),
}
NAME = re.compile(r"[a-z0-9][a-z0-9-]{0,31}")
NAME_RULE = "up to 32 lower-case Latin letters, digits and hyphens"
MAX_CODE = 65_535
MAX_STEPS = 32
MAX_IMMINENT_S = 30
MIN_STEP_S, MAX_CYCLE_S = 0.05, 120
# Horns pass little below this range; above it the harmonics would not fit the sample rate.
MIN_HZ, MAX_HZ = 150, 2000


@dataclass(frozen=True)
class Step:
    seconds: float
    hz: tuple[float, ...] = ()  # from and to; empty for silence
    struck: bool = False  # dies away, like a bell


@dataclass(frozen=True)
class Signal:
    code: int
    name: str
    title: str
    meaning: Meaning
    priority: Priority
    default_s: int
    pattern: tuple[Step, ...]
    preset: str = ""  # a country's code or a standard; empty for the set that Ukraine uses
    source: str = ""  # of the timing, or "unconfirmed"; empty if it is our own
    script: tuple[str, ...] = ()  # the turns of "chime", "message" and "pattern"
    chime: tuple[Step, ...] = ()
    once: bool = False  # the script is not repeated

    @property
    def cycle_s(self) -> float:
        return sum(step.seconds for step in self.pattern)

    @property
    def is_spoken(self) -> bool:
        """It says nothing without words, so only a loudspeaker gives it."""
        return self.meaning in ("announcement", "speech")

    @property
    def is_steady(self) -> bool:
        held = all(step.hz and not step.struck for step in self.pattern)
        return held and len({hz for step in self.pattern for hz in step.hz}) == 1


def signal_from_table(table: Mapping[str, Any]) -> Signal:
    """Raises ValueError, with the cause, unless the table is a signal that can be played."""
    _check_keys(table, Signal)
    name, meaning = _text(table, "name"), table.get("meaning")
    if not NAME.fullmatch(name):
        raise ValueError(f"name must be {NAME_RULE}")
    if meaning not in list(PRIORITIES):
        raise ValueError(f"meaning must be one of: {', '.join(PRIORITIES)}")
    allowed = [priority.name.lower() for priority in PRIORITIES[meaning]]
    if (priority := table.get("priority", allowed[0])) not in allowed:
        raise ValueError(f"priority must be {' or '.join(allowed)} for this meaning")
    signal = Signal(
        code=int(_number(table.get("code"), "code", 1, MAX_CODE)),
        name=name,
        title=_text(table, "title") or name,
        meaning=meaning,
        priority=Priority[priority.upper()],
        default_s=round(_number(table.get("default_s"), "default_s", 1, MAX_ORDER_S)),
        pattern=_steps(table.get("pattern"), "pattern"),
        preset=_text(table, "preset"),
        source=_text(table, "source"),
        script=_script(table),
        chime=_steps(table["chime"], "chime") if "chime" in table else (),
        once=table.get("once", False),
    )
    if not isinstance(signal.once, bool) or (signal.once and not signal.script):
        raise ValueError("once must be true or false, on a signal that has a script")
    brief = signal.once and signal.default_s <= MAX_IMMINENT_S
    if signal.priority == Priority.IMMINENT and not brief:
        raise ValueError(f"an imminent warning has once = true, and lasts up to {MAX_IMMINENT_S} s")
    return signal


def signal_to_table(signal: Signal) -> dict[str, Any]:
    table = {**asdict(signal), "priority": signal.priority.name.lower()}
    for key in ("pattern", "chime"):
        table[key] = [{name: value for name, value in step.items() if value} for step in table[key]]
    return {key: value for key, value in table.items() if value}


def _steps(tables: object, key: str) -> tuple[Step, ...]:
    if not isinstance(tables, list | tuple) or not 1 <= len(tables) <= MAX_STEPS:
        raise ValueError(f"{key} must be a list of 1 to {MAX_STEPS} steps")
    steps = tuple(map(_step, tables))
    if not steps[0].hz:
        raise ValueError(f"{key} must start with sound, or the warning would be late")
    if sum(step.seconds for step in steps) > MAX_CYCLE_S:
        raise ValueError(f"{key} must last at most {MAX_CYCLE_S} s; it repeats by itself")
    return steps


def _script(table: Mapping[str, Any]) -> tuple[str, ...]:
    script, sounds = table.get("script", ()), [key for key in ("pattern", "chime") if key in table]
    listed = isinstance(script, list | tuple) and len(script) <= MAX_STEPS
    if not listed or any(word not in (*sounds, "message") for word in script):
        raise ValueError(f"script must list up to {MAX_STEPS} of: pattern, message, and its chime")
    if script and (script[0] == "message" or "message" not in script):
        raise ValueError("script must start with a sound, and have a message")
    return tuple(script)


def _step(table: object) -> Step:
    if not isinstance(table, dict):
        raise ValueError("a step must be a table, such as { seconds = 3, hz = [300, 600] }")
    _check_keys(table, Step)
    hz, struck = table.get("hz", ()), table.get("struck", False)
    ends = hz if isinstance(hz, list | tuple) else (hz, hz)
    if len(ends) not in (0, 2):
        raise ValueError("hz must be one pitch, or two to sweep between")
    if not isinstance(struck, bool) or (struck and not ends):
        raise ValueError("struck must be true or false, on a step that has a pitch")
    seconds = _number(table.get("seconds"), "seconds", MIN_STEP_S, MAX_CYCLE_S)
    return Step(seconds, tuple(_number(end, "hz", MIN_HZ, MAX_HZ) for end in ends), struck)


def _check_keys(table: Mapping[str, Any], kind: type[Signal | Step]) -> None:
    if unknown := table.keys() - kind.__dataclass_fields__.keys():
        raise ValueError(f"unknown key {min(unknown)!r}")


def _number(value: object, key: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise ValueError(f"{key} must be a number from {low} to {high}")
    return value


def _text(table: Mapping[str, Any], key: str) -> str:
    text = table.get(key, "")
    if not isinstance(text, str) or len(text) > 200 or not text.isprintable():
        raise ValueError(f"{key} must be one line of up to 200 characters")
    return text


def _shipped(file: str) -> list[Signal]:
    text = files("control.signals").joinpath(file).read_text("utf-8")
    return [signal_from_table(table) for table in tomllib.loads(text)["signal"]]


SIGNALS = {s.name: s for s in (*_shipped("signals.toml"), *_shipped("presets.toml"))}


def find_signal(name: str, among: Mapping[str, Signal] = SIGNALS) -> Signal:
    if name not in among:
        usual = ", ".join(signal.name for signal in among.values() if not signal.preset)
        raise ControlError(
            f"Unknown signal {name[:100]!r}. The signals are: {usual}, "
            "and the presets in `uvaha signal list`."
        )
    return among[name]
