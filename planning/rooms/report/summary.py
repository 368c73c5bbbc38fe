"""A design for programs: `summary.json`."""

from dataclasses import asdict
from typing import Any

from planning.report.wording import Wording
from planning.rooms.design import Design
from planning.rooms.hearing import Hearing
from planning.rooms.placing import Placement
from planning.rooms.report.acoustics import clarity_by_type
from planning.rooms.report.findings import remarks
from planning.rooms.sound import aim_of
from planning.rooms.verdicts import KINDS, Check


def summarise(design: Design) -> dict[str, Any]:
    file = design.file
    summary = {
        "name": file.name,
        "passes": not design.failures,
        "speakers": len(file.speakers),
        "lamps": len(file.lamps),
        "rooms": [_room(each, design.placements.get(each.room.name)) for each in design.hearings],
        "circuits": [dict(circuit) for circuit in file.circuits],
        "amplifiers": [
            {"name": name, "watts": load.amplifier.watts, "load_w": load.watts, "ohms": load.ohms}
            for name, load in design.wiring.loads.items()
        ],
        "losses": [asdict(loss) for loss in design.losses],
        "battery": design.reserve and asdict(design.reserve),
        "checks": [_check(check) for check in design.checks],
        "remarks": list(remarks(design, Wording("en", "rooms.toml"))),
    }
    return {key: _rounded(value) for key, value in summary.items()}


def _room(hearing: Hearing, placement: Placement | None) -> dict[str, Any]:
    room, space = hearing.room, hearing.space
    sizes = "floor_m2", "surface_m2", "volume_m3", "alpha_500", "alpha_2k", "reverberation_s"
    levels_db = hearing.at_points.loudest_db if room.speakers else [None] * len(room.points)
    return {
        "name": room.name,
        "zone": room.zone,
        **{key: getattr(space, key) for key in sizes},
        "level_db": hearing.sound.loudest_db[space.floor].min() if room.speakers else None,
        "needed_db": space.needed_db,
        "clarity_m": clarity_by_type(hearing),
        "speakers": [dict(each) | aim_of(each, space)._asdict() for each in room.speakers],
        "lamps": [dict(lamp) for lamp in room.lamps],
        "points": [
            dict(point) | {"level_db": level_db}
            for point, level_db in zip(room.points, levels_db, strict=True)
        ],
        "proposal": placement and _proposal(placement),
    }


def _proposal(placement: Placement) -> dict[str, Any]:
    return {
        "speakers": len(placement.speakers),
        "lower_bound": None if placement.obstacles else placement.lower_bound,
        "proven": placement.proven,
        "candidates": placement.candidates,
        "obstacles": [_check(check) for check in placement.obstacles],
    }


def _check(check: Check) -> dict[str, Any]:
    keys = "kind", "subject", "verdict", "value", "limit", "at_m", "culprit"
    return {key: getattr(check, key) for key in keys} | {"unit": KINDS[check.kind][0]}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(float(value), 4) if isinstance(value, float) else value
