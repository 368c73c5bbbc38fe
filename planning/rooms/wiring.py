"""Proposing circuits and amplifiers for speakers and lamps that have their places."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, cycle
from typing import Literal

import numpy as np

from planning.rooms.circuits import AS_NEAR_M, MOST_ON_A_CIRCUIT, allowed_spread, apart_m
from planning.rooms.file import RoomFile
from planning.rooms.tables import Amplifier, Circuit, Room

USUAL_WATTS = (30, 60, 120, 240, 360, 480)


def wirings(file: RoomFile) -> Iterator[RoomFile]:
    """The ways to wire it, best liked first: on the file's amplifiers, then on new ones."""
    file = _with_circuits(file)
    own = [amplifier for amplifier in file.amplifiers if not amplifier.spare]
    if own:
        yield _on(file, own, "parallel")
    if own and not any(amplifier.is_line for amplifier in own):
        yield _on(file, own, "series")
    yield _on_new_amplifiers(file)


def _with_circuits(file: RoomFile) -> RoomFile:
    """Each zone gets circuits of its own, numbered on from the last zone's."""
    wired: dict[str, Room] = {}
    circuits: list[Circuit] = []
    for rooms in file.zones.values():
        total, shares = _share_out(rooms)
        names = [f"C{len(circuits) + n + 1}" for n in range(total)]
        circuits += [Circuit(name=name) for name in names]
        for_lamps = cycle(names)
        for room, share in zip(rooms, shares, strict=True):
            speakers = tuple(
                speaker.model_copy(update={"circuit": names[n]})
                for speaker, n in zip(room.speakers, share, strict=True)
            )
            lamps = tuple(x.model_copy(update={"circuit": next(for_lamps)}) for x in room.lamps)
            wired[room.name] = room.model_copy(update={"speakers": speakers, "lamps": lamps})
    in_order = tuple(wired[room.name] for room in file.rooms)
    return file.model_copy(update={"rooms": in_order, "circuits": tuple(circuits)})


def _share_out(rooms: Sequence[Room]) -> tuple[int, list[list[int]]]:
    """The number of circuits, and each room's speakers' own. It adds circuits until they fit."""
    speakers, lamps = (sum(len(getattr(r, key)) for r in rooms) for key in ("speakers", "lamps"))
    least = max(min(2, speakers), math.ceil(max(speakers, lamps) / MOST_ON_A_CIRCUIT))
    for total in count(least):
        loads = [0] * total
        shares = [_alternate(room, loads) for room in rooms]
        used = [load for load in loads if load] or [0]
        if max(used) <= MOST_ON_A_CIRCUIT and max(used) - min(used) <= allowed_spread(max(used)):
            break
    return total, shares


def _alternate(room: Room, loads: list[int]) -> list[int]:
    """Go from each speaker to the nearest that is left, and take the emptiest circuit for it.

    That walk takes in every speaker's nearest neighbour, and reaches each from one other only.
    So two circuits are enough to keep the neighbours apart.
    """
    distance_m = apart_m(room.speakers)
    nearest_m = distance_m.min(1, initial=np.inf) + AS_NEAR_M
    circuits = np.full(len(room.speakers), -1)
    for _ in room.speakers:
        done = circuits >= 0
        gaps_m = np.where(done, distance_m, np.inf)
        left = np.flatnonzero(~done)
        this = left[gaps_m[left].min(1).argmin()]
        last = gaps_m[this].argmin()
        are_neighbours = done.any() and gaps_m[this, last] <= nearest_m[[this, last]].max()
        free = [n for n in range(len(loads)) if not (are_neighbours and n == circuits[last])]
        circuits[this] = min(
            free, key=lambda n: (loads[n], -gaps_m[this, circuits == n].min(initial=np.inf))
        )
        loads[circuits[this]] += 1
    return list(circuits.tolist())


def _on(
    file: RoomFile, amplifiers: Sequence[Amplifier], wiring: Literal["parallel", "series"]
) -> RoomFile:
    """Each circuit goes where most power is left, but never where the one before it went."""
    left_w = {amplifier.name: amplifier.watts for amplifier in amplifiers}
    circuits: list[Circuit] = []
    for name, watts in _line_watts(file).items():
        last = circuits[-1].amplifier if circuits else None
        chosen = max(left_w, key=lambda each: (each != last, left_w[each]))
        left_w[chosen] -= watts
        circuits.append(Circuit(name=name, amplifier=chosen, wiring=wiring))
    return file.model_copy(update={"circuits": tuple(circuits)})


def _on_new_amplifiers(file: RoomFile) -> RoomFile:
    """Two or more on 100 V lines, each of the least usual size that carries its circuits."""
    watts = _line_watts(file)
    wanted = max(2, min(len(watts), math.ceil(sum(watts.values()) / USUAL_WATTS[-1])))
    loads_w = {f"A{n + 1}": 0.0 for n in range(wanted)}
    file = _on(file, [Amplifier(name=name, watts=1) for name in loads_w], "parallel")
    for circuit in file.circuits:
        loads_w[circuit.amplifier or ""] += watts[circuit.name]
    amplifiers = tuple(
        Amplifier(name=name, watts=next((w for w in USUAL_WATTS if w >= load), math.ceil(load)))
        for name, load in loads_w.items()
    )
    return file.model_copy(update={"amplifiers": amplifiers})


def _line_watts(file: RoomFile) -> dict[str, float]:
    watts = {circuit.name: 0.0 for circuit in file.circuits}
    for speaker in file.speakers:
        watts[speaker.circuit or ""] += file.model_of(speaker).line_w
    return watts
