"""What each listener gets from each speaker by itself, and from each lamp."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from planning.rooms import formulas
from planning.rooms.space import Flags, Floats, Space, plan_of
from planning.rooms.tables import Model, Speaker, Spot

WALL_HEIGHT_M = 2.5
NEAREST_M = 0.1
DEPTH_M = 0.3  # of a speaker on its bracket: the wall beside it is not behind it
NO_DIRECT_SOUND = len(formulas.ANGLES_DEG)


class Aim(NamedTuple):
    x_m: float
    y_m: float
    height_m: float
    bearing_deg: float  # clockwise from the y axis
    tilt_deg: float  # down from the horizontal


def aim_of(speaker: Speaker, space: Space) -> Aim:
    """With what the file leaves unsaid filled in."""
    on_wall, bearing_deg = speaker.mount == "wall", speaker.bearing_deg
    if bearing_deg is None:
        bearing_deg = space.facing_deg(speaker) if on_wall else 0
    usual_m = min(WALL_HEIGHT_M, space.height_m) if on_wall else space.height_m
    tilt_deg = speaker.tilt_deg if speaker.tilt_deg is not None else 0 if on_wall else 90
    return Aim(speaker.x_m, speaker.y_m, speaker.height_m or usual_m, bearing_deg % 360, tilt_deg)


@dataclass(frozen=True)
class Paths:
    """Listeners by speakers."""

    distance_m: Floats
    column: NDArray[np.intp]  # of the table of Q

    @classmethod
    def of(cls, space: Space, listeners: Floats, speakers: Sequence[Speaker]) -> Self:
        aims = np.array([aim_of(speaker, space) for speaker in speakers], float).reshape(-1, 5)
        bearing, tilt = np.radians(aims[:, 3:]).T
        axes = np.sin(bearing) * np.cos(tilt), np.cos(bearing) * np.cos(tilt), -np.sin(tilt)
        offsets_m = [listeners[:, [n]] - aims[:, n] for n in range(3)]
        ahead_m = sum(offset * axis for offset, axis in zip(offsets_m, axes, strict=True))
        distance_m = np.maximum(np.sqrt(sum(offset**2 for offset in offsets_m)), NEAREST_M)
        angle_deg = np.degrees(np.arccos(np.clip(ahead_m / distance_m, -1, 1)))
        # An angle on the edge of two columns takes the later, however it was rounded.
        column = np.digitize(angle_deg + 1e-6, formulas.ANGLES_DEG[:-1])
        column[(ahead_m < -DEPTH_M) | ~space.in_sight(listeners, aims)] = NO_DIRECT_SOUND
        return cls(distance_m, column)


@dataclass(frozen=True)
class Sound:
    """Listeners by speakers."""

    distance_m: Floats
    q: Floats  # 0 where only reverberant sound arrives
    level_db: Floats
    clarity_m: Floats

    @classmethod
    def of(
        cls, space: Space, paths: Paths, models: Sequence[Model], powers_db: Sequence[float]
    ) -> Self:
        """There is a model and a sound power for each speaker."""
        rows = np.array([(*formulas.DIRECTIVITY[model.type], 0) for model in models], float)
        q = rows.reshape(-1, NO_DIRECT_SOUND + 1)[np.arange(len(models)), paths.column]
        room = space.surface_m2, space.alpha_2k
        level_db = np.array(powers_db) + 10 * np.log10(formulas.gain(q, paths.distance_m, *room))
        return cls(paths.distance_m, q, level_db, formulas.clarity_m(q, *room))

    @property
    def loudest_db(self) -> Floats:
        return np.asarray(self.level_db.max(1, initial=-np.inf))

    @property
    def reach(self) -> Floats:
        """The clarity distance over the distance: speech is clear from 1 on."""
        return self.clarity_m / self.distance_m


def lit(space: Space, lamps: Sequence[Spot], range_m: float | None) -> Flags:
    """Listeners on the floor by lamps: whether the one sees the other."""
    floor, plan = space.listeners[space.floor], plan_of(lamps)
    distance_m = np.hypot(floor[:, :1] - plan[:, 0], floor[:, 1:2] - plan[:, 1])
    return np.asarray(space.in_sight(floor, plan) & (distance_m <= (range_m or np.inf)))
