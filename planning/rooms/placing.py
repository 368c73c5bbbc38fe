"""The fewest speakers and lamps for a room, among candidate positions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

import planning
from planning.rooms.file import RoomFile
from planning.rooms.hearing import (
    clarity_check,
    class_check,
    largest_area_m2,
    level_check,
    level_demands,
    visual_checks,
)
from planning.rooms.sound import Paths, Sound, lit
from planning.rooms.space import Flags, Floats, Space, inward_deg, middles
from planning.rooms.tables import Lamp, Model, Room, Speaker
from planning.rooms.verdicts import Check

CLOSEST_M, MOST_ON_CEILING, MOST_ON_WALLS = 1.0, 400, 100
WALL_TILTS_DEG = (10, 30)
SAMPLES = 500  # listeners by whom an even spread is judged
LEAST_Q = 0.05  # for that, a listener with no direct sound is far away, but not endlessly
ROUNDS = 12


@dataclass(frozen=True)
class Placement:
    speakers: tuple[Speaker, ...]
    lamps: tuple[Lamp, ...]
    lower_bound: int  # on the speakers, over the candidates
    candidates: int
    doubled: bool  # one speaker would do, were it not alone in its zone
    obstacles: list[Check]  # what no candidate can meet, with the best figure that any gives

    @property
    def proven(self) -> bool:
        return not self.obstacles and len(self.speakers) == self.lower_bound


@dataclass(frozen=True)
class Offer:
    """One model at every candidate position."""

    meets: dict[str, Flags]  # for each demand, its listeners by candidates
    loudest_db: Floats
    clearest: Sound  # for each listener, from the candidate that is clearest to them
    remoteness: Floats  # sampled listeners by candidates


def place(room: Room, space: Space, file: RoomFile, least: int, seconds: float) -> Placement:
    """A demand that cannot be met everywhere is named as an obstacle, and the others are met."""
    models, obstacles = _models(room, space, file)
    spots = list(candidates(room, space))
    paths = Paths.of(space, space.listeners, spots)
    offers = [_offer(space, paths, model) for model in models]
    obstacles += [check for check in _best_possible(room, space, offers) if not check.holds]
    covers = _covers(offers, dropped={obstacle.kind for obstacle in obstacles})
    chosen, bound = _fewest(covers, seconds)
    doubled = len(chosen) < least
    watts = np.repeat([model.line_w for model in models], len(spots))
    remoteness = np.hstack([offer.remoteness for offer in offers])
    speakers = [
        spots[n % len(spots)].model_copy(update={"model": models[n // len(spots)].name})
        for n in _spread(chosen * least if doubled else chosen, covers, remoteness, watts)
    ]
    speakers.sort(key=lambda speaker: (-speaker.y_m, speaker.x_m))
    lamps = _lamps(room, space, file, seconds) or room.lamps
    visual = visual_checks(room.model_copy(update={"lamps": lamps}), space, file)
    obstacles += [check for check in visual if not check.holds]
    return Placement(tuple(speakers), lamps, max(bound, least), len(spots), doubled, obstacles)


def candidates(room: Room, space: Space) -> Iterator[Speaker]:
    """To the centimetre, as they will be written. The model is chosen later."""
    common = {"model": "-", "height_m": room.mount_height_m}
    if room.mount != "wall":
        for x_m, y_m in _on_ceiling(space):
            yield Speaker.model_validate(common | {"x_m": x_m, "y_m": y_m})
    step_m = max(CLOSEST_M, space.outline.length / MOST_ON_WALLS)
    for start, end in space.walls if room.mount != "ceiling" else ():
        facing = {"mount": "wall", "bearing_deg": round(inward_deg(start, end), 1)}
        for share in middles(0, 1, step_m / math.dist(start, end)):
            x_m, y_m = (start + share * (end - start)).round(2).tolist()
            for tilt_deg in WALL_TILTS_DEG:
                position = {"x_m": x_m, "y_m": y_m, "tilt_deg": tilt_deg}
                yield Speaker.model_validate(common | facing | position)


def _on_ceiling(space: Space) -> list[list[float]]:
    """A lattice, and a point in each nook that cannot see it."""
    plan = space.lattice(max(CLOSEST_M, math.sqrt(space.floor_m2 / MOST_ON_CEILING)))
    nooks = shapely.get_parts(shapely.constrained_delaunay_triangles(space.outline))
    for nook in nooks:
        if not space.in_sight(shapely.get_coordinates(nook), plan).all(0).any():
            plan = np.vstack([plan, shapely.get_coordinates(nook.centroid)])
    return list(plan.round(2).tolist())


def _models(room: Room, space: Space, file: RoomFile) -> tuple[list[Model], list[Check]]:
    offered = [model for model in file.models if room.model in (None, model.name)]
    if allowed := [model for model in offered if class_check(room.name, space, model).holds]:
        return allowed, []
    return offered, [class_check(room.name, space, max(offered, key=largest_area_m2))]


def _offer(space: Space, paths: Paths, model: Model) -> Offer:
    count = paths.distance_m.shape[1]
    sound = Sound.of(space, paths, [model] * count, [model.sound_power_db] * count)
    meets = {kind: sound.level_db[rows] >= db for kind, rows, db in level_demands(space)}
    reach = sound.reach
    if space.needs_clarity:
        meets["clarity"] = reach[space.floor] >= 1
    best = reach.argmax(1)[:, None]
    clearest = Sound(*(np.take_along_axis(part, best, 1) for part in vars(sound).values()))
    sample = _sample(space)
    remoteness = sound.distance_m[sample] ** 2 / np.maximum(sound.q[sample], LEAST_Q)
    return Offer(meets, sound.loudest_db, clearest, remoteness)


def _sample(space: Space) -> list[int]:
    """At random, since every nth point of a lattice would make stripes."""
    return list(np.random.default_rng(0).permutation(space.even.stop)[:SAMPLES].tolist())


def _best_possible(room: Room, space: Space, offers: list[Offer]) -> Iterator[Check]:
    """The room's checks, were there a speaker of every model at every candidate position."""
    loudest_db = np.max([offer.loudest_db for offer in offers], axis=0)
    for kind, listeners, limit_db in level_demands(space):
        yield level_check(kind, room.name, space, listeners, loudest_db, limit_db)
    if space.needs_clarity:
        parts = zip(*(vars(offer.clearest).values() for offer in offers), strict=True)
        yield clarity_check(room.name, space, Sound(*map(np.hstack, parts)))


def _covers(offers: list[Offer], dropped: set[str]) -> Flags:
    """A row for each demand of each listener, and a column for each model at each position."""
    rows = {kind: np.hstack([offer.meets[kind] for offer in offers]) for kind in offers[0].meets}
    anywhere = np.ones_like(rows["level"][:1])  # with all demands dropped, one speaker meets this
    return np.vstack([anywhere, *(rows[kind] for kind in rows if kind not in dropped)])


def _fewest(covers: Flags, seconds: float) -> tuple[list[int], int]:
    """The columns, and a lower bound on their number."""
    if (alone := covers.all(0)).any():  # as in most rooms, which then need not load the solver
        return [int(alone.argmax())], 1
    from scipy import sparse

    _compile_solver()
    rows = sparse.csr_array(covers[~covers.all(1)])
    cover = planning.solve_cover(rows, np.ones(covers.shape[1]), seconds=seconds)
    return cover.chosen, max(2, round(cover.lower_bound))


@cache
def _compile_solver() -> None:
    """Or the first search after installing would spend its time on that."""
    planning.solve_cover(1 - np.eye(3), np.ones(3))


def _spread(chosen: list[int], covers: Flags, remoteness: Floats, watts: Floats) -> list[int]:
    """Many layouts are as few. Move each in turn, to fewer watts and then nearer its listeners."""
    chosen = list(chosen)
    for _ in range(ROUNDS):
        before = list(chosen)
        for slot in range(len(chosen)):
            others = chosen[:slot] + chosen[slot + 1 :]
            able = np.asarray(covers[~covers[:, others].any(1)].all(0))
            able[others] = False
            able[chosen[slot]] |= not able.any()
            options = np.flatnonzero(able)
            served = remoteness[:, others].min(1, initial=np.inf, keepdims=True)
            left = np.minimum(remoteness[:, options], served).sum(0)
            chosen[slot] = int(options[np.lexsort((left, watts[options]))[0]])
        if chosen == before:
            break
    return chosen


def _lamps(room: Room, space: Space, file: RoomFile, seconds: float) -> tuple[Lamp, ...]:
    if not space.needs_lamps:
        return ()
    plan = np.array(_on_ceiling(space))
    spots = [Lamp(x_m=x_m, y_m=y_m) for x_m, y_m in plan.tolist()]
    covers = lit(space, spots, file.lamp_range_m)
    covers = covers[covers.any(1)]
    remoteness = ((space.listeners[_sample(space), None, :2] - plan) ** 2).sum(2)
    chosen = _spread(_fewest(covers, seconds)[0], covers, remoteness, np.zeros(len(spots)))
    return tuple(spots[n] for n in sorted(chosen))
