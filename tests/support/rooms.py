"""Room files as dictionaries, for tests to vary."""

from pathlib import Path

from planning.rooms.design import design
from planning.rooms.file import room_file_of
from planning.rooms.report.summary import summarise

PATH = Path("hall.toml")
CONE = {"name": "cone", "type": "W", "class": "L", "power_db": 97, "watts": 3}
ELL = [[0, 0], [12, 0], [12, 10], [10, 10], [10, 2], [0, 2]]  # a corridor 2 m wide
TWO_LINES = {
    "amplifier": [{"name": "A", "watts": 120}, {"name": "B", "watts": 120}],
    "circuit": [{"name": "a", "amplifier": "A"}, {"name": "b", "amplifier": "B"}],
}


def room(length_m=4, width_m=3, **keys):
    plan = {} if "corners" in keys else {"length_m": length_m, "width_m": width_m}
    lined = dict.fromkeys(("floor", "ceiling", "walls"), "lining")
    return {"name": "hall", "height_m": 3, **plan, **lined, **keys}


def speaker(x_m, y_m, circuit=None, **keys):
    wired = {"circuit": circuit} if circuit else {}
    return {"model": "cone", "x_m": x_m, "y_m": y_m, **wired, **keys}


def document(*rooms, alphas=(0.2, 0.2), cone=None, **keys):
    lining = {"name": "lining", "alpha_500": alphas[0], "alpha_2k": alphas[1]}
    model = {key: value for key, value in (CONE | (cone or {})).items() if value is not None}
    return {"material": [lining], "model": [model], "room": list(rooms), **keys}


def worked_out(*rooms, propose=False, **keys):
    return summarise(design(room_file_of(document(*rooms, **keys), PATH), PATH, propose))


def checks(summary, kind):
    return [(c["verdict"], c["value"], c["limit"]) for c in summary["checks"] if c["kind"] == kind]
