"""Scenarios: a signal, a message and perhaps an area, prepared for a hazard."""

import tomllib
from collections.abc import Callable, Collection
from importlib.resources import files

from django.db import transaction

from control import ControlError
from control.dispatch.areas import find_regions
from control.dispatch.models import Scenario
from control.library import store
from control.logbook.models import record
from control.protocol import MAX_ORDER_S
from control.signals.catalogue import NAME, NAME_RULE

CORRECTION = "false-alarm"
LANGUAGES = ("uk", "en")
MAX_SCENARIOS = 200

SHIPPED = tomllib.loads(files("control.dispatch").joinpath("scenarios.toml").read_text("utf-8"))
del SHIPPED["format_version"]


def scenarios() -> dict[str, Scenario]:
    """The shipped ones, as the installation has changed them, and then its own."""
    every = {name: _shipped(name) for name in SHIPPED}
    every |= {row.name: row for row in Scenario.objects.order_by("name")}
    return {name: scenario for name, scenario in every.items() if not scenario.removed}


def find_scenario(name: str) -> Scenario:
    known = scenarios()
    if name not in known:
        raise ControlError(f"Unknown scenario {name[:100]!r}. They are: {', '.join(known)}.")
    return known[name]


def set_scenario(
    name: str,
    *,
    actor: str,
    title: str | None = None,
    signal: str | None = None,
    message: str | None = None,
    seconds: int | None = None,
    regions: Collection[str] | None = None,
) -> Scenario:
    """Add one, or change what is given. An empty message, and 0 seconds, unset those."""
    if not NAME.fullmatch(name):
        raise ControlError(f"A scenario's name is {NAME_RULE}.")
    with transaction.atomic():
        known = scenarios()
        if name not in known and len(known) >= MAX_SCENARIOS:
            raise ControlError(f"There may be at most {MAX_SCENARIOS} scenarios.")
        scenario = known.get(name) or Scenario(name=name, title=name)
        given = {"title": title, "signal": signal, "message": message, "seconds": seconds}
        changes: dict[str, object] = {k: value for k, value in given.items() if value is not None}
        if regions is not None:
            find_regions(regions)
            changes["regions"] = sorted(set(regions))
        for field, value in changes.items():
            setattr(scenario, field, value)
        _check(scenario, with_message=bool(message))
        scenario.save()
        record("scenario-set", actor, scenario=name, **changes)
    return scenario


def remove_scenario(name: str, *, actor: str) -> None:
    if name == CORRECTION:
        raise ControlError("The false-alarm correction can be changed, but must stay ready.")
    with transaction.atomic():
        scenario = find_scenario(name)
        scenario.removed = True
        scenario.save()
        record("scenario-removed", actor, scenario=name)


def speak_shipped(stopping: Callable[[], bool] = lambda: False) -> None:
    """Give each shipped scenario its message, once. One that was removed later stays removed."""
    for name in sorted(SHIPPED, key=lambda name: name != CORRECTION):
        if stopping() or Scenario.objects.filter(name=name, spoken=True).exists():
            continue
        from control.library.messages import speak  # which loads the audio libraries

        if not store.messages().filter(name=name).exists():
            speak(name, {each: SHIPPED[name][each] for each in LANGUAGES}, actor="system")
        with transaction.atomic():
            scenario = Scenario.objects.filter(name=name).first() or _shipped(name)
            scenario.spoken = True
            scenario.save()


def _shipped(name: str) -> Scenario:
    table = SHIPPED[name]
    return Scenario(name=name, title=table["title"], signal=table["signal"], message=name)


def _check(scenario: Scenario, *, with_message: bool) -> None:
    if not scenario.signal:
        raise ControlError("A new scenario needs a signal.")
    signal = store.find_signal(scenario.signal)
    if scenario.name == CORRECTION and signal.meaning != "correction":
        raise ControlError("The false-alarm scenario needs a signal whose meaning is correction.")
    if with_message:
        store.check_pair(signal, store.find_message(scenario.message))
    if not 0 <= scenario.seconds <= MAX_ORDER_S:
        raise ControlError(f"seconds must be from 1 to {MAX_ORDER_S}.")
    if not (0 < len(scenario.title) <= 200 and scenario.title.isprintable()):
        raise ControlError("A title is one line of up to 200 characters.")
