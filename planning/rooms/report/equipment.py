"""The models, circuits, amplifiers and battery, with their working."""

from collections import Counter
from collections.abc import Iterator

from planning.report.blocks import Block, facts, heading, paragraph, table
from planning.report.wording import NOTHING, Wording
from planning.rooms.design import Design
from planning.rooms.power import Load, Reserve
from planning.rooms.report.findings import amount
from planning.rooms.tables import Battery


def blocks(design: Design, words: Wording) -> Iterator[Block]:
    yield heading(words("equipment.title"))
    yield table(words.heads("equipment.model_heads"), "wllrrrr", _models(design, words))
    yield table(words.heads("equipment.circuit_heads"), "wllrr", _circuits(design, words))
    loads = (
        [name, amount(load.amplifier.watts, "W", words), _load(load, words)]
        for name, load in design.wiring.loads.items()
    )
    yield table(words.heads("equipment.amplifier_heads"), "lrw", loads)
    yield heading(words("loss.title"), 2)
    yield paragraph(words("loss.about"))
    yield table(words.heads("loss.heads"), "wwrrr", _losses(design, words))
    yield heading(words("battery.title"), 2)
    if design.file.battery and design.reserve:
        yield facts(_battery(design.file.battery, design.reserve, words))
    else:
        yield paragraph(words("battery.none"))


def _models(design: Design, words: Wording) -> Iterator[list[str]]:
    counts = Counter(speaker.model for speaker in design.file.speakers)
    for model in design.file.models:
        power = words.number(model.sound_power_db, "g")
        yield [
            model.name,
            model.type,
            model.grade,
            f"{words.number(model.sweep_db, 'g')} + 4 = {power}" if model.sweep_db else power,
            words.number(model.watts, ",g"),
            words.number(model.ohms, ",g"),
            words.number(counts[model.name]),
        ]


def _circuits(design: Design, words: Wording) -> Iterator[list[str]]:
    lamps = Counter(lamp.circuit for lamp in design.file.lamps)
    for circuit in design.file.circuits:
        yield [
            circuit.name,
            circuit.amplifier or NOTHING,
            words(f"equipment.{circuit.wiring}"),
            words.number(len(design.wiring.models.get(circuit.name, ()))),
            words.number(lamps[circuit.name]),
        ]


def _load(load: Load, words: Wording) -> str:
    if load.amplifier.spare or not load.watts:
        return words("equipment.spare" if load.amplifier.spare else "equipment.idle")
    if load.ohms is None:
        return words("equipment.line", watts=load.watts)
    return words("equipment.low", volts=load.amplifier.output_v, ohms=load.ohms, watts=load.watts)


def _losses(design: Design, words: Wording) -> Iterator[list[str]]:
    for loss in design.losses:
        yield [
            loss.zone,
            words(f"loss.{loss.kind}", name=loss.failed),
            words.number(loss.speakers),
            words.number(len(loss.silent_rooms)),
            words.share(loss.floor_share * 1e6, 1e6),
        ]


def _battery(battery: Battery, reserve: Reserve, words: Wording) -> Iterator[tuple[str, str]]:
    figures = dict(battery) | vars(reserve) | {"alarm_min": reserve.alarm_h * 60}
    for key in ("time", "draw", "capacity", "charger"):
        title, text = words.heads(f"battery.{key}", **figures)
        yield title, text
