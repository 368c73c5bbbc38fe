"""What someone asks to have sounded, and what that comes to."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace

from control import ControlError
from control.dispatch.areas import Area
from control.dispatch.routine import check_message
from control.dispatch.scenarios import find_scenario
from control.library import store
from control.library.models import Message
from control.protocol import MAX_ORDER_S, Mode, Priority
from control.signals import Signal, timing

MODES = [mode.name.lower() for mode in Mode]
MIN_EVACUATION_S = 180  # ISO 8201


@dataclass(frozen=True)
class Request:
    """A scenario fills in what is None. An empty message means the signal alone."""

    area: Area
    mode: str
    signal: str | None = None
    seconds: int | None = None
    message: str | None = None
    scenario: str | None = None

    def digest(self) -> str:
        plain = asdict(replace(self, area=Area())) | {"area": self.area.plain()}
        return hashlib.sha256(json.dumps(plain).encode()).hexdigest()


@dataclass(frozen=True)
class Broadcast:
    area: Area
    mode: str
    signal: Signal
    seconds: int
    message: Message | None
    warnings: list[str] = field(default_factory=list)

    @property
    def priority(self) -> Priority:
        return self.signal.priority if self.mode == "live" else Priority.ROUTINE


def resolve(request: Request) -> Broadcast:
    if request.mode not in MODES:
        raise ControlError(
            f"Unknown mode {request.mode[:100]!r}. The modes are: {', '.join(MODES)}."
        )
    if request.seconds is not None and not 1 <= request.seconds <= MAX_ORDER_S:
        raise ControlError(f"seconds must be from 1 to {MAX_ORDER_S}.")
    full = request if request.scenario is None else _with_scenario(request, request.scenario)
    if full.signal is None and full.mode == "live":
        names = ", ".join(signal.name for signal in store.offered())
        raise ControlError(f"A live activation needs a signal or a scenario. Signals: {names}.")
    usual = "announcement" if full.mode == "routine" else "test"
    signal = store.find_signal(usual if full.signal is None else full.signal)
    if (full.mode == "routine") != (signal.meaning == "announcement"):
        raise ControlError("The routine mode is for announcements, and they have no other mode.")
    message, warnings = None, []
    try:
        message = _find_message(signal, full.message)
    except ControlError:
        if request.message:
            raise
        # A scenario that has fallen into disrepair must still warn.
        warnings.append(f"Message {full.message!r} is not usable, so the signal sounds alone.")
    needed_s = timing.seconds_to_hear(signal, message.seconds) if message else 0
    if full.mode == "routine":
        if not message:
            raise ControlError("An announcement needs a message.")
        check_message(message.name)
    seconds = full.seconds or max(signal.default_s, needed_s)
    if signal.once:  # once it has been said, its order would only keep others silent
        longest_s = needed_s + timing.TRAVEL_S if message else signal.default_s
        seconds = min(full.seconds or longest_s, longest_s)
    if full.mode != "silent" and seconds < needed_s:
        warnings.append(f"The message is cut short: it takes {needed_s} s to be heard once.")
    if full.mode == "live" and signal.meaning == "evacuate" and seconds < MIN_EVACUATION_S:
        warnings.append(f"An evacuation signal should last {MIN_EVACUATION_S} s or more.")
    return Broadcast(full.area, full.mode, signal, seconds, message, warnings)


def _with_scenario(request: Request, name: str) -> Request:
    scenario = find_scenario(name)
    # Otherwise "all clear" could be spoken between the wails of an air raid.
    if request.signal not in (None, scenario.signal):
        raise ControlError(f"Scenario {name!r} has the signal {scenario.signal!r}, and no other.")
    return replace(
        request,
        area=Area(regions=scenario.regions) if request.area == Area() else request.area,
        signal=scenario.signal,
        seconds=request.seconds or scenario.seconds or None,
        message=scenario.message if request.message is None else request.message,
    )


def _find_message(signal: Signal, name: str | None) -> Message | None:
    if not name:
        return None
    message = store.find_message(name)
    store.check_pair(signal, message)
    return message
