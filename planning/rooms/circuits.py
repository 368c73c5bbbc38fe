"""The checks of the circuits, the amplifiers and the battery, and what one failure leaves."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from planning.rooms.hearing import Hearing
from planning.rooms.power import Reserve, Wiring
from planning.rooms.space import Floats, plan_of
from planning.rooms.tables import Battery, Room, Speaker
from planning.rooms.verdicts import Check

MOST_ON_A_CIRCUIT = 15  # sounders, and as many lamps
AS_NEAR_M = 0.02  # neighbours whose distances differ by less are equally near


@dataclass(frozen=True)
class Loss:
    """What a zone is left with."""

    zone: str
    kind: str  # circuit or amplifier
    failed: str
    speakers: int
    silent_rooms: list[str]
    floor_share: float  # that still has the level it needs


def losses_of(zone: str, hearings: Sequence[Hearing], wiring: Wiring) -> Iterator[Loss]:
    used = {speaker.circuit for each in hearings for speaker in each.room.speakers}
    circuits = [name for name in wiring.circuits if name in used]
    for name in circuits:
        yield _loss(zone, "circuit", name, {name}, hearings)
    for amplifier in wiring.file.amplifiers:
        if own := {name for name in circuits if wiring.amplifier_of(name) is amplifier}:
            dead = set() if wiring.has_spare(amplifier) else own
            yield _loss(zone, "amplifier", amplifier.name, dead, hearings)


def _loss(zone: str, kind: str, failed: str, dead: set[str], hearings: Sequence[Hearing]) -> Loss:
    speakers, silent, served_m2 = 0, [], 0.0
    for each in hearings:
        alive = np.array([speaker.circuit not in dead for speaker in each.room.speakers], bool)
        loud = each.sound.level_db[each.space.even][:, alive] >= each.space.needed_db
        served_m2 += each.space.floor_m2 * float(loud.any(1).mean())
        speakers += int(alive.sum())
        silent += [] if alive.any() else [each.room.name]
    floor_m2 = sum(each.space.floor_m2 for each in hearings)
    return Loss(zone, kind, failed, speakers, silent, served_m2 / floor_m2)


def zone_checks(zone: str, rooms: Sequence[Room], losses: Sequence[Loss]) -> Iterator[Check]:
    for kind in ("circuit", "amplifier"):
        left = [(loss.speakers, loss.failed) for loss in losses if loss.kind == kind]
        speakers, failed = min(left, default=(0, ""))
        yield Check(f"{kind}_loss", zone, speakers, 1, culprit=failed)
    counts = Counter(speaker.circuit for room in rooms for speaker in room.speakers).values()
    if len(counts) > 1:
        yield Check("balance", zone, max(counts) - min(counts), allowed_spread(max(counts)))


def allowed_spread(most: int) -> int:
    """How much circuits may differ, and still be about equal."""
    return max(1, most // 4)


def apart_m(speakers: Sequence[Speaker]) -> Floats:
    """On the plan. Each is endlessly far from itself."""
    plan = plan_of(speakers)
    distance_m: Floats = np.linalg.norm(plan[:, None] - plan, axis=2)
    np.fill_diagonal(distance_m, np.inf)
    return distance_m


def neighbour_checks(room: Room) -> Iterator[Check]:
    """Counts the speakers whose nearest neighbours would all fail with them."""
    if len(room.speakers) < 2:
        return
    distance_m = apart_m(room.speakers)
    circuits = np.array([speaker.circuit for speaker in room.speakers])
    nearest = distance_m <= distance_m.min(1, keepdims=True) + AS_NEAR_M
    alone = np.flatnonzero(~(nearest & (circuits[:, None] != circuits)).any(1))
    at_m = (room.speakers[alone[0]].x_m, room.speakers[alone[0]].y_m) if len(alone) else None
    yield Check("neighbours", room.name, len(alone), 0, at_m=at_m)


def circuit_checks(wiring: Wiring) -> Iterator[Check]:
    file = wiring.file
    served = {
        (device.circuit, zone)
        for zone, rooms in file.zones.items()
        for room in rooms
        for device in room.devices
    }
    for kind, circuits, most in (
        ("sounders", [speaker.circuit for speaker in file.speakers], MOST_ON_A_CIRCUIT),
        ("lamps", [lamp.circuit for lamp in file.lamps], MOST_ON_A_CIRCUIT),
        ("zones", [circuit for circuit, _ in served] if len(file.zones) > 1 else [], 1),
    ):
        counts = Counter(circuits)
        yield from _worst(Check(kind, c, counts[c], most) for c in wiring.circuits if counts[c])


def amplifier_checks(wiring: Wiring) -> Iterator[Check]:
    for name, load in wiring.loads.items():
        if not load.amplifier.spare:
            yield Check("load", name, load.watts, load.amplifier.watts)
    drives = (
        Check("drive", each.circuit or "", wiring.drive_w(each), rated_w, True, culprit=each.model)
        for each in wiring.file.speakers
        if (rated_w := wiring.file.model_of(each).watts)
    )
    yield from dict.fromkeys(check for check in drives if not check.holds)


def battery_checks(name: str, battery: Battery | None, reserve: Reserve | None) -> Iterator[Check]:
    """A battery that is not chosen yet gets advice, with the size that it needs."""
    if battery is None or reserve is None:
        yield Check("battery", name, None, None, advisory=True)
        return
    capacity_ah = battery.capacity_ah
    yield Check("battery", name, capacity_ah, reserve.needed_ah, advisory=capacity_ah is None)
    if battery.charger_a:
        yield Check("charger", name, battery.charger_a, reserve.charger_a)


def _worst(checks: Iterable[Check]) -> list[Check]:
    """All that fail, or else the one that comes nearest."""
    ranked = sorted(checks, key=lambda check: -(check.value or 0))
    return [check for check in ranked if not check.holds] or ranked[:1]
