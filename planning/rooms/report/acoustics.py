"""The calculation of one room: its inputs, and each formula with its figures."""

from collections.abc import Iterator

from planning.acoustics import calculators
from planning.report.blocks import Block, facts, heading, table
from planning.report.wording import NOTHING, Wording
from planning.rooms import formulas
from planning.rooms.hearing import Hearing
from planning.rooms.report.findings import amount
from planning.rooms.sound import aim_of


def about(hearing: Hearing, words: Wording) -> Block:
    room, space = hearing.room, hearing.space
    corners = "; ".join(words("common.xy", x=x, y=y) for x, y in room.corners)
    needs = [key for key in ("sleeping", "hard_of_hearing", "tactile") if getattr(room, key)]
    size = {"floor": space.floor_m2, "surface": space.surface_m2, "volume": space.volume_m3}
    rows = {
        "zone": room.zone,
        "plan": corners or words("room.sides", length=room.length_m, width=room.width_m),
        "size": words("room.sizes", height=room.height_m, **size),
        "reverberation": amount(space.reverberation_s, "s", words),
        "noise": room.noise_db is not None and amount(room.noise_db, "dB", words),
        "needed": amount(space.needed_db, "dB", words),
        "needs": "; ".join(words(f"room.{key}") for key in needs),
        "step": amount(space.step_m, "m", words),
    }
    return facts((words(f"room.{key}"), text) for key, text in rows.items() if text)


def working(hearing: Hearing, words: Wording) -> Iterator[Block]:
    yield heading(words("room.absorption"), 2)
    yield _absorption(hearing, words)
    if hearing.room.speakers:
        yield heading(words("room.formulas"), 2)
        yield facts(_formulas(hearing, words))
        yield _clarity(hearing, words)
    if hearing.room.speakers or hearing.room.lamps:
        yield heading(words("room.devices"), 2)
        yield table(words.heads("room.device_heads"), "rwlrrrrrr", _devices(hearing, words))
    if hearing.room.points and hearing.room.speakers:
        yield table(words.heads("room.point_heads"), "wrrrrrr", _points(hearing, words))


def _absorption(hearing: Hearing, words: Wording) -> Block:
    space, own = hearing.space, {material.name for material in hearing.wiring.file.materials}
    rows = [
        [
            words(f"part.{each.part}"),
            each.material if each.material in own else words(f"material.{each.material}"),
            words.number(each.area_m2, ",.2f"),
            *(words.number(alpha, ".3f") for alpha in (each.alpha_500, each.alpha_2k)),
        ]
        for each in space.absorbers
    ]
    means = [words.number(alpha, ".3f") for alpha in (space.alpha_500, space.alpha_2k)]
    total = [words("room.whole"), "", words.number(space.surface_m2, ",.2f"), *means]
    return table(words.heads("room.absorption_heads"), "lwrrr", rows, total)


def _formulas(hearing: Hearing, words: Wording) -> Iterator[tuple[str, str]]:
    space, sound = hearing.space, hearing.sound
    quietest = int(sound.loudest_db[space.floor].argmin())
    speaker = int(sound.level_db[quietest].argmax())
    answer = calculators.room(
        *(space.surface_m2, space.volume_m3, space.alpha_500, space.alpha_2k),
        hearing.powers_db[speaker],
        float(sound.q[quietest, speaker]),
        float(sound.distance_m[quietest, speaker]),
    )
    for step in answer.steps:
        result = f"{words.formula(step.sum)} = {amount(step.value, step.unit, words)}"
        yield words(f"formula.{step.formula}", speaker=speaker + 1), f"{step.formula} = {result}"


def clarity_by_type(hearing: Hearing) -> dict[str, list[float]]:
    """For each type of speaker in the room, the clarity distance in each range of angles."""
    room = hearing.space.surface_m2, hearing.space.alpha_2k
    return {
        model.type: [formulas.clarity_m(q, *room) for q in formulas.DIRECTIVITY[model.type]]
        for model in hearing.models
    }


def _clarity(hearing: Hearing, words: Wording) -> Block:
    rows = (
        [words(f"type.{kind}"), *(amount(each, "m", words) for each in distances_m)]
        for kind, distances_m in clarity_by_type(hearing).items()
    )
    return table(words.heads("room.clarity_heads"), "wrrrr", rows)


def _devices(hearing: Hearing, words: Wording) -> Iterator[list[str]]:
    room = hearing.room
    for number, (speaker, power_db) in enumerate(
        zip(room.speakers, hearing.powers_db, strict=True), 1
    ):
        aim = aim_of(speaker, hearing.space)
        yield [
            str(number),
            f"{speaker.model}, {words(f'mount.{speaker.mount}')}",
            speaker.circuit or "",
            *(words.number(length_m, ".2f") for length_m in aim[:3]),
            NOTHING if aim.tilt_deg == 90 else words.number(aim.bearing_deg),
            words.number(aim.tilt_deg),
            words.number(power_db, ".1f"),
        ]
    for lamp in room.lamps:
        place = [words.number(length_m, ".2f") for length_m in (lamp.x_m, lamp.y_m)]
        yield ["", words("map.lamp"), lamp.circuit or "", *place, *[NOTHING] * 4]


def _points(hearing: Hearing, words: Wording) -> Iterator[list[str]]:
    sound = hearing.at_points
    for n, point in enumerate(hearing.room.points):
        path = n, int(sound.level_db[n].argmax())
        name = point.name or str(n + 1)
        yield [
            words("room.bed", name=name) if point.bed else name,
            *(words.number(length_m, ".2f") for length_m in (point.x_m, point.y_m)),
            str(path[1] + 1),
            words.number(sound.distance_m[path], ".2f"),
            words.number(sound.q[path], "g"),
            words.number(sound.level_db[path], ".2f"),
        ]
