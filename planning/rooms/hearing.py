"""The checks of one room: is the signal loud enough, is speech clear, is a lamp in sight?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planning.rooms import formulas
from planning.rooms.file import RoomFile
from planning.rooms.power import Wiring
from planning.rooms.sound import Paths, Sound, lit
from planning.rooms.space import BEDHEAD_DB, BEDHEAD_M, Flags, Floats, Space, lifted, plan_of
from planning.rooms.tables import Model, Room
from planning.rooms.verdicts import Check


@dataclass(frozen=True)
class Hearing:
    """A room with its speakers. Those of other rooms never count: the doors are shut."""

    room: Room
    space: Space
    wiring: Wiring

    @cached_property
    def sound(self) -> Sound:
        return self._at(self.space.listeners)

    @cached_property
    def at_points(self) -> Sound:
        """At the room's own points, in their order."""
        listeners = lifted(plan_of(self.room.points), formulas.LISTENER_M)
        listeners[[point.bed for point in self.room.points], 2] = BEDHEAD_M
        return self._at(listeners)

    @property
    def models(self) -> list[Model]:
        return [self.wiring.file.model_of(speaker) for speaker in self.room.speakers]

    @property
    def powers_db(self) -> list[float]:
        return [self.wiring.sound_power_db(speaker) for speaker in self.room.speakers]

    def _at(self, listeners: Floats) -> Sound:
        paths = Paths.of(self.space, listeners, self.room.speakers)
        return Sound.of(self.space, paths, self.models, self.powers_db)

    @cached_property
    def clarity_applies(self) -> bool:
        """Whether it is demanded or advised."""
        space, sound = self.space, self.sound
        if space.needs_clarity or not self.room.speakers:
            return space.needs_clarity
        nearest_m = np.where(sound.q > 0, sound.distance_m, np.inf)[space.floor].min(1)
        return bool(nearest_m.max() > formulas.FAR_M) and (
            space.reverberation_s >= formulas.LIVE_S or space.longest_side_m >= formulas.LONG_M
        )

    def checks(self) -> Iterator[Check]:
        name, space, sound = self.room.name, self.space, self.sound
        for kind, listeners, limit_db in level_demands(space):
            yield level_check(kind, name, space, listeners, sound.loudest_db, limit_db)
        if self.clarity_applies:
            yield clarity_check(name, space, sound)
        if self.room.speakers:
            direct = sound.q[space.floor].max(1) > 0
            if not direct.all():
                yield _share_check("sight", name, space, direct, advisory=True)
            yield class_check(name, space, min(self.models, key=largest_area_m2))
        yield from visual_checks(self.room, space, self.wiring.file)


def level_demands(space: Space) -> Iterator[tuple[str, slice, float]]:
    yield "level", space.floor, formulas.LEAST_DB
    yield "noise", slice(None), space.over_noise_db
    if space.beds:
        yield "bedhead", space.beds, BEDHEAD_DB


def level_check(
    kind: str, name: str, space: Space, listeners: slice, loudest_db: Floats, limit_db: float
) -> Check:
    worst = int(loudest_db[listeners].argmin())
    least_db = float(loudest_db[listeners][worst])
    if not math.isfinite(least_db):
        return Check(kind, name, None, limit_db)
    return Check(kind, name, least_db, limit_db, at_m=_place(space.listeners[listeners][worst]))


def clarity_check(name: str, space: Space, sound: Sound) -> Check:
    """Of the listener who is worst off, with the speaker that serves them best."""
    reach, advisory = sound.reach[space.floor], not space.needs_clarity
    worst = int(reach.max(1, initial=0).argmin())
    at_m = _place(space.listeners[worst])
    if not reach[worst].any():
        return Check("clarity", name, None, None, advisory, at_m)
    path = worst, reach[worst].argmax()
    distance_m, clarity_m = float(sound.distance_m[path]), float(sound.clarity_m[path])
    return Check("clarity", name, distance_m, clarity_m, advisory, at_m)


def largest_area_m2(model: Model) -> float:
    return formulas.LARGEST_AREA_M2[model.grade]


def class_check(name: str, space: Space, model: Model) -> Check:
    limit_m2 = None if math.isinf(largest_area_m2(model)) else largest_area_m2(model)
    return Check("class", name, space.floor_m2, limit_m2, culprit=f"{model.name}, {model.grade}")


def visual_checks(room: Room, space: Space, file: RoomFile) -> Iterator[Check]:
    if space.needs_lamps:
        seen = lit(space, room.lamps, file.lamp_range_m).sum(1) > 0
        yield _share_check("visual", room.name, space, seen)


def _share_check(kind: str, name: str, space: Space, met: Flags, advisory: bool = False) -> Check:
    if met.all():
        return Check(kind, name, 100, 100, advisory)
    # A corner that is left out has no area, and must not pass for all of the floor.
    percent = min(99.9, 100 * float(met[space.even].mean()))
    return Check(kind, name, percent, 100, advisory, _place(space.listeners[met.argmin()]))


def _place(listener: Floats) -> tuple[float, float]:
    return round(float(listener[0]), 2), round(float(listener[1]), 2)
