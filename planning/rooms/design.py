"""From a room file to its design: speakers proposed where it has none, and all of it checked."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gis_data.errors import InputError
from planning.rooms import circuits
from planning.rooms.file import RoomFile, room_file_of
from planning.rooms.hearing import Hearing
from planning.rooms.placing import Placement, place
from planning.rooms.power import Reserve, Wiring, reserve_of
from planning.rooms.space import Space
from planning.rooms.verdicts import Check
from planning.rooms.wiring import wirings

LEAST_SEARCH_S = 0.2


@dataclass(frozen=True)
class Design:
    file: RoomFile  # with whatever was proposed
    hearings: list[Hearing]
    wiring: Wiring
    losses: list[circuits.Loss]
    reserve: Reserve | None
    checks: list[Check]
    placements: dict[str, Placement]  # by room; none where the speakers were given
    new_circuits: bool = False
    replaced_amplifiers: bool = False

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.verdict == "fail"]


def design(file: RoomFile, path: Path, propose: bool = False) -> Design:
    """`path` is for messages."""
    spaces = {room.name: Space(room, file) for room in file.rooms}
    placements = dict(_placements(file, spaces)) if propose or not file.speakers else {}
    if placements:
        rooms = tuple(
            room.model_copy(update={"speakers": placed.speakers, "lamps": placed.lamps})
            for room, placed in zip(file.rooms, placements.values(), strict=True)
        )
        file = file.model_copy(update={"rooms": rooms})
    elif file.is_wired:
        return _assess(file, spaces)
    best = _best_wired(file, spaces, path)
    replaced = bool(file.amplifiers) and best.file.amplifiers != file.amplifiers
    return replace(best, placements=placements, new_circuits=True, replaced_amplifiers=replaced)


def _placements(file: RoomFile, spaces: dict[str, Space]) -> Iterator[tuple[str, Placement]]:
    """The rooms share the time by their areas, and what one leaves goes to the rest."""
    left_s, left_m2 = file.seconds, sum(space.floor_m2 for space in spaces.values())
    alone = {rooms[0].name for rooms in file.zones.values() if len(rooms) == 1}
    for room in file.rooms:
        space, began = spaces[room.name], time.monotonic()
        seconds = max(LEAST_SEARCH_S, left_s * space.floor_m2 / left_m2)
        yield room.name, place(room, space, file, 2 if room.name in alone else 1, seconds)
        left_s -= min(seconds, time.monotonic() - began)
        left_m2 -= space.floor_m2


def _best_wired(file: RoomFile, spaces: dict[str, Space], path: Path) -> Design:
    """A proposal is read as a file would be, so what is written can be checked again."""
    designs, refusals = [], []
    for wired in wirings(file):
        try:
            designs.append(_assess(room_file_of(wired.document(), path), spaces))
        except InputError as error:
            refusals.append(str(error).removeprefix(f"{path}: "))
        if designs and not designs[-1].failures:
            break
    if not designs:
        raise InputError(f"{path}: the proposal cannot be used: {refusals[-1]}")
    return min(designs, key=lambda each: len(each.failures))


def _assess(file: RoomFile, spaces: dict[str, Space]) -> Design:
    wiring = Wiring(file)
    hearings = {room.name: Hearing(room, spaces[room.name], wiring) for room in file.rooms}
    checks: list[Check] = []
    for hearing in hearings.values():
        checks += [*hearing.checks(), *circuits.neighbour_checks(hearing.room)]
    losses = []
    for zone, rooms in file.zones.items():
        own = list(circuits.losses_of(zone, [hearings[room.name] for room in rooms], wiring))
        checks += circuits.zone_checks(zone, rooms, own)
        losses += own
    reserve = reserve_of(file.battery, wiring) if file.battery else None
    checks += [*circuits.circuit_checks(wiring), *circuits.amplifier_checks(wiring)]
    checks += circuits.battery_checks(file.name, file.battery, reserve)
    return Design(file, list(hearings.values()), wiring, losses, reserve, checks, {})
