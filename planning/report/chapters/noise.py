"""The noise survey, and field measurements of installed sirens."""

from collections.abc import Iterator

from planning.acoustics.speech import LEAST_CIS
from planning.report.blocks import Block, heading, paragraph, table
from planning.report.chapters.maps import marks_at
from planning.report.dossier import Dossier, Row
from planning.report.readings import noise_readings, noise_source
from planning.report.sheets import Mark, sheet

MOST_READINGS = 25
MOST_MARKED = 3000


def blocks(dossier: Dossier) -> Iterator[Block]:
    words, study, noise = dossier.words, dossier.plan.study, dossier.summary["noise"]
    readings, source, wanted = noise_readings(study), noise_source(study), noise["measure_next"]
    yield heading(words("noise.title"))
    yield paragraph(
        words("noise.rule"),
        words("noise.measured", share=noise["share_measured"], level_db=source.default_db)
        if source.paths
        else words("noise.unmeasured", level_db=source.default_db),
    )
    marks = [Mark("reading", reading.x_m, reading.y_m) for reading in readings[:MOST_MARKED]]
    marks += marks_at(dossier, wanted, "measure", numbered=True)
    yield sheet(dossier, "noise", words("noise.caption"), marks)
    if readings:
        yield heading(words("noise.readings"), 2)
        levels = words.span([reading.level_db for reading in readings], ".1f")
        yield paragraph(
            words("noise.read", count=len(readings), levels=levels),
            words("noise.loudest", count=MOST_READINGS) if len(readings) > MOST_READINGS else "",
        )
        rows = (
            [
                words.note(reading.name),
                words.position(*study.grid.degrees(reading.x_m, reading.y_m)),
                words.number(reading.level_db, ".1f"),
            ]
            for reading in readings[:MOST_READINGS]
        )
        yield table(words.heads("noise.reading_heads"), "wlr", rows)
    if wanted:
        yield heading(words("noise.next"), 2)
        yield paragraph(words("noise.why_next"))
        rows = (
            [
                str(number),
                words.position(place["lon"], place["lat"]),
                words.number(place["people"]),
                words.number(place["margin_db"], "+.1f"),
            ]
            for number, place in enumerate(wanted, start=1)
        )
        yield table(words.heads("noise.next_heads"), "rwrr", rows)
    if field := dossier.summary["measurements"]:
        yield heading(words("field.title"), 2)
        yield from _levels(dossier, field)
        yield from _speech(dossier, field["speech"])


def _levels(dossier: Dossier, field: Row) -> Iterator[Block]:
    words = dossier.words
    if not field["readings"]:
        yield paragraph(words("field.none"))
        return
    weather = words(f"weather.{field['weather']}")
    yield paragraph(
        words("field.bias", count=len(field["readings"]), db=field["bias_db"], weather=weather),
        "" if field["spread_db"] is None else words("field.spread", db=field["spread_db"]),
        words("field.corrected" if field["correction_db"] else "field.uncorrected"),
    )
    rows = (
        [
            words.note(reading["name"]),
            words.position(reading["lon"], reading["lat"]),
            reading["siren"],
            words.number(reading["measured_db"], ".1f"),
            words.number(reading["predicted_db"], ".1f"),
            words.number(reading["measured_db"] - reading["predicted_db"], "+.1f"),
        ]
        for reading in field["readings"]
    )
    yield table(words.heads("field.heads"), "wlwrrr", rows)


def _speech(dossier: Dossier, verdict: Row | None) -> Iterator[Block]:
    if not verdict:
        return
    words, (low, high) = dossier.words, verdict["interval_95"]
    levels = {key: words.number(verdict[key], ".1f") for key in ("signal_db", "noise_db")}
    yield paragraph(
        words("field.speech", **verdict, low=low, high=high),
        words("field.passes" if verdict["passes"] else "field.fails", least=LEAST_CIS),
        words("field.repeat") if verdict["repeat"] else "",
        words("field.speech_levels", **levels),
    )
